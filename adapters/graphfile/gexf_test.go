package graphfile_test

import "testing"

func gexf(content string) string {
	return `<gexf xmlns:viz="v"><meta><creator>x</creator></meta><graph>` + content + "</graph></gexf>"
}

var gexfAttributes = gexf(`<attributes class="node"><attribute id="0" title="p"><default>1</default></attribute></attributes>` +
	`<attributes class="edge"><attribute id="0" title="w"/></attributes>` +
	`<nodes><node id="1" label="ash"><attvalues><attvalue for="0" value="3"/></attvalues><viz:size value="9"/></node><node id="2" label="elm"/></nodes>` +
	`<edges><edge source="1" target="2" weight="2"><attvalues><attvalue id="0" value="5"/></attvalues></edge></edges>`)

var gexfSamples = []sample{
	{content: gexfAttributes, want: "1-2"},
	{content: gexfAttributes, want: "ash-elm", options: options{Label: "label"}},
	{content: gexf(`<nodes><node id="a"><nodes><node id="b"><spells><spell start="1"/></spells></node></nodes></node></nodes>`), want: "a b"},
	{content: gexf("\n" + `<edges><edge source="a"/></edges>`), want: "!line 2"},
	{content: `<gexf/>`, want: "!no graph element"},
	{content: `<gexf><graph/><graph/></gexf>`, want: "!second graph"},
	{content: `<!DOCTYPE gexf [<!ENTITY a "b">]><gexf><graph><node id="&a;"/></graph></gexf>`, want: "!malformed", options: options{Format: "gexf"}},
	scored(scores{Weight: "w", Priority: "p"}, gexfAttributes, "1-2=5 1^3 2^1"),
	scored(scores{Weight: "weight"}, gexf(`<edge source="1" target="2" weight="5"/><edge source="2" target="3"/>`), "1-2=5 2-3=1"),
	scored(byW, gexf(`<edge source="1" target="2"><attvalues><attvalue for="w" value="1" end="9"/><attvalue for="w" value="2" start="9"/></attvalues></edge>`), "!two values"),
}

func TestGEXF(t *testing.T) { checkAll(t, gexfSamples) }

func FuzzGEXF(f *testing.F) { fuzzFormat(f, "gexf", gexfSamples) }

package graphfile_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// rows returns a sheet's data, with a cell of text for each word.
func rows(lines ...string) string {
	var data strings.Builder
	for _, line := range lines {
		data.WriteString("<row>")
		for cell := range strings.FieldsSeq(line) {
			data.WriteString(`<c t="inlineStr"><is><t>` + cell + "</t></is></c>")
		}
		data.WriteString("</row>")
	}
	return data.String()
}

// workbook has the sheets "One" and "Two". Its style 1 is a date, and its shared strings are "ash" and "e_lm".
func workbook(sheets ...string) string {
	relation := func(id, kind, target string) string {
		return fmt.Sprintf(`<Relationship Id=%q Type="x/%s" Target=%q/>`, id, kind, target)
	}
	parts := []string{
		"xl/styles.xml", `<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>`,
		"xl/strings.xml", `<sst><si><r><t>a</t></r><r><t>sh</t></r><rPh><t>x</t></rPh></si><si><t>e_x005F_lm</t></si></sst>`,
	}
	list, relations := "", relation("a", "styles", "styles.xml")+relation("b", "sharedStrings", "/xl/strings.xml")
	for i, data := range sheets {
		name := []string{"One", "Two"}[i]
		list += fmt.Sprintf(`<sheet name=%q r:id=%[1]q/>`, name)
		relations += relation(name, "worksheet", name+".xml")
		parts = append(parts, "xl/"+name+".xml", "<worksheet><sheetData>"+data+"</sheetData></worksheet>")
	}
	return zipped(append(parts, "xl/workbook.xml", "<workbook>"+list+"</workbook>", "xl/_rels/workbook.xml.rels", "<Relationships>"+relations+"</Relationships>")...)
}

// sheetSamples have the data of a sheet below the header "source target w".
var sheetSamples = []sample{
	{content: `<row><c t="s"><v>0</v></c><c t="s"><v>1</v></c></row>`, want: "ash-e_lm"},
	{content: `<row r="7"><c r="A7"><v>1.0</v></c><c r="B7"><f>1+1</f><v>2E0</v></c></row>`, want: "1-2"},
	{content: `<row><c s="1"><v>43832</v></c><c t="b"><v>1</v></c></row>`, want: "2020-01-02-TRUE"},
	{content: `<row><c t="s"><v>2</v></c></row>`, want: "!a string that is not there"},
	{content: `<row r="2000000"/>`, want: "!past the last"},
	{content: `<row><c r="B2"><v>1</v></c><c r="A2"><v>1</v></c></row>`, want: "!out of order"},
	{content: `<row><c>`, want: "!damaged"},
	{content: rows("1 2 5", "3", "2 4"), want: "1-2 2-4 3"},
	{content: rows("1 2", "3 4") + `<row><c r="B4"><v>5</v></c></row><mergeCell ref="A3:A4"/>`, want: "1-2 3-4 3-5"},
	{content: `<row><c><v>1</v></c><c><v>2</v></c><c><f>1+1</f></c></row>`, want: "1-2"},
	scored(byW, `<row><c><v>1</v></c><c><v>2</v></c><c><v>5</v></c></row>`+rows("2 3")+`<mergeCell ref="C2:C3"/>`, "1-2=5 2-3=5"),
	scored(byW, rows("1 2 5", "2 3 7"), theWeights),
	scored(byW, rows("1 2 5", "", "2 3"), "!row 4: the edge has no weight"),
}

func withHeader(data string) string { return workbook(rows("source target w") + data) }

func TestXLSX(t *testing.T) {
	for _, s := range sheetSamples {
		s.content = withHeader(s.content)
		s.check(t)
	}
	one, two := rows("source target", "1 2"), rows("source target", "3 4")
	checkAll(t, []sample{
		scored(byValue, workbook(rows("x a b c", "a 0 5 0", "b 5 0 7", "c 0 7 0")), "a-b=5 b-c=7"),
		{content: workbook("", two), want: "3-4"},
		{content: workbook(rows("Exported", "today"), two), want: "3-4"},
		{content: workbook(one, two), want: "!give `sheet` one of [\"One\" \"Two\"]"},
		{content: workbook(one, two), want: "3-4", options: options{Sheet: "two"}},
		{content: workbook(one, two), want: `!["One" "Two"]`, options: options{Sheet: "Three"}},
		{content: workbook(one), want: "!the file is xlsx, not csv", options: options{Format: "csv"}},
		{content: "1 2\n", want: "!`sheet` is only for", options: options{Sheet: "One"}},
	})
}

func saved(name string) string {
	return string(must(os.ReadFile(filepath.Join("testdata/saved", name))))
}

func TestWorkbooksAsProgramsSaveThem(t *testing.T) {
	byScore := scores{Weight: "score"}
	checkAll(t, []sample{
		scored(byScore, saved("formula.xlsx"), "!row 2: a formula was never calculated"),
		scored(scores{Weight: "name_sim"}, saved("formula.xlsx"), "ann-bob=0.1 bob-cat=0.9 cat-dan=0.1"),
		scored(byW, withHeader(`<row><c><v>1</v></c><c><v>2</v></c><c t="e"><v>#REF!</v></c></row>`), `!a formula failed with "#REF!"`),
		{content: saved("padded_number.xlsx"), want: "100-200 200-300"},
		{content: saved("two_sheets.xlsx"), want: "!`sheet`"},
		{content: saved("two_sheets.xlsx"), want: "a-b", options: options{Sheet: "Data"}},
		{content: workbook(rows("x p q", "a 3 4", "b 5 0")), want: "a-p a-q b-p", options: options{Format: "matrix", Sheet: "One"}},
	})
	for name, sides := range map[string]string{"later_sheet.xlsx": "", "multiindex_named.xlsx": "a,b"} {
		g := must(read(name, saved(name), options{Scores: scores{Weight: "score", Sides: sides}}))
		if got := counts(t, g); !strings.HasPrefix(got, "8 6 ") {
			t.Errorf("%s has the counts %s, want 8 vertices and 6 edges", name, got)
		}
	}
}

func FuzzXLSX(f *testing.F) {
	for _, s := range sheetSamples {
		f.Add(s.content)
	}
	f.Fuzz(func(t *testing.T, data string) { checkSane(t, withHeader(data), options{}) })
}

package render

import (
	"bufio"
	"context"
	"fmt"
	"html"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/lca"
)

const (
	ink      = "#1f2933"
	muted    = "#66727f"
	faint    = "#cbd2d9"
	green    = "#13795b"
	orange   = "#c2571a"
	blue     = "#1c5fd4"
	typeface = "Helvetica,Arial,sans-serif"
)

// look is the way that a vertex is drawn.
type look struct{ fill, border, text string }

var (
	chosen    = look{green, green, "white"}
	rejected  = look{"#fde8d7", orange, ink}
	undecided = look{"#e4e7eb", "#9aa5b1", ink}
	// colorFills are light enough for dark text. The label gives the number, so they may repeat.
	colorFills = []string{"#a7d8f0", "#f9d976", "#b5e3b0", "#f5b5c8", "#cdb9f2", "#f7b98b", "#9fe0d6", "#d9d2b6"}
)

// maxFringe is the number of edges to unread vertices past which they would hide the reasoning.
const maxFringe = 60

// WriteDOT draws the explanation for Graphviz: the vertices that decided, the others that were
// read, and as dots the neighbours of those, where the reading stopped.
func (e *Explanation) WriteDOT(ctx context.Context, w io.Writer, graph lca.Oracle) error {
	fringe, err := e.fringe(ctx, graph)
	if err != nil {
		return err
	}
	d := dotWriter{Explanation: e, out: bufio.NewWriter(w)}
	fmt.Fprintf(d.out, `graph explanation {
  graph [layout=neato, overlap=false, sep="+10", splines=true, outputorder=edgesfirst, pad=0.3, bgcolor=white, fontname=%[1]q, fontcolor=%[2]q]
  node [shape=box, style="rounded,filled", height=0.38, margin="0.14,0.05", penwidth=1.3, fontname=%[1]q, fontsize=13]
  edge [color=%[3]q, penwidth=1.2, len=1.35, arrowsize=0.8]
`, typeface, ink, faint)
	d.vertices()
	d.edges()
	d.dots(fringe)
	d.caption()
	fmt.Fprintln(d.out, "}")
	return d.out.Flush()
}

// fringe returns the edges from a vertex that was read to one that the explanation does not name.
func (e *Explanation) fringe(ctx context.Context, graph lca.Oracle) ([][2]lca.Vertex, error) {
	if e.Cut || len(e.Read) > maxFringe {
		return nil, nil
	}
	lists, err := graph.Neighbors(ctx, e.Read)
	if err != nil {
		return nil, err
	}
	var edges [][2]lca.Vertex
	for i, list := range lists {
		for _, u := range list {
			if _, named := e.labels[u]; !named {
				edges = append(edges, [2]lca.Vertex{e.Read[i], u})
			}
		}
		if len(edges) > maxFringe {
			return nil, nil
		}
	}
	return edges, nil
}

// dotWriter writes DOT, and keeps a legend of only what it has drawn.
type dotWriter struct {
	*Explanation
	out                *bufio.Writer
	vertexKey, edgeKey []string
}

// markup returns text for an HTML-like label, in which Graphviz still expands \N and its kin.
func markup(text string) string {
	return html.EscapeString(strings.ReplaceAll(Printable(text), `\`, `\\`))
}

// verdict gathers what the facts say of one vertex.
type verdict struct {
	look    look
	meaning string
	color   string
	lacks   []int
}

func (d *dotWriter) verdicts() map[lca.Vertex]*verdict {
	verdicts := map[lca.Vertex]*verdict{}
	for v := range d.labels {
		verdicts[v] = &verdict{look: undecided, meaning: "looked at, left undecided"}
	}
	for _, fact := range d.Facts {
		switch v := verdicts[fact.Vertex]; fact.Claim {
		case lca.InSet:
			v.look, v.meaning = chosen, d.membership
		case lca.NotInSet:
			v.look, v.meaning = rejected, "not "+d.membership
		case lca.EdgeTaken:
			*v = verdict{look: chosen, meaning: "matched"}
			*verdicts[fact.Other] = *v
		case lca.Unmatched:
			v.look, v.meaning = rejected, "unmatched"
		case lca.HasColor:
			v.look, v.meaning = look{colorFills[fact.Color%len(colorFills)], muted, ink}, ""
			v.color = fmt.Sprintf("colour %d", fact.Color)
		case lca.LacksColor:
			v.lacks = append(v.lacks, fact.Color)
		}
	}
	return verdicts
}

func (d *dotWriter) vertices() {
	verdicts, asked := d.verdicts(), d.Facts[0].Vertex
	d.vertexKey = append(d.vertexKey, swatch("white", blue, 2, "asked"))
	for _, v := range slices.Sorted(maps.Keys(verdicts)) {
		verdict := verdicts[v]
		label := markup(d.labels[v])
		if strings.TrimSpace(label) == "" { // Graphviz refuses an empty label.
			label = markup(d.name(v))
		}
		if verdict.color != "" {
			label += `<br/><font point-size="10">` + verdict.color + `</font>`
		}
		if len(verdict.lacks) > 0 {
			label += `<br/><font point-size="10">not ` + numbers(verdict.lacks) + `</font>`
		}
		if list, named := d.lists[v]; named && d.byPriority() {
			label += `<br/><font point-size="10">` + Priority(list.Priority) + `</font>`
		}
		border, emphasis := verdict.look.border, ""
		if v == asked {
			border, emphasis = blue, ", penwidth=3.5, fontsize=16, height=0.5"
		}
		fmt.Fprintf(d.out, "  v%d [label=<%s>, fillcolor=%q, color=%q, fontcolor=%q%s]\n",
			v, label, verdict.look.fill, border, verdict.look.text, emphasis)
		if verdict.meaning != "" {
			d.vertexKey = addOnce(d.vertexKey, swatch(verdict.look.fill, verdict.look.border, 1, verdict.meaning))
		}
	}
}

// numbers lists a few numbers in ascending order.
func numbers(values []int) string {
	const most = 6
	var words []string
	for _, value := range slices.Sorted(slices.Values(values)) {
		if len(words) == most {
			words = append(words, "…")
			break
		}
		words = append(words, strconv.Itoa(value))
	}
	return strings.Join(words, ", ")
}

// strokes has the way that an edge is drawn for each reason, and its symbol in the legend.
var strokes = [...]struct{ attributes, color, symbol string }{
	partners:   {"penwidth=5", green, "━━"},
	skipped:    {"style=dashed, penwidth=2", orange, "╍╍"},
	pivotOf:    {"dir=forward, penwidth=2.2", blue, "⟶"},
	passedOver: {"dir=forward, style=dashed, penwidth=2", orange, "╍╍"},
	rulesOut:   {"dir=forward, penwidth=2.2", green, "⟶"},
	leavesFree: {"dir=forward, penwidth=2.2", orange, "⟶"},
	merged:     {"penwidth=4", green, "━━"},
	refused:    {"style=dashed, penwidth=2", orange, "╍╍"},
}

func (d *dotWriter) edges() {
	reasons := d.reasons()
	for _, ends := range slices.SortedFunc(maps.Keys(reasons), func(a, b [2]lca.Vertex) int { return slices.Compare(a[:], b[:]) }) {
		s := strokes[reasons[ends]]
		fmt.Fprintf(d.out, "  v%d -- v%d [color=%q, %s%s]\n", ends[0], ends[1], s.color, s.attributes, d.edgeLabel(ends))
		d.edgeKey = addOnce(d.edgeKey, symbol(s.symbol, s.color, d.meaning(reasons[ends])))
	}
	for _, ends := range d.Edges {
		_, forward := reasons[ends]
		if _, backward := reasons[[2]lca.Vertex{ends[1], ends[0]}]; !forward && !backward {
			fmt.Fprintf(d.out, "  v%d -- v%d\n", ends[0], ends[1])
		}
	}
}

// edgeLabel returns the attributes that write an edge's weight on it, if that weight decided.
func (d *dotWriter) edgeLabel(ends [2]lca.Vertex) string {
	if joins := d.byStrongest() && ends[1] == d.Facts[0].Vertex; !joins && !d.byWeight() {
		return ""
	}
	return fmt.Sprintf(`, label=<<table border="0" cellpadding="0" bgcolor="white"><tr><td>%v</td></tr></table>>, fontname=%q, fontsize=12, fontcolor=%q, len=2.4`,
		d.weight(ends[0], ends[1]), typeface, ink)
}

func (d *dotWriter) dots(fringe [][2]lca.Vertex) {
	if len(fringe) == 0 {
		return
	}
	fmt.Fprintf(d.out, "  node [shape=point, width=0.13, height=0.13, color=%q, fillcolor=%[1]q]\n", faint)
	for _, ends := range fringe {
		fmt.Fprintf(d.out, "  v%d -- v%d [len=1]\n", ends[0], ends[1])
	}
	d.vertexKey = append(d.vertexKey, symbol("●", faint, "never read"))
}

// caption writes the answer and the legend under the picture.
func (d *dotWriter) caption() {
	note := "Found by reading " + listsRead(len(d.Read), d.Cut) + "."
	if d.byWeight() || d.byStrongest() && d.Facts[0].Other != d.Facts[0].Vertex {
		note += fmt.Sprintf(" The number on an edge is its %s.", d.scores.Edges)
	}
	if d.Cut {
		note += " " + cutNote
	}
	fmt.Fprintf(d.out, `  label=<<table border="0" cellspacing="2" cellpadding="1">
    <tr><td height="14"></td></tr>
    <tr><td><font point-size="19"><b>%s</b></font></td></tr>
    <tr><td><font point-size="13" color=%q>%s</font></td></tr>
`, markup(d.Title()), muted, note)
	for _, key := range [][]string{d.vertexKey, d.edgeKey} {
		if len(key) > 0 {
			fmt.Fprintf(d.out, `    <tr><td><table border="0" cellspacing="3" cellpadding="0" align="center"><tr>%s</tr></table></td></tr>`+"\n", strings.Join(key, ""))
		}
	}
	fmt.Fprintln(d.out, "  </table>>")
}

func swatch(fill, border string, width int, meaning string) string {
	return fmt.Sprintf(`<td fixedsize="true" width="18" height="13" bgcolor=%q color=%q border="%d"></td>%s`, fill, border, width, legendText(meaning))
}

func symbol(glyph, color, meaning string) string {
	return fmt.Sprintf(`<td align="right"><font color=%q>%s</font></td>%s`, color, glyph, legendText(meaning))
}

func legendText(meaning string) string {
	return fmt.Sprintf(`<td align="left"><font point-size="12">%s</font></td><td width="8"></td>`, meaning)
}

func addOnce(key []string, entry string) []string {
	if slices.Contains(key, entry) {
		return key
	}
	return append(key, entry)
}

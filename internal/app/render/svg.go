package render

import (
	"fmt"
	"html"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/internal/app/render/internal/layout"
)

const (
	// highlight lies under all that the question read.
	highlight = "#ffe9a3"
	// maxName is the number of characters of a name that a picture shows, and maxTitle those of its title.
	maxName, maxTitle = 24, 100
	// maxWeights is the number of edges past which only those that matter show their weights.
	maxWeights = 45

	nameSize, smallSize = 14, 11.5
	badgeWidth          = 19
)

// Drawing is a scene as SVG. It uses neither style sheets nor ids, so that any page can hold it.
type Drawing struct {
	// Picture is an svg element.
	Picture string
	Legend  []Key
	size    layout.Point
}

// Key is a line of a legend.
type Key struct {
	// Symbol is an svg element.
	Symbol, Meaning string
}

// Draw lays the scene out. If link is not nil, each vertex leads to the address that it gives for its label.
func (s *Scene) Draw(link func(label string) string) Drawing {
	s.writeCaptions()
	placed := s.place()
	var c canvas
	c.printf(`<svg width="%.0f" height="%.0f" viewBox="0 0 %.0[1]f %.0[2]f" font-family=%[3]q text-anchor="middle" role="group" aria-label="%s">`+"\n",
		placed.Size.X, placed.Size.Y, typeface, escape("The neighbourhood of "+s.name(s.vertices[0].id)))
	c.explain("asked", func(c *canvas, b layout.Box) { c.rect(b, 1, 6, askedRing) })
	s.drawHighlight(&c, placed)
	var lines canvas
	s.drawEdges(&lines, placed)
	c.WriteString(lines.String())
	for i, v := range s.vertices {
		s.drawVertex(&c, v, placed.Boxes[i], link)
	}
	return Drawing{c.String() + "</svg>", append(c.legend, lines.legend...), placed.Size}
}

// isFan reports whether the picture is only a hub and its neighbours, with no weights to find room for.
func (s *Scene) isFan() bool {
	aside := func(e sceneEdge) bool { return e.from.index > 0 && e.to.index > 0 }
	return s.atHub() && s.scores.Edges == "" && !slices.ContainsFunc(s.edges, aside)
}

// anchor returns where an edge starts in the box of one of its ends.
func (s *Scene) anchor(placed layout.Layout, v *sceneVertex) layout.Point {
	if v.index > 0 && s.isFan() {
		return placed.Boxes[v.index].Side(placed.Boxes[0].Centre)
	}
	return placed.Boxes[v.index].Centre
}

// place hands the graph to the layout in the order of the ids. Thus a graph that is drawn whole stays
// where it is, whatever is asked of it.
func (s *Scene) place() layout.Layout {
	if s.isFan() {
		sizes := make([]layout.Point, len(s.vertices))
		for i, v := range s.vertices {
			sizes[i] = s.size(v)
		}
		return layout.Fan(sizes)
	}
	ids := slices.Sorted(slices.Values(idsOf(s.vertices)))
	ends := func(e sceneEdge) []int {
		from, to := slices.Index(ids, e.from.id), slices.Index(ids, e.to.id)
		return []int{min(from, to), max(from, to)}
	}
	slices.SortFunc(s.edges, func(a, b sceneEdge) int { return slices.Compare(ends(a), ends(b)) })
	sizes, edges := make([]layout.Point, len(ids)), make([]layout.Edge, len(s.edges))
	for i, id := range ids {
		sizes[i] = s.size(s.byID[id])
	}
	for i, e := range s.edges {
		edges[i] = layout.Edge{From: ends(e)[0], To: ends(e)[1]}
		if weight := s.weightLabel(e); weight != "" {
			edges[i].Label = layout.Point{X: textWidth(weight, smallSize) + 8, Y: 16}
		}
	}
	placed := layout.Place(sizes, edges)
	boxes := slices.Clone(placed.Boxes)
	for i, id := range ids {
		placed.Boxes[s.byID[id].index] = boxes[i]
	}
	return placed
}

const (
	// ringGap is how far the ring stands off the vertex asked.
	ringGap     = 4.5
	askedRing   = `fill="white" stroke="` + blue + `" stroke-width="3.5"`
	unreadStyle = `stroke-dasharray="3 3"`
)

// ring returns how far the vertex reaches beyond its box.
func (v *sceneVertex) ring() float64 {
	if v.index == 0 {
		return ringGap + 2
	}
	return 0
}

func (s *Scene) drawHighlight(c *canvas, placed layout.Layout) {
	c.explain("its list was read", func(c *canvas, b layout.Box) {
		c.rect(b, 4, 6, `fill="`+highlight+`"`)
		c.rect(b, -1, 6, `fill="white" stroke="`+muted+`"`)
	})
	for _, e := range s.edges {
		if e.from.read && e.to.read {
			c.line(s.anchor(placed, e.from), s.anchor(placed, e.to), line{color: highlight, width: 20})
		}
	}
	for i, v := range s.vertices {
		if v.read {
			c.rect(placed.Boxes[i], 8+v.ring(), 9, `fill="`+highlight+`"`)
		} else if s.knowsRead() {
			c.explain("not read", func(c *canvas, b layout.Box) { c.rect(b, 0, 6, `fill="white" stroke="`+muted+`" `+unreadStyle) })
		}
	}
	c.printf("\n")
}

func (s *Scene) drawEdges(c *canvas, placed layout.Layout) {
	for _, plain := range []bool{true, false} { // The plain ones lie underneath.
		for _, e := range s.edges {
			if plain != (e.line == plainLine) {
				continue
			}
			start, end, opacity := s.anchor(placed, e.from), s.anchor(placed, e.to), 1.0
			if to := placed.Boxes[e.to.index]; e.line.arrow && end == to.Centre {
				end = to.Exit(start, 1+e.to.ring())
			}
			if !plain && (!e.from.read || !e.to.read) {
				opacity = 0.4
			}
			c.printf(`<g class="edge" opacity="%v"><title>%s</title>`, opacity, escape(s.describeEdge(e)))
			c.line(start, end, e.line)
			c.printf("</g>\n")
			c.explain(e.line.meaning, func(c *canvas, b layout.Box) {
				c.line(layout.Point{X: 3, Y: b.Centre.Y}, layout.Point{X: keyWidth - 3, Y: b.Centre.Y}, e.line)
			})
		}
	}
	for i, e := range s.edges {
		if weight := s.weightLabel(e); weight != "" {
			style := `fill="` + muted + `"`
			if e.line != plainLine && e.from.read && e.to.read {
				style = `fill="` + ink + `" font-weight="bold"`
			}
			c.rect(placed.Labels[i], 0, 5, `fill="white"`)
			c.text(placed.Labels[i].Centre, smallSize, style, weight)
			c.explain(string(s.scores.Edges), func(c *canvas, b layout.Box) { c.text(b.Centre, smallSize, `fill="`+ink+`"`, "0.5") })
		}
	}
}

func (s *Scene) describeEdge(e sceneEdge) string {
	text := s.quote(e.from.label) + " – " + s.quote(e.to.label)
	if s.scores.Edges != "" && e.from.lists(e.to.id) {
		text += " " + s.at(e.from.weight(e.to.id))
	}
	return text
}

// weightLabel returns the text on an edge. A number that is too long for it is rounded, and marked so.
func (s *Scene) weightLabel(e sceneEdge) string {
	matters := e.from.index == 0 || e.to.index == 0 || e.line != plainLine && e.from.read && e.to.read
	if s.scores.Edges == "" || !e.from.lists(e.to.id) || len(s.edges) > maxWeights && !matters {
		return ""
	}
	weight := e.from.weight(e.to.id)
	if exact := fmt.Sprint(weight); len(exact) <= 7 {
		return exact
	}
	return "≈" + strconv.FormatFloat(weight, 'g', 3, 64)
}

func (s *Scene) writeCaptions() {
	labels := make([]string, len(s.vertices))
	for i, v := range s.vertices {
		if labels[i] = v.label; strings.TrimSpace(Printable(v.label)) == "" {
			labels[i] = strconv.Quote(v.label)
		}
	}
	for i, label := range ShortenAll(labels, maxName) {
		v := s.vertices[i]
		if v.caption = [2]string{label, ""}; v.name != "" {
			v.caption = [2]string{Shorten(Printable(v.name), maxName), label}
		}
		if s.byPriority() {
			v.caption[1] = strings.TrimPrefix(v.caption[1]+", "+Priority(v.list.Priority), ", ")
		}
	}
}

// beyond returns the mark for the edges of a vertex that are not drawn.
func beyond(v *sceneVertex) string {
	if n := len(v.list.Neighbors) - v.drawn; n > 0 {
		return "+" + Count(uint64(n))
	}
	return ""
}

// size leaves room for a badge whether or not there is one, so that a box keeps its size as its answer changes.
func (s *Scene) size(v *sceneVertex) layout.Point {
	name, detail := v.caption[0], v.caption[1]
	size := layout.Point{X: max(textWidth(name, nameSize), textWidth(detail, smallSize)) + badgeWidth + 14, Y: 27}
	if mark := beyond(v); mark != "" {
		size.X += textWidth(mark, smallSize) + 4
	}
	if detail != "" {
		size.Y += 13
	}
	return size
}

func (s *Scene) drawVertex(c *canvas, v *sceneVertex, box layout.Box, link func(string) string) {
	shown, status, element, target := s.appearance(v), "read", "g", ""
	c.explain(shown.meaning, func(c *canvas, b layout.Box) {
		c.rect(b, 0, 6, fmt.Sprintf(`fill=%q stroke=%q`, shown.fill, shown.border))
		c.badge(b.Centre, shown)
	})
	style := fmt.Sprintf(`fill=%q stroke=%q stroke-width="1.4"`, shown.fill, shown.border)
	if !v.read {
		opacity := 0.5
		if shown.look == chosen {
			opacity = 0.2
		}
		style, shown.text = fmt.Sprintf(`fill=%q fill-opacity="%v" stroke=%q %s`, shown.fill, opacity, shown.border, unreadStyle), "#46525e"
		if status = "not read"; !s.knowsRead() {
			status = ""
		}
	}
	if link != nil {
		element, target = "a", ` href="`+html.EscapeString(link(v.label))+`"`
	}
	facts := slices.DeleteFunc([]string{shown.words, "degree " + Count(uint64(len(v.list.Neighbors))), status}, func(s string) bool { return s == "" })
	c.printf(`<%s class="vertex"%s><title>%s</title>`, element, target, escape(v.label+": "+strings.Join(facts, ", ")))
	if v.index == 0 {
		c.rect(box, ringGap, 9, askedRing)
	}
	c.rect(box, 0, 9, `fill="white"`)
	c.rect(box, 0, 9, `class="box" `+style)

	name, detail := v.caption[0], v.caption[1]
	at, fill := box.Centre, fmt.Sprintf(`fill=%q`, shown.text)
	if shown.badge != "" {
		c.badge(layout.Point{X: at.X - box.Size.X/2 + 13.5, Y: at.Y}, shown)
		at.X += badgeWidth / 2
	}
	if mark := beyond(v); mark != "" {
		c.text(layout.Point{X: box.Centre.X + box.Size.X/2 - 6, Y: at.Y}, smallSize-1, fill+` text-anchor="end" font-style="italic"`, mark)
		c.explain("more edges", func(c *canvas, b layout.Box) { c.text(b.Centre, smallSize, `font-style="italic" fill="`+ink+`"`, "+3") })
		at.X -= textWidth(mark, smallSize)/2 + 2
	}
	if detail != "" {
		c.text(layout.Point{X: at.X, Y: at.Y + 9}, smallSize, fill, detail)
		at.Y -= 6
	}
	c.text(at, nameSize, `class="name" `+fill, name)
	c.printf("</%s>\n", element)
}

// WriteSVG writes a file with the picture, and under it the answer and a legend.
func (s *Scene) WriteSVG(w io.Writer) error {
	const titleSize, noteSize, margin = 19, 13, 24
	drawing, title := s.Draw(nil), Shorten(s.Title(), maxTitle)
	notes := append([]string{"Found by reading " + listsRead(s.ListsRead()) + "."}, s.Notes()...)
	width := max(drawing.size.X, 1.08*textWidth(title, titleSize)+2*margin, 560)
	for _, note := range notes {
		width = max(width, textWidth(note, noteSize)+2*margin)
	}

	var c canvas
	c.printf(`<g transform="translate(%.1f)">%s</g>`+"\n", (width-drawing.size.X)/2, drawing.Picture)
	at := layout.Point{X: width / 2, Y: drawing.size.Y + 14}
	c.text(at, titleSize, `font-weight="bold"`, title)
	at.Y += 6
	for _, note := range notes {
		at.Y += 19
		c.text(at, noteSize, `fill="`+muted+`"`, note)
	}
	at.Y += 4
	for keys := drawing.Legend; len(keys) > 0; {
		var row canvas
		x := 0.0
		for len(keys) > 0 && (x == 0 || x+keyWidth+textWidth(keys[0].Meaning, noteSize) < width-2*margin) {
			row.printf(`<g transform="translate(%.1f)">%s`, x, keys[0].Symbol)
			row.text(layout.Point{X: keyWidth + 4, Y: keyHeight / 2}, noteSize, `text-anchor="start"`, keys[0].Meaning)
			row.printf("</g>")
			x, keys = x+keyWidth+textWidth(keys[0].Meaning, noteSize)+18, keys[1:]
		}
		at.Y += keyHeight + 2
		c.printf("\n"+`<g transform="translate(%.1f %.1f)">%s</g>`, (width-x+14)/2, at.Y-keyHeight/2, row.String())
	}
	_, err := fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%.0f" viewBox="0 0 %.0[1]f %.0[2]f" font-family=%[3]q text-anchor="middle" fill=%q>
<title>%s</title>
<rect width="100%%" height="100%%" fill="white"/>
%s
</svg>
`, width, at.Y+margin+4, typeface, ink, escape(title), c.String())
	return err
}

package render

import (
	"cmp"
	"fmt"
	"html"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/internal/app/render/internal/layout"
)

const keyWidth, keyHeight = 38, 24

// canvas collects SVG, and a legend of only what has been drawn.
type canvas struct {
	strings.Builder
	legend []Key
}

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format, args...) }

// text writes one line, with its middle at the height of p.
func (c *canvas) text(p layout.Point, size float64, attributes, text string) {
	c.printf(`<text x="%.1f" y="%.1f" font-size="%v" %s>%s</text>`, p.X, p.Y+0.35*size, size, attributes, escape(text))
}

func (c *canvas) rect(b layout.Box, grow, radius float64, attributes string) {
	c.printf(`<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" rx="%v" %s/>`,
		b.Centre.X-b.Size.X/2-grow, b.Centre.Y-b.Size.Y/2-grow, b.Size.X+2*grow, b.Size.Y+2*grow, radius+grow, attributes)
}

func (c *canvas) line(from, to layout.Point, l line) {
	if length := from.Distance(to); l.arrow && length > 0 {
		size := 6 + 1.8*l.width
		base := to.Toward(from, size/length)
		x, y := (to.Y-base.Y)*0.45, (base.X-to.X)*0.45
		c.printf(`<path d="M%.1f %.1fL%.1f %.1fL%.1f %.1fz" fill=%q/>`, to.X, to.Y, base.X+x, base.Y+y, base.X-x, base.Y-y, l.color)
		to = base
	}
	c.printf(`<path d="M%.1f %.1fL%.1f %.1f" stroke=%q stroke-width="%v" stroke-dasharray=%q/>`,
		from.X, from.Y, to.X, to.Y, l.color, l.width, cmp.Or(l.dashes, "none"))
}

// badge sets a number apart from a name, which may be one too.
func (c *canvas) badge(p layout.Point, shown appearance) {
	size, color := 13.0, shown.text
	if strings.ContainsAny(shown.badge, "0123456789") {
		c.rect(layout.Box{Centre: p, Size: layout.Point{X: 19, Y: 15}}, 0, 6, `fill="#46525e"`)
		size, color = min(11, 30/float64(len(shown.badge))), "white"
	}
	c.text(p, size, fmt.Sprintf(`fill=%q font-weight="bold"`, color), shown.badge)
}

// explain adds a line to the legend, with the symbol that draw puts in the given box.
func (c *canvas) explain(meaning string, draw func(*canvas, layout.Box)) {
	if meaning == "" || slices.ContainsFunc(c.legend, func(k Key) bool { return k.Meaning == meaning }) {
		return
	}
	var symbol canvas
	symbol.printf(`<svg width="%d" height="%d" font-family=%q text-anchor="middle" aria-hidden="true">`, keyWidth, keyHeight, typeface)
	draw(&symbol, layout.Box{Centre: layout.Point{X: keyWidth / 2, Y: keyHeight / 2}, Size: layout.Point{X: 28, Y: 15}})
	c.legend = append(c.legend, Key{symbol.String() + "</svg>", meaning})
}

// escape makes any text safe between tags and in a quoted attribute, of both XML and HTML.
func escape(text string) string { return html.EscapeString(Printable(text)) }

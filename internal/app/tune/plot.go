package tune

import (
	"fmt"
	"io"
	"math"
	"strings"
)

// WriteSVG plots precision, recall and F1 over the cuts, with a panel for each curve.
func WriteSVG(w io.Writer, cutName string, curves []Curve) error {
	const width, height, margin, gap = 360, 260, 50, 60
	var svg strings.Builder
	printf := func(format string, args ...any) { fmt.Fprintf(&svg, format+"\n", args...) }
	printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="Helvetica, Arial, sans-serif" font-size="12" text-anchor="middle">`,
		len(curves)*(width+gap)+margin-gap/2, height+2*margin+20)
	printf(`<rect width="100%%" height="100%%" fill="white"/>`)
	for panel, curve := range curves {
		points, best := curve.Points(200), curve.Best()
		low, high := points[0].Cut, points[len(points)-1].Cut
		x := func(cut float64) float64 {
			return width * (cut/2 - low/2) / max(high/2-low/2, math.SmallestNonzeroFloat64)
		}
		y := func(share float64) float64 { return height * (1 - share) }
		printf(`<g transform="translate(%d %d)">`, margin+panel*(width+gap), margin)
		printf(`<text x="%d" y="-22" font-size="14" font-weight="bold">%s: F1 %.3f at %v</text>`, width/2, curve.Algorithm, best.F1, best.Cut)
		for _, share := range Ticks(0, 1, 5) {
			printf(`<path d="M0 %.1fH%d" stroke="#dde3ea"/><text x="-8" y="%.1f" text-anchor="end">%v</text>`, y(share), width, y(share)+4, share)
		}
		for _, cut := range Ticks(low, high, 6) {
			printf(`<path d="M%.1f %dv5" stroke="#46525e"/><text x="%.1[1]f" y="%[3]d">%v</text>`, x(cut), height, height+18, cut)
		}
		printf(`<text x="%d" y="%d">%s</text>`, width/2, height+36, cutName)
		for i, line := range []struct {
			name, stroke string
			share        func(Point) float64
		}{
			{"precision", `stroke="#1f6fb2" stroke-width="1.5" stroke-dasharray="6 3"`, func(p Point) float64 { return p.Precision }},
			{"recall", `stroke="#c2570c" stroke-width="1.5" stroke-dasharray="2 3"`, func(p Point) float64 { return p.Recall }},
			{"F1", `stroke="#1b2733" stroke-width="2.5"`, func(p Point) float64 { return p.F1 }},
		} {
			fmt.Fprintf(&svg, `<polyline fill="none" %s points="`, line.stroke)
			for _, p := range points {
				fmt.Fprintf(&svg, "%.1f,%.1f ", x(p.Cut), y(line.share(p)))
			}
			printf(`"/><path d="M%d %dh26" %s/><text x="%d" y="%d" text-anchor="start">%s</text>`,
				40+i*110, height+54, line.stroke, 72+i*110, height+58, line.name)
		}
		printf(`<circle cx="%.1f" cy="%.1f" r="5" fill="#1b2733" stroke="white" stroke-width="2"/></g>`, x(best.Cut), y(best.F1))
	}
	_, err := io.WriteString(w, svg.String()+"</svg>\n")
	return err
}

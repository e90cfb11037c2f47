// Package layout places the boxes of a small graph in the plane, for straight edges. The same graph
// always gets the same places. The time grows with the square of the size: it is meant for tens of boxes.
package layout

import (
	"math"
	"math/rand/v2"
)

// Point is a place or a size, in pixels.
type Point struct{ X, Y float64 }

// Toward returns the point at the given share of the way to q.
func (p Point) Toward(q Point, share float64) Point {
	return Point{p.X + (q.X-p.X)*share, p.Y + (q.Y-p.Y)*share}
}

// Distance returns the distance to q.
func (p Point) Distance(q Point) float64 { return math.Sqrt((p.X-q.X)*(p.X-q.X) + (p.Y-q.Y)*(p.Y-q.Y)) }

// Box is an upright rectangle.
type Box struct{ Centre, Size Point }

// Exit returns where the ray from the centre through p is the given margin outside the box.
func (b Box) Exit(p Point, margin float64) Point {
	return b.Centre.Toward(p, min((b.Size.X/2+margin)/math.Abs(p.X-b.Centre.X), (b.Size.Y/2+margin)/math.Abs(p.Y-b.Centre.Y)))
}

// Overlap returns how far one box must move for the two to be the given gap apart, or 0.
func (b Box) Overlap(c Box, gap float64) float64 {
	x := (b.Size.X+c.Size.X)/2 + gap - math.Abs(b.Centre.X-c.Centre.X)
	y := (b.Size.Y+c.Size.Y)/2 + gap - math.Abs(b.Centre.Y-c.Centre.Y)
	if x <= 0 || y <= 0 {
		return 0
	}
	return min(x, y)
}

// cutBy reports whether the segment from p to q comes within a few pixels of the box.
func (b Box) cutBy(p, q Point) bool {
	w, h := b.Size.X/2+6, b.Size.Y/2+6
	x, y, dx, dy := (p.X+q.X)/2-b.Centre.X, (p.Y+q.Y)/2-b.Centre.Y, (q.X-p.X)/2, (q.Y-p.Y)/2
	return math.Abs(x) < w+math.Abs(dx) && math.Abs(y) < h+math.Abs(dy) && math.Abs(x*dy-y*dx) < w*math.Abs(dy)+h*math.Abs(dx)
}

// Edge joins two boxes, by their positions in the list of sizes. Label is the size of its text, if any.
type Edge struct {
	From, To int
	Label    Point
}

// Layout is a graph that has been placed. No two of its boxes overlap.
type Layout struct {
	Boxes []Box
	// Labels has the place of each edge's label.
	Labels []Box
	// Size is that of the picture, whose top left corner is the origin.
	Size Point
}

const (
	// margin surrounds the picture, and gap is the least room between two boxes.
	margin, gap = 24, 12
	// A picture is made taller, by up to maxStretch, until it has the shape of a screen.
	aspect, maxStretch = 1.55, 2.2
	// attempts is the number of random starts, of which the best is kept.
	attempts = 6
)

// Place lays out at least one box.
func Place(sizes []Point, edges []Edge) Layout {
	s := newSolver(sizes, edges, rand.New(rand.NewPCG(1, 2)))
	s.start()
	s.stretch()
	s.refine()
	s.separate()
	l := Layout{Boxes: s.boxes}
	l.frame()
	l.placeLabels(edges)
	return l
}

func bounds(boxes []Box) (low, high Point) {
	low, high = Point{math.Inf(1), math.Inf(1)}, Point{math.Inf(-1), math.Inf(-1)}
	for _, b := range boxes {
		low = Point{min(low.X, b.Centre.X-b.Size.X/2), min(low.Y, b.Centre.Y-b.Size.Y/2)}
		high = Point{max(high.X, b.Centre.X+b.Size.X/2), max(high.Y, b.Centre.Y+b.Size.Y/2)}
	}
	return low, high
}

// frame moves the boxes into a picture that just holds them.
func (l *Layout) frame() {
	low, high := bounds(l.Boxes)
	for i, b := range l.Boxes {
		l.Boxes[i].Centre = Point{b.Centre.X - low.X + margin, b.Centre.Y - low.Y + margin}
	}
	l.Size = Point{high.X - low.X + 2*margin, high.Y - low.Y + 2*margin}
}

// placeLabels slides each label along its edge to where it hides least, and is on no other edge.
func (l *Layout) placeLabels(edges []Edge) {
	l.Labels = make([]Box, len(edges))
	for i, e := range edges {
		if e.Label == (Point{}) {
			continue
		}
		from, to := l.Boxes[e.From], l.Boxes[e.To]
		p, q, least := from.Exit(to.Centre, 0), to.Exit(from.Centre, 0), math.Inf(1)
		for _, share := range []float64{0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82} {
			label, hidden := Box{p.Toward(q, share), e.Label}, 0.0
			for _, b := range l.Boxes {
				hidden += label.Overlap(b, 2)
			}
			for k, other := range edges {
				if k < i && other.Label != (Point{}) {
					hidden += label.Overlap(l.Labels[k], 2)
				}
				if k != i && label.cutBy(l.Boxes[other.From].Centre, l.Boxes[other.To].Centre) {
					hidden += 2
				}
			}
			if hidden < least {
				l.Labels[i], least = label, hidden
			}
		}
	}
}

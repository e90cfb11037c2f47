package layout

import "math"

// Fan places a star. The first box is its hub, and the others stand in order in a column on each side,
// which takes far less room than a ring. An edge should start at the [Box.Side] that faces the hub.
func Fan(sizes []Point) Layout {
	const margin, gap, reach = 20, 7, 170
	var cell Point
	for _, size := range sizes[1:] {
		cell = Point{max(cell.X, size.X), max(cell.Y, size.Y+gap)}
	}
	rows, inner := len(sizes)/2, sizes[0].X/2+reach
	centre := Point{margin + cell.X + inner, margin + float64(rows)*cell.Y/2}
	boxes := []Box{{centre, sizes[0]}}
	for i, size := range sizes[1:] {
		side := float64(2*(i/rows) - 1)
		boxes = append(boxes, Box{Point{centre.X + side*(inner+size.X/2), margin + (float64(i%rows)+0.5)*cell.Y}, size})
	}
	return Layout{Boxes: boxes, Size: Point{2 * centre.X, 2 * centre.Y}}
}

// Side returns the middle of the left or the right side, whichever faces p.
func (b Box) Side(p Point) Point {
	return Point{b.Centre.X + math.Copysign(b.Size.X/2, p.X-b.Centre.X), b.Centre.Y}
}

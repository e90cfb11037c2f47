package layout

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

func randomGraph(random *rand.Rand, n, m int) (sizes []Point, edges []Edge) {
	for range n {
		sizes = append(sizes, Point{30 + 250*random.Float64(), 27})
	}
	for range m {
		if u, v := random.IntN(n), random.IntN(n); u != v {
			edges = append(edges, Edge{u, v, Point{float64(30 * random.IntN(2)), 16}})
		}
	}
	return sizes, edges
}

func TestBoxesAreApartAndInThePicture(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, size := range [][2]int{{1, 0}, {2, 0}, {2, 5}, {9, 3}, {10, 80}, {30, 45}, {48, 96}} {
		sizes, edges := randomGraph(random, size[0], size[1])
		l := Place(sizes, edges)
		for i, b := range l.Boxes {
			// Written so that NaN fails.
			inside := b.Centre.X > b.Size.X/2 && b.Centre.Y > b.Size.Y/2 && b.Centre.X+b.Size.X/2 < l.Size.X && b.Centre.Y+b.Size.Y/2 < l.Size.Y
			if !inside || b.Size != sizes[i] || slices.ContainsFunc(l.Boxes[:i], func(c Box) bool { return b.Overlap(c, gap-1) > 0 }) {
				t.Errorf("%v: box %d, %v, is outside %v or on another", size, i, b, l.Size)
			}
		}
		if size[0] < 20 && !reflect.DeepEqual(l, Place(sizes, edges)) {
			t.Errorf("%v: a second layout differs", size)
		}
	}
}

func TestSimpleShapesAreDrawnCleanly(t *testing.T) {
	shapes := map[string]func(v int) []int{
		"star": func(int) []int { return []int{0} },
		"tree": func(v int) []int { return []int{(v - 1) / 3} },
		"grid": func(v int) []int {
			return slices.DeleteFunc([]int{v - 5, v - 1}, func(u int) bool { return u < 0 || u == v-1 && v%5 == 0 })
		},
	}
	for name, earlier := range shapes {
		const n = 20
		var edges []Edge
		for v := 1; v < n; v++ {
			for _, u := range earlier(v) {
				edges = append(edges, Edge{From: u, To: v})
			}
		}
		boxes := Place(slices.Repeat([]Point{{80, 27}}, n), edges).Boxes
		for _, e := range edges {
			p, q := boxes[e.From].Centre, boxes[e.To].Centre
			if n := (&solver{boxes: boxes, edges: edges}).crossings(e); n > 0 {
				t.Errorf("%s: %v crosses %v edges", name, e, n)
			}
			for v, b := range boxes {
				if v != e.From && v != e.To && b.cutBy(p, q) {
					t.Errorf("%s: %v runs behind box %d", name, e, v)
				}
			}
		}
	}
}

func TestNoEdgeOfAHubRunsBehindABox(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for range 6 {
		const spokes, n = 22, 34
		var edges []Edge
		for v := 1; v < n; v++ {
			edges = append(edges, Edge{From: max(0, v-spokes), To: v})
		}
		for range 4 {
			v := 1 + random.IntN(spokes-1)
			edges = append(edges, Edge{From: v, To: v + 1})
		}
		s := solver{boxes: Place(slices.Repeat([]Point{{100, 27}}, n), edges).Boxes, edges: edges}
		for i := range s.boxes {
			s.boxes[i].Size = Point{90, 17} // Less the clearance, since an edge may graze a box.
		}
		for i := range s.boxes {
			if s.hidden(i) > 0 {
				t.Errorf("box %d hides an edge, or has one that is hidden", i)
			}
		}
	}
}

func BenchmarkPlace(b *testing.B) {
	sizes, edges := randomGraph(rand.New(rand.NewPCG(3, 4)), 48, 96)
	for b.Loop() {
		Place(sizes, edges)
	}
}

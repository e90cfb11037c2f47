package layout

import (
	"math"
	"math/rand/v2"
	"slices"
)

// solver first makes distances in the plane follow distances in the graph, by stochastic gradient
// descent on the stress. That takes boxes for points, so it then moves one box at a time to lessen
// what a reader minds: boxes that overlap, edges that run behind a box, and edges that cross.
type solver struct {
	boxes  []Box
	edges  []Edge
	random *rand.Rand
	// hops[i][j] is the length of a shortest path, with a small number standing in where there is none.
	hops [][]float64
	// unit is the width and the height that one hop should take. Text is wide, so they differ.
	unit Point
}

func newSolver(sizes []Point, edges []Edge, random *rand.Rand) *solver {
	n := len(sizes)
	s := &solver{boxes: make([]Box, n), edges: edges, random: random, hops: make([][]float64, n)}
	var mean, label Point
	for i, size := range sizes {
		s.boxes[i].Size = size
		mean = Point{mean.X + size.X/float64(n), mean.Y + size.Y/float64(n)}
		s.hops[i] = slices.Repeat([]float64{math.Inf(1)}, n)
		s.hops[i][i] = 0
	}
	degrees := make([]float64, n)
	for _, e := range edges {
		degrees[e.From]++
		degrees[e.To]++
		label = Point{max(label.X, e.Label.X), max(label.Y, e.Label.Y)}
	}
	s.unit = Point{mean.X + 36 + 0.7*label.X, mean.Y + 48 + label.Y}
	for _, e := range edges {
		// The neighbours of a hub need a wider circle.
		length := max(1, math.Sqrt(max(degrees[e.From], degrees[e.To])/6))
		s.hops[e.From][e.To], s.hops[e.To][e.From] = length, length
	}
	for k := range n {
		for i := range n {
			for j := range n {
				s.hops[i][j] = min(s.hops[i][j], s.hops[i][k]+s.hops[k][j])
			}
		}
	}
	for _, row := range s.hops {
		for j := range row {
			if math.IsInf(row[j], 1) {
				row[j] = 3
			} else if row[j] > 2 {
				row[j] = 2 * math.Pow(row[j]/2, 0.85) // A long path may bend.
			}
		}
	}
	return s
}

// start places the boxes by the best of several descents.
func (s *solver) start() {
	var best []Box
	least := math.Inf(1)
	for range attempts {
		s.fit(s.descend())
		total := 0.0
		for _, e := range s.edges {
			total += s.crossings(e)
		}
		for i := range s.boxes {
			total += s.strain(i)
		}
		if best == nil || total < least {
			best, least = slices.Clone(s.boxes), total
		}
	}
	s.boxes = best
}

// descend returns points whose distances are near to hops.
func (s *solver) descend() []Point {
	const rounds, firstStep, lastStep = 30, 60.0, 0.05
	points := make([]Point, len(s.boxes))
	var pairs [][2]int
	for i := range points {
		points[i] = Point{s.random.Float64(), s.random.Float64()}
		for j := range i {
			pairs = append(pairs, [2]int{i, j})
		}
	}
	for round := range rounds {
		step := firstStep * math.Pow(lastStep/firstStep, float64(round)/(rounds-1))
		s.random.Shuffle(len(pairs), func(a, b int) { pairs[a], pairs[b] = pairs[b], pairs[a] })
		for _, pair := range pairs {
			p, q, wanted := points[pair[0]], points[pair[1]], s.hops[pair[0]][pair[1]]
			share := min(1, step/(wanted*wanted)) * (1 - wanted/max(p.Distance(q), 1e-6)) / 2
			points[pair[0]], points[pair[1]] = p.Toward(q, share), q.Toward(p, share)
		}
	}
	return points
}

// fit puts the boxes at the points, turned so that a screen shows them largest.
func (s *solver) fit(points []Point) {
	const angles = 18
	turn := func(step int) (size float64) {
		sin, cos := math.Sincos(math.Pi * float64(step) / angles)
		for i, p := range points {
			s.boxes[i].Centre = Point{(p.X*cos + p.Y*sin) * s.unit.X, (p.Y*cos - p.X*sin) * s.unit.Y}
		}
		low, high := bounds(s.boxes)
		return max((high.X-low.X)/aspect, high.Y-low.Y)
	}
	best, least := 0, math.Inf(1)
	for step := range angles {
		if size := turn(step); size < least {
			best, least = step, size
		}
	}
	turn(best)
}

func (s *solver) stretch() {
	low, high := bounds(s.boxes)
	factor := min(max((high.X-low.X)/(high.Y-low.Y)/aspect, 1), maxStretch)
	s.unit.Y *= factor
	for i := range s.boxes {
		s.boxes[i].Centre.Y *= factor
	}
}

// refine tries ever shorter moves of each box. One that is shut in needs a leap, so it gets a few
// in each round, and many if it hides an edge or has one that is hidden.
func (s *solver) refine() {
	const rounds, steps, leaps, rescueLeaps, leap = 30, 6, 2, 40, 1.5
	for round := range rounds {
		reach := 1.2 * math.Pow(0.06, float64(round)/rounds)
		for i := range s.boxes {
			s.move(i, leaps, leap)
			if s.hidden(i) > 0 {
				s.move(i, rescueLeaps, leap)
			}
			s.move(i, steps, reach)
		}
	}
}

// move tries random moves of box i, of about reach hops each, and keeps those that lessen its cost.
func (s *solver) move(i, tries int, reach float64) {
	place, least := &s.boxes[i].Centre, s.cost(i, math.Inf(1))
	for range tries {
		old := *place
		*place = Point{old.X + s.random.NormFloat64()*reach*s.unit.X, old.Y + s.random.NormFloat64()*reach*s.unit.Y}
		if cost := s.cost(i, least); cost < least {
			least = cost
		} else {
			*place = old
		}
	}
}

// hidden counts the edges that run behind box i, and the boxes that its own edges run behind. Such an
// edge looks like two that the graph does not have.
func (s *solver) hidden(i int) (n float64) {
	for _, e := range s.edges {
		first, end := i, i+1
		if e.From == i || e.To == i {
			first, end = 0, len(s.boxes)
		}
		for j := first; j < end; j++ {
			if j != e.From && j != e.To && s.boxes[j].cutBy(s.boxes[e.From].Centre, s.boxes[e.To].Centre) {
				n++
			}
		}
	}
	return n
}

// cost is what the place of box i adds to the faults of the picture. It may stop counting at limit.
func (s *solver) cost(i int, limit float64) (cost float64) {
	const overlapping, hiding, crossing, cramped = 60, 40, 0.5, 0.08
	box := s.boxes[i]
	cost = s.strain(i)
	for j, other := range s.boxes {
		if depth := box.Overlap(other, 1.5*gap); depth > 0 && j != i {
			cost += overlapping + depth/2
		}
	}
	if cost >= limit {
		return cost
	}
	cost += hiding * s.hidden(i)
	for _, e := range s.edges {
		if cost < limit && (e.From == i || e.To == i) {
			// An edge must show enough of itself for an arrowhead and its label.
			from, to := s.boxes[e.From], s.boxes[e.To]
			shown := from.Exit(to.Centre, 0).Distance(to.Exit(from.Centre, 0))
			cost += cramped*max(0, 38+e.Label.X-shown) + crossing*s.crossings(e)
		}
	}
	return cost
}

// strain says how far the distances from box i are from what they should be.
func (s *solver) strain(i int) (sum float64) {
	for j, other := range s.boxes {
		if j != i {
			x, y := (s.boxes[i].Centre.X-other.Centre.X)/s.unit.X, (s.boxes[i].Centre.Y-other.Centre.Y)/s.unit.Y
			excess := math.Sqrt(x*x+y*y)/s.hops[i][j] - 1
			sum += excess * excess
		}
	}
	return sum
}

func (s *solver) crossings(e Edge) (n float64) {
	for _, f := range s.edges {
		if cross(s.boxes[e.From].Centre, s.boxes[e.To].Centre, s.boxes[f.From].Centre, s.boxes[f.To].Centre) {
			n++
		}
	}
	return n
}

// cross reports whether two segments meet other than at an end.
func cross(a, b, c, d Point) bool {
	side := func(p, q, r Point) float64 { return (q.X-p.X)*(r.Y-p.Y) - (q.Y-p.Y)*(r.X-p.X) }
	return a != c && a != d && b != c && b != d && side(a, b, c)*side(a, b, d) < 0 && side(c, d, a)*side(c, d, b) < 0
}

// separate moves each box that still overlaps an earlier one along a spiral, until it is clear.
func (s *solver) separate() {
	for i := range s.boxes {
		box, origin := &s.boxes[i], s.boxes[i].Centre
		for turn := 1.0; slices.ContainsFunc(s.boxes[:i], func(b Box) bool { return b.Overlap(*box, gap) > 0 }); turn++ {
			sin, cos := math.Sincos(turn)
			box.Centre = Point{origin.X + turn*cos, origin.Y + turn*sin}
		}
	}
}

package tune

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"strconv"

	"github.com/nearsight/nearsight/lca"
)

// Point is the quality of a solution at one cut, over pairs of records.
type Point struct {
	Algorithm lca.Algorithm `json:"algorithm"`
	Cut       float64       `json:"cut"`
	Precision float64       `json:"precision"`
	Recall    float64       `json:"recall"`
	F1        float64       `json:"f1"`
}

// Curve is the quality of a run at every cut.
type Curve struct {
	Algorithm     lca.Algorithm
	sign, loosest float64
	truePairs     int
	levels        []level // the strictest first
}

// level counts the true and the false pairs that a solution has at a cut.
type level struct {
	cut          float64
	right, wrong int
}

// HasTruePairs reports whether there was anything to find.
func (c Curve) HasTruePairs() bool { return c.truePairs > 0 }

// At returns the quality at a cut.
func (c Curve) At(cut float64) Point {
	p := Point{Algorithm: c.Algorithm, Cut: cut, Precision: 1}
	if n := sort.Search(len(c.levels), func(i int) bool { return c.sign*c.levels[i].cut < c.sign*cut }); n > 0 {
		right, claimed := float64(c.levels[n-1].right), float64(c.levels[n-1].right+c.levels[n-1].wrong)
		if claimed > 0 {
			p.Precision, p.Recall, p.F1 = right/claimed, right/max(1, float64(c.truePairs)), 2*right/(claimed+float64(c.truePairs))
		}
	}
	return p
}

// scored returns the levels that a cut can choose: not that of the decisions.
func (c Curve) scored() []level {
	if len(c.levels) > 0 && math.Abs(c.levels[0].cut) == math.MaxFloat64 {
		return c.levels[1:]
	}
	return c.levels
}

// Best returns the point at the cut with the fewest digits, of those whose F1 is all but the highest.
func (c Curve) Best() Point {
	const tolerance = 0.0005
	levels, most := c.scored(), 0.0
	for _, l := range levels {
		most = max(most, c.At(l.cut).F1)
	}
	best, fewest := c.At(c.loosest), math.MaxInt
	for i, l := range levels {
		if c.At(l.cut).F1 < most-tolerance {
			continue
		}
		looser := c.loosest
		if i+1 < len(levels) {
			looser = levels[i+1].cut
		}
		cut, digits := roundest(c.sign*looser, c.sign*l.cut)
		if c.Algorithm == lca.Average && math.Round(cut*1e9)/1e9 != cut { // It would be rounded, perhaps to the looser level.
			cut = c.sign * l.cut
		}
		if p := c.At(c.sign*cut + 0); cmp.Or(cmp.Compare(digits, fewest), cmp.Compare(best.F1, p.F1)) < 0 {
			best, fewest = p, digits
		}
	}
	return best
}

// roundest returns the number above low, and up to high, that has the fewest digits. Of several it takes
// the nearest to the middle, which leaves the most room for other data.
func roundest(low, high float64) (number float64, digits int) {
	const exact = 17
	for digits = 1; digits < exact; digits++ {
		number, _ = strconv.ParseFloat(strconv.FormatFloat(low/2+high/2, 'g', digits, 64), 64)
		if low < number && number <= high {
			return number, digits
		}
	}
	return high, exact
}

// Points returns the quality at the best cut, and at about n round cuts over the range of the scores, ascending.
func (c Curve) Points(n int) []Point {
	cuts := []float64{c.Best().Cut}
	if levels := c.scored(); len(levels) > 0 {
		low, high := min(levels[0].cut, c.loosest), max(levels[0].cut, c.loosest)
		cuts = append(cuts, Ticks(low, high, n)...)
	}
	slices.Sort(cuts)
	points := make([]Point, 0, len(cuts))
	for _, cut := range slices.Compact(cuts) {
		points = append(points, c.At(cut))
	}
	return points
}

// Ticks returns at most n+1 round numbers, evenly spaced, from low to high.
func Ticks(low, high float64, n int) (ticks []float64) {
	least := high/float64(n) - low/float64(n)
	if !(least > 0) {
		return []float64{low}
	}
	step := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if factor*step >= least {
			step *= factor
			break
		}
	}
	for i := range n + 2 {
		tick, _ := strconv.ParseFloat(strconv.FormatFloat((math.Floor(low/step)+float64(i))*step, 'g', 12, 64), 64)
		if low <= tick && tick <= high {
			ticks = append(ticks, tick+0)
		}
	}
	return ticks
}

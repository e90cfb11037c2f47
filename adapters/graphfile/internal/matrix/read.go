package matrix

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// grid holds a whole matrix, since only its last row tells whether rows and columns are the same vertices.
type grid struct {
	*Layout
	// labels are those of the rows and of the columns.
	labels [2][]string
	cells  []cell
}

type cell struct {
	at    [2]uint32 // row and column
	value float64
}

// Read adds the matrix to graph. The rows start again from the first that [Find] was given.
func (m *Layout) Read(rows iter.Seq2[[]string, error], in *text.Reader, graph *sink.Sink) error {
	if err := graph.ExpectOnlyEdges(); err != nil {
		return err
	}
	graph.Weights.Declare(sink.Value)
	g, skip := &grid{Layout: m}, m.skip
	for row, err := range rows {
		if skip--; err == nil && skip < 0 {
			err = g.addRow(row, graph.Weights)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", graph.Position(), err)
		}
	}
	if g.labels[1] = m.columns; m.isPHYLIP {
		g.labels[1] = g.labels[0]
	}
	if m.isPHYLIP && len(g.labels[0]) != m.width {
		return fmt.Errorf("the file declares %d rows and has %d; copy it again, or fix its first line", m.width, len(g.labels[0]))
	}
	for j := len(g.labels[1]); j < m.width; j++ {
		g.labels[1] = append(g.labels[1], strconv.Itoa(j+1))
	}
	if !areDistinct(g.labels[0]) || !areDistinct(g.labels[1]) {
		return errors.New("two rows or two columns of the matrix have the same label, or one has none; fix the labels")
	}
	for _, step := range []func(*sink.Sink) error{g.dropTotals, g.nameAxes, g.judgeZeros} {
		if err := step(graph); err != nil {
			return err
		}
	}
	for side, labels := range g.labels {
		for _, label := range labels {
			if err := in.CheckLabel(label); err != nil {
				return err
			}
			graph.SideVertex(side, label)
		}
	}
	for _, c := range g.cells {
		graph.Edge(g.labels[0][c.at[0]], g.labels[1][c.at[1]], c.value)
	}
	return nil
}

func (g *grid) addRow(row []string, weights *sink.Field) error {
	if len(row) <= g.indent || len(trimmed(row[:g.indent])) > 0 {
		return errors.New("the row starts before the matrix does; fix it")
	}
	row = row[g.indent:]
	i, cells := len(g.labels[0]), g.cellsOf(row)
	label, first := strconv.Itoa(i+1), 0
	if g.hasLabels {
		label = strings.Clone(row[0])
	}
	if g.isUpper {
		first = g.width - len(cells)
	}
	if g.labels[0] = append(g.labels[0], label); label == "" || len(label) > text.MaxLabel || !g.allows(cells, i) {
		return fmt.Errorf("the row needs a label of at most %d bytes, and the %d cells of the matrix; fix it", text.MaxLabel, g.width)
	}
	for j, field := range cells {
		x, kind := g.cellAt(row, j)
		isDistance := kind == number && (weights.Option == "distance" || g.isPHYLIP && weights.Name == "")
		switch {
		case slices.Contains(g.null, field), x == 0 && kind != word && (!isDistance || slices.Contains(g.null, "0")):
			continue
		case kind == word:
			return fmt.Errorf("the matrix has the cell %s, which is no number; fix it, or give `from` and `to` if each row is an edge",
				text.Quote(field))
		case kind == tick:
			field = "1"
		}
		score, err := weights.Read(sink.Attribute{Name: sink.Value, Text: field})
		if err != nil {
			return err
		}
		if weights.Name != "" { // Only the score obeys the decimal mark.
			x = score
		}
		g.cells = append(g.cells, cell{[2]uint32{uint32(i), uint32(first + j)}, x})
	}
	return nil
}

// totals matches what spreadsheets, pandas and R call the margins of a table.
var totals = regexp.MustCompile(`^((?i:((grand|row|col|column)[ _.]?)?(totals?|sums?|means?|average))|All|\(all\))$`)

// dropTotals leaves out a row or a column that is named as totals and holds them, and refuses one that does only either.
func (g *grid) dropTotals(*sink.Sink) error {
	for axis := range g.labels {
		for i := len(g.labels[axis]) - 1; i >= 0; i-- {
			label, isLast := g.labels[axis][i], i == len(g.labels[axis])-1
			isNamed, isNull := totals.MatchString(label), slices.Contains(g.null, label) && isWord(label)
			if !isNamed && !isNull && !isLast {
				continue
			}
			switch isSum, isTelling := g.sums(axis, uint32(i)); {
			case isNull, isNamed && isSum:
				g.drop(axis, uint32(i))
			case g.null == nil && (isNamed || isSum && isTelling && isWord(label)):
				return fmt.Errorf("%s could be the totals of the matrix; give `null=%[1]s` to leave it out, or `null=none` if it is a vertex",
					text.Quote(label))
			}
		}
	}
	return nil
}

// sums reports whether a row or a column is the sum of the others, and whether that could not be by chance.
func (g *grid) sums(axis int, i uint32) (isSum, isTelling bool) {
	const tolerance = 1e-6
	rest, terms := make([]float64, len(g.labels[1-axis])), 0
	for _, c := range g.cells {
		if c.at[axis] == i {
			rest[c.at[1-axis]] -= c.value
		} else if c.value != 0 {
			rest[c.at[1-axis]] += c.value
			terms++
		}
	}
	return !slices.ContainsFunc(rest, func(x float64) bool { return math.Abs(x) > tolerance }), terms > max(3, len(rest))
}

func (g *grid) drop(axis int, i uint32) {
	g.labels[axis] = slices.Delete(slices.Clone(g.labels[axis]), int(i), int(i)+1)
	g.cells = slices.DeleteFunc(g.cells, func(c cell) bool { return c.at[axis] == i })
	for k := range g.cells {
		if g.cells[k].at[axis] > i {
			g.cells[k].at[axis]--
		}
	}
}

// nameAxes gives the rows and the columns of a square matrix the same labels, unless it gives different ones.
func (g *grid) nameAxes(graph *sink.Sink) error {
	rows, columns := g.labels[0], g.labels[1]
	isSquare, isEven := len(rows) == len(columns), g.hasEvenDiagonal()
	var differing []int
	for j := 0; j < min(len(rows), len(columns)) && g.columns != nil; j++ {
		// R writes V1 for no name, and X1 or a.b for one that is not a variable's. pandas counts from 0.
		isUnnamed := columns[j] == "V"+strconv.Itoa(j+1) || columns[j] == strconv.Itoa(j) && isEven
		if isSame := plain(columns[j]) == plain(rows[j]) || columns[j] == "X"+rows[j] || isSquare && isUnnamed; !isSame {
			differing = append(differing, j)
		}
	}
	isPrefix := len(rows) <= len(columns) && differing == nil
	hasNumber := func(labels []string) bool {
		return slices.ContainsFunc(labels, func(label string) bool { return strings.Trim(label, "0123456789") == "" })
	}
	switch {
	case isSquare && !g.hasLabels && g.columns != nil:
		g.labels[0] = columns
	case isSquare && isPrefix:
		g.labels[1] = rows
	case !graph.SidesAreOpen(), slices.Equal(slices.Sorted(slices.Values(rows)), slices.Sorted(slices.Values(columns))):
	case isSquare && 2*len(differing) < len(rows):
		return fmt.Errorf("most rows have their column's label, but %s has %s; fix the labels, or give `sides=none` if they are different vertices",
			text.Quote(rows[differing[0]]), text.Quote(columns[differing[0]]))
	case hasNumber(rows) && hasNumber(columns):
		return fmt.Errorf("the matrix has %d rows and %d columns, both numbered; give `sides=row,column` if they are different things, "+
			"or `sides=none` if the numbers mean the same vertices", len(rows), len(columns))
	case isPrefix && g.columns != nil && g.hasLabels:
		return fmt.Errorf("the matrix has rows for only %d of its %d columns, so the file looks truncated; "+
			"copy it again, or give `sides=none` if it is whole", len(rows), len(columns))
	}
	return nil
}

func (g *grid) hasEvenDiagonal() bool {
	loops := 0
	for _, c := range g.cells {
		if c.at[0] == c.at[1] {
			loops++
		}
	}
	return loops == 0 || loops == len(g.labels[0])
}

func plain(label string) string {
	return strings.ToLower(strings.Join(strings.FieldsFunc(label, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.N) }), ""))
}

// judgeZeros tells the zeros that are distances from those that fill the unused half of a square, or stand for no pair.
// Vertices at a distance of 0 are copies, so no other distance lies between two that a chain of zeros joins.
func (g *grid) judgeZeros(graph *sink.Sink) error {
	if !slices.Equal(g.labels[0], g.labels[1]) || graph.HasSides() {
		return nil
	}
	isZero := func(c cell) bool { return c.value == 0 }
	half := func(c cell) int { return 1 + min(1, max(-1, int(c.at[0])-int(c.at[1]))) } // above, on or below the diagonal
	var isUsed [3]bool
	for _, c := range g.cells {
		isUsed[half(c)] = isUsed[half(c)] || !isZero(c)
	}
	g.cells = slices.DeleteFunc(g.cells, func(c cell) bool { return half(c) == 1 || !isUsed[half(c)] && isUsed[2-half(c)] })
	if graph.Weights.Name == "" && slices.ContainsFunc(g.cells, isZero) {
		if slices.ContainsFunc(g.cells, func(c cell) bool { return c.value != 0 && c.value != 1 }) {
			return errors.New("a cell of 0 could be the best pair or no pair; give `distance=value` or `weight=value`")
		}
		g.cells = slices.DeleteFunc(g.cells, isZero)
	}
	copyOf, zeros := make([]uint32, len(g.labels[0])), 0 // a forest of the copies
	for v := range copyOf {
		copyOf[v] = uint32(v)
	}
	first := func(v uint32) uint32 {
		for ; copyOf[v] != v; v = copyOf[v] {
			copyOf[v] = copyOf[copyOf[v]]
		}
		return v
	}
	for _, c := range g.cells {
		if isZero(c) {
			copyOf[first(c.at[0])] = first(c.at[1])
			zeros++
		}
	}
	partsCopies := func(c cell) bool { return !isZero(c) && first(c.at[0]) == first(c.at[1]) }
	if g.null == nil && 2*zeros >= len(g.cells) && slices.ContainsFunc(g.cells, partsCopies) {
		return errors.New("half of the distances are 0, and the others do not fit that; " +
			"give `null=0` if 0 stands for no pair, or `null=none` if it is the best")
	}
	return nil
}

package delimited

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// totals matches what spreadsheets, pandas and R call the margins of a table.
var totals = regexp.MustCompile(`^((?i:(grand )?totals?|sum)|All)$`)

type cell struct {
	row, column uint32
	weight      float64
}

// readMatrix holds the edges back, since only the last row tells whether rows and columns are the same vertices.
func (r *reader) readMatrix(m *matrix) (err error) {
	r.graph.Weights.Marks = decimalMarks(r.delimiter)
	r.graph.Weights.Declare(sink.Value)
	var (
		rows  []string
		cells []cell
		loops int
	)
	for line, ok := r.in.Next(); ok; line, ok = r.in.Next() {
		if r.in.Line <= max(r.skip, m.skip) || isMarked(line) && r.Comments != No && (!m.hasLabels || !couldBeName(line)) {
			continue
		}
		fields, err := r.split(line, r.in)
		if err != nil {
			return r.in.Errorf("%w", err)
		} else if len(fields) == 0 {
			continue
		}
		i, label := len(rows), strconv.Itoa(len(rows)+1)
		if m.hasLabels {
			label, fields = strings.Clone(fields[0]), fields[1:]
		}
		if rows = append(rows, label); label == "" || !m.allows(r.width, len(fields), i) {
			return r.in.Errorf("the row has no label, or not the %d cells of the matrix; mend it", m.width)
		}
		for j, field := range fields {
			x, ok := cellValue(field, m.isLabelled())
			switch {
			case !ok:
				return r.in.Errorf("the matrix has the cell %s, which is no number; mend it, or give `from` and `to` if each row is an edge", text.Quote(field))
			case x == 0:
				continue
			case x == 1 && !isDigit(field[0]):
				field = "1"
			}
			weight, err := r.graph.Weights.Read(sink.Attribute{Name: sink.Value, Text: field})
			if err != nil {
				return r.in.Errorf("%w", err)
			}
			if cells = append(cells, cell{uint32(i), uint32(j), weight}); i == j {
				loops++
			}
		}
	}
	rows, columns, err := r.nameAxes(m, rows, loops == 0 || loops == len(rows))
	if err != nil {
		return err
	}
	for side, labels := range [][]string{rows, columns} {
		if len(labels) > 2 && totals.MatchString(labels[len(labels)-1]) && (side == 0 || !totals.MatchString(fieldAt(rows, len(rows)-1))) {
			r.warn(text.Quote(labels[len(labels)-1]) + " is read as a vertex, though it looks like the totals of the matrix; remove any row and column of totals")
		}
		for _, label := range labels {
			if err := r.in.CheckLabel(label); err != nil {
				return err
			}
			r.graph.SideVertex(side, label)
		}
	}
	for _, c := range cells {
		r.graph.Edge(rows[c.row], columns[c.column], c.weight)
	}
	return nil
}

// nameAxes returns the labels of the rows and of the columns. A square matrix has the same for both,
// unless it gives different ones.
func (r *reader) nameAxes(m *matrix, rows []string, evenDiagonal bool) (_, columns []string, err error) {
	isSquare, isPrefix := len(rows) == m.width, len(rows) <= m.width
	for j := range m.width {
		columns = append(columns, strconv.Itoa(j+1))
		if m.columns != nil && j < len(rows) {
			// R writes V1 for no name, and X1 or a.b for one that is not a variable's. pandas counts from 0.
			name, label := m.columns[j], rows[j]
			isPrefix = isPrefix && (plain(name) == plain(label) || name == "X"+label || isSquare && (name == "V"+columns[j] || evenDiagonal && name == strconv.Itoa(j)))
		}
	}
	if m.columns != nil {
		columns = m.columns
	}
	areNumbers := func(labels []string) bool { return slices.ContainsFunc(labels, isInteger) }
	switch {
	case !areDistinct(rows) || !areDistinct(columns):
		return nil, nil, errors.New("two rows or two columns of the matrix have the same label, or one has none; mend the labels")
	case isSquare && !m.hasLabels && m.columns != nil:
		rows = columns
	case isSquare && isPrefix:
		columns = rows
	case !r.graph.SidesAreOpen(), isSquare && slices.Equal(slices.Sorted(slices.Values(rows)), slices.Sorted(slices.Values(columns))):
	case areNumbers(rows) && areNumbers(columns):
		r.graph.SetSides("row", "column")
		r.warn(fmt.Sprintf("the matrix has %d rows and %d columns, both numbered, so its vertices are named as in %s and %s; "+
			"give `sides` other names, or `sides=none` if the numbers mean the same vertices", len(rows), m.width, text.Quote("row:"+rows[0]), text.Quote("column:"+columns[0])))
	case isPrefix && m.columns != nil && m.hasLabels:
		return nil, nil, fmt.Errorf("the matrix has rows for only %d of its %d columns, so the file looks truncated; copy it again, or give `sides=none` if it is whole", len(rows), m.width)
	}
	return rows, columns, nil
}

// Package matrix reads a table in which each cell is a pair: that of its row and its column. Labels, a count
// or an unmistakable square make a table a matrix. Cells that merely look like one stop it from being read as edges.
package matrix

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/ruleset"
)

// Options are what the user has said about a table.
type Options struct {
	// Declared means that it is a matrix. Header and NoHeader say whether its first row has labels.
	Declared, Header, NoHeader bool
	// Null is the option of that name: a cell or a label that stands for nothing, or "none".
	Null []string
	// HasEnds reports whether a header names the two ends of an edge.
	HasEnds func(header []string) bool
}

// Layout is where a matrix has its labels and its cells.
type Layout struct {
	null []string
	// skip is the number of rows above the cells, indent that of the empty columns before them, and width that of
	// the cells in a whole row.
	skip, indent, width int
	// columns are their labels, or nil. hasLabels means that each row starts with its own.
	columns   []string
	hasLabels bool
	// isPHYLIP means that the rows' labels are the columns' too, and isUpper that each row ends at the last column.
	isPHYLIP, isUpper bool
}

const (
	// manyColumns is more than a table of edges has that is square and all numbers.
	manyColumns = 20
	// wide is the width from which the head of a file may lack rows of a square.
	wide = 100
)

var errUnsure = errors.New("the table could be a matrix; give `format=matrix` if each cell is a pair, " +
	"or `from` and `to` if each row is one")

// Find returns the layout of a table that starts with head, or nil if it is no matrix. The rows keep their empty
// fields, and whole means that there are no more.
func Find(head [][]string, whole bool, o Options) (*Layout, error) {
	m, isCounted := &Layout{null: o.Null}, false
	for ; len(head) > 2 && isTitle(head[0]); m.skip, head = m.skip+1, head[1:] {
		isCounted = head[0][0] == strconv.Itoa(len(head[1])) && len(head[1]) > 2
	}
	for len(head) > 1 && m.indent < manyColumns && !slices.ContainsFunc(head, func(row []string) bool { return len(row) < 2 || row[0] != "" }) {
		m.indent, head = m.indent+1, slices.Clone(head)
		for i := range head {
			head[i] = head[i][1:]
		}
	}
	if len(head) == 0 || len(head[0]) < 2 {
		if o.Declared {
			return nil, errors.New("the first row has too few cells for a matrix; check the file, or give `delimiter`")
		}
		return nil, nil
	}
	top := head[0]
	hasCorner, rows := m.findLabels(head, o)
	s, fits := m.survey(rows, whole)
	switch {
	case o.Declared:
		return m, nil
	case !fits:
		return nil, nil
	case s.isMirrored && (s.hasNames || isWord(top[0]) && m.width > 2):
		return m, nil // Reading it names any cell that is no number.
	case m.columns != nil && m.width < manyColumns && o.HasEnds(top) && !isSeries(m.columns):
		return nil, nil
	case hasCorner && s.hasNames && s.areBinary:
		return m, nil
	case s.strays > 0:
		return nil, nil
	case hasCorner && (s.looksSparse() || s.hasNames && m.width > 2 || s.haveFractions && (s.hasNames || s.isSquare)),
		(isCounted || m.width >= manyColumns || s.isSymmetric && (s.haveFractions || s.hasZeroDiagonal)) &&
			s.isSquare && s.looksSparse():
		return m, nil
	case hasCorner && s.hasNames,
		m.columns != nil && s.hasNames && len(rows) > 2 && (s.areBinary || m.width > 2 && isSeries(m.columns)),
		m.width > 2 && (m.columns != nil || !m.hasLabels || s.isSquare || m.width > 3) && s.looksSparse():
		return nil, errUnsure
	}
	return nil, nil
}

// findLabels returns whether the first row leaves room for a column of labels, and the rows below the header.
func (m *Layout) findLabels(head [][]string, o Options) (hasCorner bool, rows [][]string) {
	top, rows := head[0], head
	isNumbering := isSeries(top) && (len(head) == len(top)+1 || len(top) >= manyColumns)
	looksLikeHeader := top[0] == "" || slices.ContainsFunc(top[1:], isWord) || isNumbering ||
		isWord(top[0]) && len(top) > 3 && isSeries(top[1:])
	if m.width = len(top); o.Header || looksLikeHeader && !o.NoHeader {
		m.columns, m.skip, rows = slices.Clone(trimmed(top)), m.skip+1, head[1:]
		m.width = len(m.columns)
	}
	// R and aligned text leave out the corner.
	isShort := m.columns != nil && top[0] != "" && len(rows) > 0 && len(trimmed(rows[len(rows)-1])) == m.width+1
	hasCorner = isShort || m.columns != nil && top[0] == ""
	m.hasLabels = hasCorner || slices.ContainsFunc(rows, func(row []string) bool { return isWord(row[0]) }) ||
		m.columns != nil && isWord(top[0]) && len(rows) != m.width && len(rows) > 2 && areDistinct(firstFields(rows))
	if m.hasLabels && !isShort && m.width > 0 {
		if m.width--; m.columns != nil {
			m.columns = m.columns[1:]
		}
	}
	return hasCorner, rows
}

// survey is what the first rows have in common.
type survey struct {
	rows, width int
	// strays counts the cells that are no numbers, and zeros those that are 0 or empty in each column.
	strays int
	zeros  []int
	// isMirrored means that the rows have labels of the columns, and hasNames that some are not numbers.
	isMirrored, hasNames bool
	// haveFractions is about the first two columns, which would otherwise be the ends.
	areBinary, haveFractions               bool
	isSquare, isSymmetric, hasZeroDiagonal bool
}

// survey fails if the rows do not have the shape of the matrix, or are mostly words.
func (m *Layout) survey(rows [][]string, whole bool) (s survey, fits bool) {
	if m.width < 2 || len(rows) == 0 || len(rows) < 2 && m.width < wide {
		return s, false
	}
	isSquare := len(rows) == m.width || !whole && m.width > wide && len(rows) < m.width
	s = survey{rows: len(rows), width: m.width, zeros: make([]int, m.width), areBinary: true}
	s.isSquare, s.isSymmetric, s.hasZeroDiagonal = isSquare, isSquare, isSquare
	if m.hasLabels {
		labels := slices.DeleteFunc(firstFields(rows), totals.MatchString)
		isOther := func(label string) bool { return !slices.Contains(m.columns, label) }
		s.isMirrored = len(labels) > 1 && !slices.ContainsFunc(labels, isOther)
		s.hasNames = slices.ContainsFunc(labels, isWord)
		if !areDistinct(labels) && (len(labels) > m.width || !s.isMirrored) {
			return s, false
		}
	}
	var fractions [2]bool
	for i, row := range rows {
		if !m.allows(m.cellsOf(row), i) {
			return s, false
		}
		for j := range m.width {
			x, kind := m.cellAt(row, j)
			if kind == word {
				s.strays++
			} else if x == 0 && (kind == number || m.columns != nil) {
				s.zeros[j]++
			}
			if s.isSymmetric && j < len(rows) {
				mirror, _ := m.cellAt(rows[j], i)
				s.isSymmetric = x == mirror
			}
			if j < len(fractions) && x != float64(int64(x)) {
				fractions[j] = true
			}
			s.areBinary = s.areBinary && (x == 0 || x == 1)
			s.hasZeroDiagonal = s.hasZeroDiagonal && (i != j || x == 0)
		}
	}
	s.haveFractions = fractions[0] && fractions[1]
	return s, 3*s.strays < m.width*len(rows)
}

// looksSparse reports whether numbers look like a matrix and not like edges: they are all 0 or 1, or mostly
// 0, or a square that is symmetric or has zeros on its diagonal.
func (s survey) looksSparse() bool {
	endsInZero := s.zeros[s.width-1] > 0 // A weight or a time seldom is.
	zeros := 0
	for _, n := range s.zeros {
		zeros += n
	}
	areMostlyZeros := 2*zeros >= s.width*s.rows && 3*min(s.zeros[0], s.zeros[1]) >= s.rows
	return s.areBinary && (s.width > 3 || endsInZero && s.rows > 2) ||
		s.width > 2 && (s.hasZeroDiagonal || s.isSymmetric && s.haveFractions) ||
		s.width > 3 && (s.isSymmetric || areMostlyZeros && (s.width >= 10 || endsInZero))
}

func (m *Layout) cellsOf(row []string) []string {
	if m.hasLabels {
		return row[1:]
	}
	return row
}

// allows reports whether row i, from 0, may have these cells. A row with a label may stop at the diagonal.
func (m *Layout) allows(cells []string, i int) bool {
	stopsAtDiagonal := m.hasLabels && m.columns != nil && (len(cells) == i || len(cells) == i+1)
	return len(trimmed(cells)) <= m.width && (len(cells) >= m.width || stopsAtDiagonal || m.isPHYLIP)
}

type cellKind int

const (
	missing cellKind = iota
	number
	tick // yes or no
	word
)

func (m *Layout) cellAt(row []string, j int) (float64, cellKind) {
	if cells := m.cellsOf(row); j < len(cells) {
		return parseCell(cells[j], m.hasLabels && m.columns != nil)
	}
	return 0, missing
}

// parseCell reads a cell. Only a labelled matrix may have x and yes, which are common vertices.
func parseCell(field string, isLabelled bool) (float64, cellKind) {
	switch field {
	case "0":
		return 0, number
	case "", "NA", "N/A", "n/a", "<NA>", "#N/A", "NULL", "null", `\N`, "NaN", "nan", "-nan", "None", "-", "?", "Inf", "inf":
		return 0, missing
	case "FALSE", "False", "false":
		return 0, tick
	case "TRUE", "True", "true":
		return 1, tick
	case "x", "X", "yes", "Yes", "✓":
		if isLabelled {
			return 1, tick
		}
	case "no", "No":
		if isLabelled {
			return 0, tick
		}
	}
	if x, ok := ruleset.ParseNumber(strings.Replace(field, ",", ".", 1)); ok {
		return x, number
	}
	return 0, word
}

func isWord(field string) bool {
	_, kind := parseCell(field, false)
	return kind == word
}

// isTitle reports whether a row has only one value.
func isTitle(row []string) bool {
	row = trimmed(row)
	return len(row) == 0 || len(trimmed(row[:len(row)-1])) == 0
}

func trimmed(row []string) []string {
	for len(row) > 0 && row[len(row)-1] == "" {
		row = row[:len(row)-1]
	}
	return row
}

func firstFields(rows [][]string) (fields []string) {
	for _, row := range rows {
		fields = append(fields, row[0])
	}
	return fields
}

func areDistinct(labels []string) bool {
	return !slices.Contains(labels, "") && len(slices.Compact(slices.Sorted(slices.Values(labels)))) == len(labels)
}

// isSeries reports whether three or more labels go on as 0, 1, 2 or V1, V2, V3 do.
func isSeries(labels []string) bool {
	if len(labels) < 3 {
		return false
	}
	prefix := strings.TrimRight(labels[0], "0123456789")
	first, err := strconv.Atoi(labels[0][len(prefix):])
	for i, label := range labels {
		if err != nil || label != prefix+strconv.Itoa(first+i) {
			return false
		}
	}
	return true
}

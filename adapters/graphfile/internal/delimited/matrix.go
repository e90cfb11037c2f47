package delimited

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/ruleset"
)

// matrix is the layout of a table in which each cell that is not zero is an edge between its row and
// its column.
type matrix struct {
	// columns are their labels, or nil. hasLabels means that each row starts with its own.
	columns   []string
	hasLabels bool
	width     int // in cells
	skip      int // lines before the cells
	// fits means that the labels or the cells bear the matrix out, and isSure that the labels do.
	fits, isSure bool
	// isPossible means that it is at least as likely as some other choice of two columns.
	isPossible bool
}

// cellValue reads a cell, of which any missing value is 0. Only a labelled matrix may have ticks, since x is a common vertex.
func cellValue(field string, isLabelled bool) (float64, bool) {
	switch field {
	case "0", "", "FALSE", "False", "false", "Inf", "inf":
		return 0, true
	case "1", "TRUE", "True", "true":
		return 1, true
	case "x", "X", "yes", "Yes", "✓":
		return 1, isLabelled
	case "no", "No":
		return 0, isLabelled
	}
	if isMissingMark(field) {
		return 0, true
	}
	return ruleset.ParseNumber(strings.Replace(field, ",", ".", 1))
}

func isNotCell(field string) bool {
	_, ok := cellValue(field, false)
	return !ok
}

func (m *matrix) isLabelled() bool { return m.hasLabels && m.columns != nil }

func areDistinct(labels []string) bool {
	return !slices.Contains(labels, "") && len(slices.Compact(slices.Sorted(slices.Values(labels)))) == len(labels)
}

// findMatrix returns how the rows would be a matrix, or nil if they cannot be one.
func findMatrix(rows []row, whole bool, header Choice) *matrix {
	m := &matrix{}
	for i := 0; i < maxTitleRows && isAboveMatrix(rows); i++ {
		m.skip, rows = rows[0].lastLine, rows[1:]
	}
	if len(rows) == 0 || rows[0].width < 2 {
		return nil
	}
	top, corner := rows[0].fields, rows[0].fields[0]
	isSeries := len(top) > 2 && countsUp(top[1:])
	isFirst := corner == "0" || corner == "1"
	isNumbering := isSeries && isInteger(corner) && countsUp(top) &&
		(len(rows) == len(top)+1 && (isFirst || len(top) > 3) || isFirst && len(top) >= manyRows)
	isMirrored := header != No && mirrorsLabels(rows) // Then a label that is empty or repeated is an error.
	hasHeader := header == Yes || isMirrored || header == Detect && areDistinct(top[1:]) && (corner == "" || slices.ContainsFunc(top[1:], isNotCell) ||
		isNotCell(corner) && len(top) > 3 && ascend(top[1:]) || isNumbering)
	if m.width = rows[0].width; hasHeader {
		m.columns, m.width, m.skip, rows = top, len(top), rows[0].lastLine, rows[1:]
	}
	var labels []string
	for _, r := range rows {
		labels = append(labels, r.fields[0])
	}
	// R and aligned text leave out the corner.
	isShort := hasHeader && corner != "" && len(rows) > 0 && len(rows[len(rows)-1].fields) == m.width+1
	m.hasLabels = isShort || slices.ContainsFunc(labels, isNotCell) || hasHeader && (corner == "" || len(rows) != m.width && areDistinct(labels) && len(rows) > 2)
	if m.hasLabels && !isShort {
		if m.width--; hasHeader {
			m.columns = top[1:]
		}
	}
	const wide = 100 // The head of a wide matrix has only its first rows.
	if m.width < 2 || len(rows) < 2 && m.width < wide || len(rows) == 0 || m.hasLabels && !isMirrored && !areDistinct(labels) {
		return m
	}
	isSquare := len(rows) == m.width || !whole && m.width > wide && len(rows) < m.width
	cells, ok := m.surveyCells(rows, isSquare)
	if !ok {
		return m
	}
	areNames := slices.ContainsFunc(labels, func(label string) bool { return !isInteger(label) })
	hasCorner := hasHeader && (corner == "" || isShort)
	startsWithFractions := !hasHeader && profileOf(0, nil, rows).kind == fractions && profileOf(1, nil, rows).kind == fractions
	m.isPossible = m.width > 2 && (m.hasLabels && areNames || hasCorner && isSeries || startsWithFractions) ||
		hasCorner && areNames && !areFields(m.columns) || !hasHeader && isSquare && m.width > 3
	areColumns := m.isLabelled() && !slices.ContainsFunc(labels, func(l string) bool { return !slices.Contains(m.columns, l) })
	switch {
	case cells.strays > 0: // Reading it as a matrix names the cell at fault.
		m.fits, m.isPossible = areNames && (areColumns || cells.areBinary && len(rows) > 2 && !areFields(top)), false
	case areColumns && isSquare && (areNames || !hasCorner || labels[0] != "0"):
		m.fits, m.isSure = true, true
	case areFields(m.columns), !hasCorner && areFields(top):
	case m.isLabelled() && areNames && hasCorner && (corner == "" || m.width > 2) && (m.width > 2 || cells.areBinary || cells.haveFractions):
		m.fits, m.isSure = true, true
	case m.isLabelled() && areNames && len(rows) > 2 && (cells.areBinary || m.width > 2 && cells.haveManyZeros):
		m.fits = true
	case hasCorner || m.width > 2 && (!m.hasLabels || hasHeader || isSquare || m.width > 3):
		m.fits = cells.areMatrix(len(rows), hasCorner)
		m.isSure = m.fits && hasCorner
	}
	return m
}

// mirrorsLabels reports whether the first row has the same names as the first column, after the corner.
func mirrorsLabels(rows []row) bool {
	top := rows[0].fields
	if min(len(top), len(rows)) < 4 || !slices.ContainsFunc(top[1:], isNotCell) {
		return false
	}
	for i := 1; i < min(len(top), len(rows)); i++ {
		if rows[i].fields[0] != top[i] {
			return false
		}
	}
	return true
}

// ascend reports whether labels are in order, as numbers if they are numbers.
func ascend(labels []string) bool {
	return slices.IsSortedFunc(labels, func(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) })
}

// countsUp reports whether labels go on as 0, 1, 2 or V1, V2, V3 do.
func countsUp(labels []string) bool {
	prefix := strings.TrimRight(labels[0], "0123456789")
	first, err := strconv.Atoi(labels[0][len(prefix):])
	for i, label := range labels {
		if err != nil || label != prefix+strconv.Itoa(first+i) {
			return false
		}
	}
	return true
}

// isAboveMatrix reports whether the first row is a title, or the number of rows and columns below it.
func isAboveMatrix(rows []row) bool {
	if len(rows) < 3 {
		return false
	}
	first := rows[0].fields
	return len(first) == 1 && first[0] == strconv.Itoa(rows[1].width) && rows[1].width > 2 ||
		isNotCell(first[0]) && (len(first) == 1 || rows[0].apart && !rows[1].apart && isNotCell(fieldAt(rows[1].fields, 1)))
}

// areFields reports whether a header names the fields of a record, such as ends, ids and measures, and not vertices.
func areFields(names []string) bool {
	_, _, hasEnds := usualEnds(names)
	isSeries := slices.ContainsFunc(names, func(name string) bool { return strings.HasSuffix(name, "3") }) // node1, node2, node3
	fields := 0
	for _, name := range names {
		if w := words(name); isColumnWord(name) || endsIn(w, measureWords) || endsIn(w, kindWords) {
			fields++
		}
	}
	return hasEnds && len(names) < 2*manyRows && !isSeries || fields > 1 && 2*fields >= len(names)
}

// allows reports whether row i, from 0, may have so many fields, of which so many are cells before the
// empty ones at its end. A row may stop at the diagonal.
func (m *matrix) allows(fields, cells, i int) bool {
	if m.hasLabels {
		fields--
	}
	return cells <= m.width && (fields >= m.width || m.columns != nil && m.hasLabels && (fields == i || fields == i+1))
}

// cellSurvey is what the cells of the first rows have in common.
type cellSurvey struct {
	// zeros counts them in each column.
	zeros []int
	// strays counts the cells that are no numbers.
	strays int
	// haveFractions is about the first two columns, which would otherwise be the ends.
	areBinary, haveFractions               bool
	isSquare, isSymmetric, hasZeroDiagonal bool
	// haveManyZeros means a quarter of the cells, in most columns, and areMostlyZeros half of them.
	haveManyZeros, areMostlyZeros bool
}

// surveyCells fails if a row does not fit the matrix.
func (m *matrix) surveyCells(rows []row, isSquare bool) (s cellSurvey, ok bool) {
	cells := make([][]string, len(rows))
	for i, r := range rows {
		if cells[i] = r.fields; m.hasLabels {
			cells[i] = r.fields[1:]
		}
		if !m.allows(r.width, len(cells[i]), i) {
			return s, false
		}
	}
	s = cellSurvey{zeros: make([]int, m.width), areBinary: true, isSquare: isSquare, isSymmetric: isSquare, hasZeroDiagonal: isSquare}
	zeros, columnsWithZeros := 0, 0
	for i := range cells {
		for j := range m.width {
			x, ok := cellValue(fieldAt(cells[i], j), m.isLabelled())
			if !ok {
				s.strays++
				continue
			}
			if x == 0 && (m.isLabelled() || fieldAt(cells[i], j) != "") {
				if zeros, s.zeros[j] = zeros+1, s.zeros[j]+1; s.zeros[j] == 1 {
					columnsWithZeros++
				}
			}
			if s.isSymmetric && j < len(cells) {
				mirror, _ := cellValue(fieldAt(cells[j], i), true)
				s.isSymmetric = x == mirror
			}
			s.areBinary = s.areBinary && (x == 0 || x == 1)
			s.hasZeroDiagonal = s.hasZeroDiagonal && (i != j || x == 0)
			s.haveFractions = s.haveFractions || j < 2 && x != float64(int64(x))
		}
	}
	s.haveManyZeros = 4*zeros >= m.width*len(cells) && 4*columnsWithZeros >= 3*m.width && s.zeros[0] > 0
	s.areMostlyZeros = 2*zeros >= m.width*len(cells)
	return s, s.strays == 0 || m.isLabelled() && 3*s.strays < m.width*len(cells)
}

// areMatrix reports whether numbers look like a matrix and not like edges: they are all 0 or 1, or mostly
// 0, or a square that is symmetric or has zeros on its diagonal. Under an empty corner, fractions will do.
func (s cellSurvey) areMatrix(rows int, hasCorner bool) bool {
	width := len(s.zeros)
	endsInZero := s.zeros[width-1] > 0 // A weight or a time seldom is.
	switch {
	case s.areBinary && (width > 3 || endsInZero && rows > 2), hasCorner && s.isSquare && s.haveFractions:
		return true
	case width < 3:
		return false
	case s.hasZeroDiagonal, s.isSymmetric && (width > 3 || s.haveFractions):
		return true
	}
	return s.areMostlyZeros && 3*min(s.zeros[0], s.zeros[1]) >= rows && (width > 3 || hasCorner) && (width >= manyRows || endsInZero)
}

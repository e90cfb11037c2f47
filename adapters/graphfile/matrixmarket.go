package graphfile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// marketMatrix is a Matrix Market file's banner and size line.
type marketMatrix struct {
	banner        string // in lower case
	rows, columns uint64
	isComplex     bool
}

// readMatrixMarket takes each stored entry of a sparse matrix, and each nonzero of a dense one, as
// an edge.
func readMatrixMarket(l *loader) error {
	var m marketMatrix
	var first words
	for line, ok := l.in.Next(); ok; line, ok = l.in.Next() {
		if w := words(line); m.banner == "" && matrixBanner.MatchString(line) {
			m.banner = strings.ToLower(line)
		} else if w.startsWith(digits) || m.banner != "" && !w.isEmpty() && !w.startsWith("%#") {
			first = w
			break
		}
	}
	if first == "" {
		return errors.New("there is no size line, so the file is truncated or no matrix; copy it again, or give `format`")
	}
	fields, read := 3, m.readCoordinates
	if strings.Contains(m.banner, "array") {
		fields, read = 2, m.readArray
	}
	size, ok := first.counts(fields, fields)
	if !ok {
		return l.in.Errorf("%s is not the size line, which has %d numbers; add one, or give `format=edgelist`", text.Quote(string(first)), fields)
	}
	m.rows, m.columns, m.isComplex = size[0], size[1], strings.Contains(m.banner, "complex")
	if err := l.checkDeclared(m.shift(), m.columns); err != nil {
		return err
	}
	if m.shift() > 0 {
		if m.isTriangle() {
			return l.in.Errorf("the banner says symmetric, and the matrix is not square; fix one of them")
		}
		l.notes = append(l.notes, "bipartite")
	}
	if err := read(l, size[fields-1]); err != nil {
		return err
	}
	if l.graph.HasSides() {
		return l.addDeclared(m.rows, m.columns)
	}
	return l.addDeclared(m.shift() + m.columns)
}

// addEntry adds the edge of an entry, whose numbers are the rest of its line.
func (m *marketMatrix) addEntry(l *loader, row, column uint64, numbers words) error {
	names := []string{sink.Value}
	if m.isComplex {
		names = []string{"real", "imaginary"}
	}
	f := l.graph.Weights
	weight, err := numbers.score(f, names...)
	if err != nil {
		return err
	}
	l.addTwoModeEdge(row, column, m.shift(), weight)
	if l.graph.IsPlain() || row == column || !m.isTriangle() {
		return nil
	}
	// The entry also stands for its mirror image, which is another edge or has another weight.
	isNegated := f.Name != "" && (strings.Contains(m.banner, "skew") || f.Name == "imaginary" && strings.Contains(m.banner, "hermitian"))
	if isNegated && !numbers.isEmpty() {
		weight = 0 - weight
	}
	if isNegated || l.graph.HasSides() {
		l.graph.NumberedEdge(column, row, weight)
	}
	return nil
}

// shift is what a column adds to its number to become a vertex.
func (m *marketMatrix) shift() uint64 {
	if m.rows == m.columns {
		return 0
	}
	return m.rows
}

func (m *marketMatrix) hasValues() bool {
	return slices.ContainsFunc([]string{"real", "double", "integer", "complex"}, func(field string) bool { return strings.Contains(m.banner, field) })
}

func (m *marketMatrix) isTriangle() bool {
	return strings.Contains(m.banner, "hermitian") ||
		strings.Contains(m.banner, "symmetric") && !strings.Contains(m.banner, "unsymmetric") && !strings.Contains(m.banner, "asymmetric")
}

func (m *marketMatrix) readCoordinates(l *loader, entries uint64) error {
	var found uint64
	for line, ok := l.nextData(); ok; line, ok = l.nextData() {
		if found++; found > entries {
			return l.in.Errorf("there are more entries than the %d declared; fix the size line, or give `format=edgelist` if there is none", entries)
		}
		u, v, err := line.edge(m.rows, m.columns)
		if err != nil {
			return l.in.Errorf("%w", err)
		}
		if l.in.Unended() && line.isEmpty() && m.hasValues() {
			return l.in.Errorf("the last entry has no value, so the file looks truncated; copy it again")
		}
		if err := m.addEntry(l, u, v, line); err != nil {
			return l.in.Errorf("%w", err)
		}
	}
	if found < entries {
		return truncated("entries", entries, found)
	}
	return nil
}

// readArray reads values column by column: all of them, or the lower triangle.
func (m *marketMatrix) readArray(l *loader, columns uint64) error {
	triangle, skew, parts := m.isTriangle(), strings.Contains(m.banner, "skew"), 1
	if m.isComplex {
		parts = 2
	}
	var line words
	for column := uint64(1); column <= columns && m.rows > 0; column++ {
		row := uint64(1)
		if skew {
			row = column + 1
		} else if triangle {
			row = column
		}
		for ; row <= m.rows; row++ {
			nonzero, numbers := false, ""
			for range parts {
				if line.isEmpty() {
					line, _ = l.nextData()
				}
				word := line.next()
				if word == "" {
					return fmt.Errorf("the values end in column %d of %d, so the file looks truncated; copy it again", column, columns)
				}
				value, err := strconv.ParseFloat(word, 64)
				if err != nil && !errors.Is(err, strconv.ErrRange) {
					return l.in.Errorf("%s is not a number; fix the line", text.Quote(word))
				}
				nonzero = nonzero || value != 0
				if l.graph.Weights.IsWanted() {
					numbers += " " + word
				}
			}
			if !nonzero && l.graph.Weights.Option != "distance" { // A distance of 0 is the best pair.
				continue
			}
			if err := m.addEntry(l, row, column, words(numbers)); err != nil {
				return l.in.Errorf("%w", err)
			}
		}
	}
	if _, more := l.nextData(); more || !line.isEmpty() {
		return l.in.Errorf("there are more values than the matrix holds; fix the size line")
	}
	return nil
}

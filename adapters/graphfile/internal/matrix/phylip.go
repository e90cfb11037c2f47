package matrix

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// phylip is the shape of a matrix in PHYLIP's format: a count, and then a name and its numbers in each row. The first
// row has so many numbers, and each of the others has step more: they make a square, or either of its triangles.
type phylip struct {
	size, first, step int
}

var errNoCount = errors.New("the first line is not the number of rows; add it, or give `format`")

// rows reads the count, and yields the rows. It checks each against the shape that the first two have.
func (p *phylip) rows(in *text.Reader) iter.Seq2[[]string, error] {
	return func(yield func([]string, error) bool) {
		i := -1
		for row := range phylipRows(in) {
			var err error
			switch cells := len(row) - 1; {
			case i < 0:
				if p.size, err = strconv.Atoi(row[0]); err != nil || cells > 0 || p.size < 1 {
					err = errNoCount
				}
			case i == 0:
				if p.first = cells; cells <= 1 {
					p.step = 1
				}
			case i == 1 && p.step == 0 && cells < p.first:
				p.step = -1
			}
			isKnown := p.first <= 1 || p.first == p.size || p.first == p.size-1 && (i == 0 || p.step < 0)
			if i >= 0 && (!isKnown || len(row)-1 != p.first+i*p.step) {
				err = fmt.Errorf("%s has %d numbers, which fits no square or triangle of %d rows; fix the row, "+
					"or put tabs after names that hold spaces", text.Quote(row[0]), len(row)-1, p.size)
			}
			if i++; (i > 0 || err != nil) && !yield(row, err) {
				return
			}
		}
	}
}

// phylipRows splits lines at tabs if they have any, and joins those of a row that is wrapped.
func phylipRows(in *text.Reader) iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		var row []string
		for line, ok := in.Next(); ok; line, ok = in.Next() {
			fields := strings.Fields(line)
			if len(fields) == 0 || row == nil && fields[0][0] == '#' {
				continue
			}
			if line[0] <= ' ' && len(row) > 1 && !slices.ContainsFunc(fields, isWord) {
				row = append(row, fields...)
				continue
			}
			if row != nil && !yield(row) {
				return
			}
			name, rest, hasTab := strings.Cut(strings.TrimSpace(line), "\t")
			if !hasTab {
				end := len(fields)
				for end > 1 && !isWord(fields[end-1]) {
					end--
				}
				name, rest = strings.Join(fields[:end], " "), strings.Join(fields[end:], " ")
			}
			row = append([]string{strings.TrimSpace(name)}, strings.Fields(rest)...)
		}
		if row != nil {
			yield(row)
		}
	}
}

// IsPHYLIP reports whether the text starts with a count and rows that fit it. Rows of whole numbers alone, two or three
// in each, are edges below their count.
func IsPHYLIP(in *text.Reader) bool {
	const enough = 3
	head, whole := in.Head()
	p, rows, hasNames := &phylip{}, 0, false
	for row, err := range p.rows(head) {
		if err != nil || slices.ContainsFunc(row[1:], isWord) {
			return false
		}
		hasNames = hasNames || isWord(row[0])
		if rows++; rows == enough {
			break
		}
	}
	return rows > 1 && (hasNames || p.size > 3 || p.step != 0 && rows == enough) || !whole && p.size > wide && rows < 2
}

// ReadPHYLIP adds the matrix to graph. null is as in [Options].
func ReadPHYLIP(in *text.Reader, graph *sink.Sink, null []string) error {
	p, m, count := &phylip{}, &Layout{null: null, hasLabels: true, isPHYLIP: true}, 0
	graph.Position = func() string { return "row " + strconv.Itoa(max(count, 1)) }
	return m.Read(func(yield func([]string, error) bool) {
		for row, err := range p.rows(in) {
			count++
			if m.width, m.isUpper = p.size, p.step < 0 || p.step == 0 && p.first < p.size; !yield(row, err) {
				return
			}
		}
		m.width = p.size
	}, in, graph)
}

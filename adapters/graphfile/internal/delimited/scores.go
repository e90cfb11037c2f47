package delimited

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

func decimalMarks(delimiter string) sink.DecimalMarks {
	if delimiter == ";" {
		return sink.CommaUsually
	}
	return sink.PointUsually
}

// scoreColumn returns the column that a score is named by, and declares it to the field.
func scoreColumn(names []string, f *sink.Field) (int, error) {
	c, err := chosenColumn(names, f.Option, f.Name)
	if err != nil {
		return -1, err
	}
	if c < len(names) && names[c] == f.Name && slices.Contains(names[c+1:], f.Name) {
		return -1, fmt.Errorf("two columns are called %s; give `%s` the number of one, from 1", text.Quote(f.Name), f.Option)
	}
	f.Declare(f.Name)
	return c, nil
}

// chooseWeight finds the column of the weights. Without a header the name may instead be value, or a
// key of NetworkX's dictionaries, which only each row can tell.
func (r *reader) chooseWeight() (err error) {
	f := r.graph.Weights
	f.Marks, r.weight = decimalMarks(r.delimiter), -1
	if f.Name == "" || r.header == nil && column(r.names, f.Name) < 0 && !isInteger(f.Name) {
		return nil
	}
	if r.weight, err = scoreColumn(r.names, f); err != nil {
		return err
	}
	r.widest = len(r.names)
	for _, row := range r.head {
		r.widest = max(r.widest, len(row.fields))
	}
	switch {
	case r.weight == r.from || r.weight == r.to:
		return fmt.Errorf("column %d is an end of the edge; give `%s` another, or choose the ends with `from` and `to`", r.weight+1, f.Option)
	case r.weight >= r.widest && len(r.head) > 0:
		return fmt.Errorf("the first rows have %d columns, so there is no column %d; give `%s` one that they have", r.widest, r.weight+1, f.Option)
	}
	return nil
}

// weigh returns the weight of the edge in a row.
func (r *reader) weigh(line string, fields []string) (float64, error) {
	f := r.graph.Weights
	if !f.IsWanted() || f.Name == "" && r.rows > maxProfiledRows { // Rows with only ends never fill the sample.
		return 0, nil
	}
	if r.weight >= 0 {
		if err := cmp.Or(r.checkWidth(fields), r.checkGap(line, fields)); err != nil {
			return 0, err
		}
		return f.Read(sink.Attribute{Name: f.Name, Text: fieldAt(fields, r.weight)})
	}
	r.attributes = r.attributes[:0]
	if start := dictionaryStart(line); r.header == nil && start >= 0 {
		var isClosed bool
		if r.attributes, _, isClosed = sink.AppendPairs(r.attributes, line[start:]); !isClosed && f.Name != "" {
			return 0, errors.New("the attributes have no closing brace; mend the line")
		}
		return f.Read(r.attributes...)
	}
	if f.Name == sink.Value && len(fields) > 3 {
		return 0, fmt.Errorf("the row has %d columns, so value could be any of several; give `%s` the number of one, from 1", len(fields), f.Option)
	}
	for c, field := range fields {
		if c == r.from || c == r.to {
			continue
		}
		name := fieldAt(r.names, c)
		if r.header == nil && len(fields) == 3 && (name == "" || f.Name == sink.Value) {
			name = sink.Value
		} else if name == "" {
			name = strconv.Itoa(c + 1)
		}
		r.attributes = append(r.attributes, sink.Attribute{Name: name, Text: field})
	}
	return f.Read(r.attributes...)
}

// checkWidth refuses a row whose weight may have moved or been cut in two, by a delimiter within a
// name or by a decimal comma.
func (r *reader) checkWidth(fields []string) error {
	width := len(r.names)
	byNumber := column(r.names, r.graph.Weights.Name) < 0
	if byNumber && r.header != nil && min(r.from, r.to) > 0 {
		width = max(width, len(r.first)) // R writes no name for its column of row numbers.
	}
	switch {
	case len(fields) > width && (!byNumber || r.header != nil && r.delimiter != Blanks):
	case r.delimiter == "," && r.header == nil && min(len(fields), len(r.first)) > r.weight && len(fields) != len(r.first):
		width = len(r.first)
	default:
		return nil
	}
	return errWidth(len(fields), width, r.graph.Weights.Option)
}

var gap = regexp.MustCompile(`\S[ \t]{2,}\S`)

// checkGap refuses a short row in which a run of blanks may hide an empty field, since the columns
// after that would move up, and another would be taken for the weight.
func (r *reader) checkGap(line string, fields []string) error {
	if r.delimiter != Blanks || len(fields) >= r.widest || len(fields) <= 2 || !gap.MatchString(line) {
		return nil
	}
	return fmt.Errorf("the row has %d columns and not %d, and a gap that may be an empty one, so its %s may be misread; "+
		"fill every column, or part them with tabs and give `delimiter=tab`", len(fields), r.widest, r.graph.Weights.Option)
}

func errWidth(got, want int, option string) error {
	return fmt.Errorf("the row has %d columns and not %d, so its %s may be misread; quote any name or number that holds the delimiter", got, want, option)
}

// dictionaryStart returns where the attributes that NetworkX writes in braces start, or -1.
func dictionaryStart(line string) int {
	for i := 1; i+1 < len(line); i++ {
		if line[i] == '{' && strings.IndexByte(`'"}`, line[i+1]) >= 0 && strings.IndexByte(" \t,;|\"", line[i-1]) >= 0 {
			return i
		}
	}
	return -1
}

func fieldAt(fields []string, c int) string {
	if c < 0 || c >= len(fields) {
		return ""
	}
	return fields[c]
}

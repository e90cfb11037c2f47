// Package typed is the form in which Parquet, xlsx and JSON hand over the rows of a table, so that one set
// of rules finds the ends and the scores in all of them, and a string is never taken for a number.
package typed

import "strconv"

// Kind says which field of a [Cell] holds its value.
type Kind uint8

// The values of a Kind.
const (
	// Null is a missing value, and the zero Cell.
	Null Kind = iota
	// String is Text that the file calls a string. Dates, times and booleans are strings too: 2024-03-01,
	// 2024-03-01T10:00:00Z, true.
	String
	// Untyped is Text that is read as a field of CSV is: a number as JSON spells it, or a decimal.
	Untyped
	// Integer is in Int.
	Integer
	// Float is in Float. NaN is a missing value.
	Float
	// Unusable is an error if its column is used, such as a formula that was never calculated. Text has the
	// cause and the remedy.
	Unusable
)

// Cell is one value of a row.
type Cell struct {
	Text  string
	Int   int64
	Float float64
	Kind  Kind
}

// String spells the value as CSV would.
func (c Cell) String() string {
	switch {
	case c.Kind == Integer:
		return strconv.FormatInt(c.Int, 10)
	case c.Kind == Unusable:
		return "#VALUE!"
	case c.Kind != Float:
		return c.Text
	case c.Float != c.Float:
		return ""
	case -1e21 < c.Float && c.Float < 1e21:
		return strconv.FormatFloat(c.Float, 'f', -1, 64)
	}
	return strconv.FormatFloat(c.Float, 'g', -1, 64)
}

// Part passes a run of rows to yield, until that returns false. It may use the slice again after the
// call, but never changes a cell's Text. Cells that a row lacks at its end are null. An empty row is
// passed too, since messages count the rows.
type Part func(yield func(row []Cell) bool) error

// Table is the rows of one file.
type Table struct {
	// Names are those of the columns, or nil if a header may be among the rows, as in a workbook.
	Names []string
	// HasLists means that the last columns hold the elements of lists, one in each row. Any of them could be an end.
	HasLists bool
	// Parts hold the rows in order. Each is called once, and several may run at the same time.
	Parts []Part
	// Unused marks the columns whose cells may be left null from now on. It is nil at first. It is set
	// once, within a call of yield, while no other part is running.
	Unused []bool
}

package xlsx

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Excel's own limits.
const (
	maxRows    = 1 << 20
	maxColumns = 1 << 14
)

// sheetReader collects the cells of one row.
type sheetReader struct {
	*Workbook
	yield func([][]byte) bool
	// rows is the number of rows that have been passed on.
	rows int
	// width is that of the widest row so far. A sheet does not store the empty cells at the end of the others.
	width int
	cells [][]byte
	// These are of the cell that the reader is within.
	column      int
	kind, style string
	hasFormula  bool
	warning     string
}

// Rows passes each row of a sheet to yield, the empty ones too, until it returns false. A cell is as
// the workbook stores it, not as it shows it, except for a date. The warning may be empty.
func (w *Workbook) Rows(sheet Sheet, yield func(cells [][]byte) bool) (warning string, err error) {
	r := &sheetReader{Workbook: w, yield: yield}
	err = w.scan(sheet.part, r.visit)
	return r.warning, err
}

func (r *sheetReader) visit(e element) error {
	switch {
	case e.is("row"):
		number, err := strconv.Atoi(cmp.Or(e.attribute("r"), strconv.Itoa(r.rows+1)))
		if err != nil || number <= r.rows || number > maxRows {
			return damaged("a row is out of order, or past the last that a sheet can have")
		}
		for r.cells, r.column = r.cells[:0], -1; r.rows+1 < number; r.rows++ {
			if !r.yield(nil) {
				return errStop
			}
		}
	case e.is("c"):
		previous := r.column
		r.column, r.kind, r.style, r.hasFormula = previous+1, e.attribute("t"), e.attribute("s"), false
		if reference := e.attribute("r"); reference != "" {
			r.column = columnOf(reference)
		}
		if r.column <= previous || r.column >= maxColumns || r.column < len(r.cells) {
			return damaged(fmt.Sprintf("a cell of row %d is out of order", r.rows+1))
		}
	case e.is("mergeCell"):
		cells := e.attribute("ref")
		if first, last, _ := strings.Cut(cells, ":"); rowOf(first) != rowOf(last) && r.warning == "" {
			r.warning = fmt.Sprintf("the cells %.40q are merged, and only their first row has the value; if it is an end or a score, unmerge them and fill each row", cells)
		}
	case e.is("f"):
		r.hasFormula = true
	case e.isEnd && e.name == "c":
		value, err := r.value(string(e.text))
		if value != "" {
			r.cells = append(r.cells, make([][]byte, max(0, r.column-len(r.cells)))...)
			r.cells = append(r.cells, []byte(value))
		}
		return err
	case e.isEnd && e.name == "row":
		if r.width = max(r.width, len(r.cells)); len(r.cells) > 0 {
			r.cells = append(r.cells, make([][]byte, r.width-len(r.cells))...)
		}
		if r.rows++; !r.yield(r.cells) {
			return errStop
		}
	}
	return nil
}

func rowOf(reference string) string { return strings.TrimLeftFunc(reference, unicode.IsLetter) }

// columnOf returns 0 for A1, and 27 for AB1.
func columnOf(reference string) (column int) {
	for _, c := range strings.ToUpper(reference) {
		if c < 'A' || c > 'Z' || column > maxColumns {
			break
		}
		column = 26*column + int(c-'A') + 1
	}
	return column - 1
}

func (r *sheetReader) value(text string) (string, error) {
	switch {
	case r.kind == "e", text == "" && r.hasFormula && r.kind != "str":
		if r.warning == "" {
			r.warning = fmt.Sprintf("row %d: a formula that failed or was never computed is read as an empty cell; if it is an end or a score, mend it and save the workbook in a spreadsheet", r.rows+1)
		}
		return "", nil
	case text == "":
		return "", nil
	case r.kind == "s":
		i, err := strconv.Atoi(strings.TrimSpace(text))
		if err != nil || i < 0 || i >= len(r.strings) {
			return "", damaged(fmt.Sprintf("row %d names a string that is not there", r.rows+1))
		}
		return strings.TrimSpace(r.strings[i]), nil
	case r.kind == "b":
		return strings.ToUpper(strconv.FormatBool(text == "1")), nil
	case r.kind == "" || r.kind == "n":
		return r.number(strings.TrimSpace(text)), nil
	}
	return strings.TrimSpace(unescape(text)), nil
}

func (r *sheetReader) number(text string) string {
	f, err := strconv.ParseFloat(text, 64)
	style, _ := strconv.Atoi(r.style)
	switch {
	case err != nil:
	case style >= 0 && style < len(r.isDate) && r.isDate[style]:
		epoch := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
		if r.starts1904 {
			epoch = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
		}
		date := time.Unix(epoch.Unix()+int64(math.Round(f*24*60*60)), 0).UTC()
		return strings.TrimSuffix(date.Format(time.DateTime), " 00:00:00")
	case f == math.Trunc(f) && math.Abs(f) <= 1<<53 && strings.ContainsAny(text, ".eE"):
		return strconv.FormatInt(int64(f), 10)
	}
	return text
}

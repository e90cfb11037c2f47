package xlsx

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/typed"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/xmlwalk"
)

const (
	// maxRows and maxColumns are Excel's own limits.
	maxRows    = 1 << 20
	maxColumns = 1 << 14
	// A sheet stores no empty cells. Its rectangle may have freeCells, and cellsPerValue more for each value.
	freeCells     = 32 << 20
	cellsPerValue = 250
)

// place is that of a cell, from 1.
type place struct{ row, column int32 }

type placedCell struct {
	place
	typed.Cell
}

// sheet holds all the values of one, in order, since the list of merged cells comes after them.
type sheet struct {
	*Workbook
	cells []placedCell
	width int32
	// merged has the last place of each range, by its first.
	merged map[place]place

	// These are of the cell that is being read.
	at          place
	kind, style string
	hasFormula  bool
}

// Read returns the rows of a sheet. A cell is as the workbook stores it, not as it shows it, except for a date.
func (w *Workbook) Read(chosen Sheet) (*typed.Table, error) {
	s := &sheet{Workbook: w, merged: map[place]place{}}
	if err := w.scan(chosen.part, s.visit); err != nil {
		return nil, err
	}
	if n := len(s.cells); n > 0 && int64(s.cells[n-1].row)*int64(s.width) > freeCells+cellsPerValue*int64(n) {
		return nil, errors.New("the sheet has a few values far from the others; delete them, or save the table as CSV")
	}
	return &typed.Table{Parts: []typed.Part{s.rows}}, nil
}

func (s *sheet) visit(tag *xmlwalk.Tag, text []byte) error {
	switch {
	case tag.Starts("row"):
		number, err := strconv.Atoi(cmp.Or(tag.Attribute("r"), strconv.Itoa(int(s.at.row)+1)))
		if err != nil || number <= int(s.at.row) || number > maxRows {
			return errors.New("a row is out of order, or past the last that a sheet can have")
		}
		s.at = place{row: int32(number)}
	case tag.Starts("c"):
		column := cmp.Or(placeOf(tag.Attribute("r")).column, s.at.column+1)
		if column <= s.at.column || column > maxColumns || s.at.row == 0 {
			return fmt.Errorf("a cell of row %d is out of order", s.at.row)
		}
		s.at.column, s.kind, s.style, s.hasFormula = column, tag.Attribute("t"), tag.Attribute("s"), false
	case tag.Starts("f"):
		s.hasFormula = true
	case tag.Ends("row", "c"):
		cell, err := s.value(strings.TrimSpace(string(text)))
		if cell.Kind != typed.Null && cell != (typed.Cell{Kind: typed.String}) {
			s.cells, s.width = append(s.cells, placedCell{s.at, cell}), max(s.width, s.at.column)
		}
		return err
	case tag.Starts("mergecell"):
		first, last, _ := strings.Cut(tag.Attribute("ref"), ":")
		s.merged[placeOf(first)] = placeOf(last)
	}
	return nil
}

// placeOf reads a reference such as AB7.
func placeOf(reference string) (p place) {
	for _, c := range strings.ToUpper(reference) {
		if c >= 'A' && c <= 'Z' && p.column <= maxColumns {
			p.column = 26*p.column + c - 'A' + 1
		} else if c >= '0' && c <= '9' && p.row <= maxRows {
			p.row = 10*p.row + c - '0'
		}
	}
	return p
}

func (s *sheet) value(text string) (typed.Cell, error) {
	switch {
	case s.hasFormula && (s.isStale || text == "" && s.kind != "str"):
		return typed.Cell{Kind: typed.Unusable, Text: "a formula was never calculated; open the workbook in a spreadsheet, and save it"}, nil
	case s.kind == "e" && text != "#N/A":
		return typed.Cell{Kind: typed.Unusable, Text: fmt.Sprintf("a formula failed with %.20q; fix it", text)}, nil
	case text == "", s.kind == "e":
		return typed.Cell{}, nil
	case s.kind == "s":
		i, err := strconv.Atoi(text)
		if err != nil || i < 0 || i >= len(s.strings) {
			return typed.Cell{}, fmt.Errorf("row %d names a string that is not there", s.at.row)
		}
		return typed.Cell{Kind: typed.String, Text: s.strings[i]}, nil
	case s.kind == "b":
		text = strings.ToUpper(strconv.FormatBool(text == "1"))
	case s.kind == "" || s.kind == "n":
		return s.number(text), nil
	}
	return typed.Cell{Kind: typed.String, Text: unescape(text)}, nil
}

func (s *sheet) number(text string) typed.Cell {
	f, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return typed.Cell{Kind: typed.Untyped, Text: text}
	}
	if style, _ := strconv.Atoi(s.style); style >= 0 && style < len(s.isDate) && s.isDate[style] {
		epoch := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
		if s.starts1904 {
			epoch = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
		}
		date := time.Unix(epoch.Unix()+int64(math.Round(f*24*60*60)), 0).UTC()
		return typed.Cell{Kind: typed.String, Text: strings.TrimSuffix(date.Format(time.DateTime), " 00:00:00")}
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return typed.Cell{Kind: typed.Integer, Int: n}
	}
	return typed.Cell{Kind: typed.Float, Float: f}
}

// rows gives each cell of a merged range its value. A value that is alone in its row is a title, and fills no other.
func (s *sheet) rows(yield func([]typed.Cell) bool) error {
	row, until := make([]typed.Cell, s.width), make([]int32, s.width) // the last row of each column's value
	for cells, number := s.cells, int32(1); len(cells) > 0; number++ {
		end := slices.IndexFunc(cells, func(c placedCell) bool { return c.row > number })
		if end < 0 {
			end = len(cells)
		}
		for i := range row {
			if until[i] < number {
				row[i] = typed.Cell{}
			}
		}
		isTitle := end == 1 && slices.Max(until) < number
		for _, c := range cells[:end] {
			last := s.merged[c.place]
			if isTitle {
				last.column = 0
			}
			for i := c.column - 1; i < min(max(last.column, c.column), s.width) && until[i] < number; i++ {
				row[i], until[i] = c.Cell, max(last.row, number)
			}
		}
		if cells = cells[end:]; !yield(row) {
			break
		}
	}
	return nil
}

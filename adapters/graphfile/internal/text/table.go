package text

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/parquet"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/xlsx"
)

// This file turns the rows of any table into CSV, so that one set of rules finds the ends, the scores
// and the header in all of them.

// Rows passes the cells of each row of a table to yield, until it returns false.
type Rows func(yield func(cells [][]byte) bool) error

// OpenRows returns a reader of rows that are made from t's text, as CSV. The caller closes both readers.
func (t *Reader) OpenRows(format string, rows Rows) (*Reader, error) {
	table := &Reader{ctx: t.ctx, source: t.source}
	table.setRows(format, true, rows)
	table.want(headSize)
	if err := table.Err(); err != nil {
		table.Close()
		return nil, err
	}
	return table, nil
}

func (t *Reader) openParquet(file io.ReaderAt, size int64) error {
	// Writers put up to a million values in a page, however well they compress.
	table, err := parquet.Open(file, size, 4*freeBytes+maxRatio*t.sourceSize)
	if err != nil {
		return err
	}
	t.NoteLists(table.Width(), table.Lists)
	t.setRows("parquet", true, table.Rows)
	t.HasNames = true
	return nil
}

// NoteLists warns of the lists in a table that has no other columns to choose from, since one of them
// may be the neighbours.
func (t *Reader) NoteLists(width int, lists []string) {
	if width <= 2 && len(lists) > 0 {
		t.Warnings = append(t.Warnings, fmt.Sprintf("%s holds lists, and is left out; if they are neighbours, save one row for each edge", Quote(lists[0])))
	}
}

func (t *Reader) openWorkbook(archive *zip.Reader, sheetName string) error {
	size := new(expansion)
	workbook, err := xlsx.Open(archive, func(part *zip.File) (io.ReadCloser, error) { return t.openMember(part, size) })
	if err != nil {
		return err
	}
	sheet, others, err := workbook.Choose(sheetName)
	if err != nil {
		return err
	}
	if t.Notes = append(t.Notes, "sheet "+Quote(sheet.Name)); len(others) > 0 {
		t.Warnings = append(t.Warnings, fmt.Sprintf("read the sheet %s, and not %.60q; give `sheet` to choose", Quote(sheet.Name), others))
	}
	t.setRows("xlsx", false, func(yield func([][]byte) bool) error {
		warning, err := workbook.Rows(sheet, yield)
		t.Warnings = append(t.Warnings, warning)
		return err
	})
	return nil
}

func (t *Reader) setRows(format string, hasNulls bool, rows Rows) {
	r := &csvReader{}
	var stop func()
	r.next, stop = iter.Pull(func(yield func([]byte) bool) {
		var text []byte
		more, line := true, 0
		r.err = rows(func(cells [][]byte) bool {
			start := len(text)
			for i, cell := range cells {
				if i > 0 {
					text = append(text, ',')
				}
				if text = appendCell(text, cell, hasNulls); len(text) > MaxLine {
					break // Next refuses the line.
				}
			}
			for range bytes.Count(text[start:], []byte("\n")) {
				line++
				t.continued = append(t.continued, line+1)
			}
			if text, line = append(text, '\n'), line+1; len(text) >= headSize {
				more, text = yield(text), text[:0]
			}
			return more
		})
		if more && r.err == nil {
			r.err = io.EOF
			yield(text)
		}
	})
	t.Table, t.src, t.closers = format, t.expand(r), append(t.closers, stop)
}

// appendCell quotes whatever a reader of CSV might trim, or take for a delimiter or a comment. A table
// with nulls has no use for NA, NULL or \N as marks of a missing value, so there they are quoted too.
func appendCell(dst, cell []byte, hasNulls bool) []byte {
	couldBeMark := hasNulls && len(cell) > 0 && len(cell) <= 4 && bytes.IndexByte([]byte(`Nn\<`), cell[0]) >= 0
	if !couldBeMark && !slices.ContainsFunc(cell, func(c byte) bool { return c < '-' || c == '/' || c >= 0x7f }) {
		return append(dst, cell...)
	}
	dst = append(dst, '"')
	for i, c := range cell {
		switch {
		case c == '"':
			dst = append(dst, `""`...)
		case c != '\r':
			dst = append(dst, c)
		case i+1 == len(cell) || cell[i+1] != '\n':
			dst = append(dst, '\n')
		}
	}
	return append(dst, '"')
}

// csvReader reads the pieces of text that next makes. err is set before next first returns false.
type csvReader struct {
	next   func() ([]byte, bool)
	unread []byte
	err    error
}

func (r *csvReader) Read(p []byte) (int, error) {
	if len(r.unread) == 0 {
		var ok bool
		if r.unread, ok = r.next(); !ok {
			return 0, r.err
		}
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// Where names a line for a message: "line 7", or in a [Reader.Table] the row that it is part of.
func (t *Reader) Where(line int) string {
	if t.Table == "" {
		return "line " + strconv.Itoa(line)
	}
	before, _ := slices.BinarySearch(t.continued, line+1)
	if t.HasNames {
		before++
	}
	if line == before {
		return "the names of the columns"
	}
	return "row " + strconv.Itoa(line-before)
}

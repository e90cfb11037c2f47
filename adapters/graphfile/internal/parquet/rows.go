package parquet

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/typed"
)

// batchSize is how many values of a column are decoded at once.
const batchSize = 256

var errExpands = limitError("the Parquet file expands to more than the limit for its size; export the edges as CSV")

// cursor reads a column within one row group. values[next:] and cells[next:] are decoded and unread.
type cursor struct {
	column
	file   *file
	reader parquet.ColumnChunkValueReader
	// position is that of the column in a row.
	position, next int
	values         []parquet.Value
	cells          [batchSize]typed.Cell
	err            error
}

// readGroup yields a row with lists once for each element, which go side by side.
func (f *file) readGroup(g int, table *typed.Table, constants []constant, yield func([]typed.Cell) bool) (err error) {
	defer explain(&err)
	row := make([]typed.Cell, len(f.columns))
	for _, c := range constants {
		row = append(row, c.Cell)
	}
	isUnused := func(c *cursor) bool { return c.position < len(table.Unused) && table.Unused[c.position] }
	var cursors []*cursor
	for i, column := range f.columns {
		if c := (&cursor{column: column, file: f, position: i}); !isUnused(c) {
			c.reader = parquet.NewColumnChunkValueReader(f.RowGroups()[g].ColumnChunks()[c.index])
			defer c.reader.Close()
			cursors = append(cursors, c)
		}
	}
	if err := f.checkPages(g, cursors); err != nil {
		return err
	}
	if f.credit.Add(-max(0, min(f.RowGroups()[g].NumRows(), 1<<40))) < 0 {
		return errExpands
	}
	for i := range f.RowGroups()[g].NumRows() {
		if i%batchSize == 0 {
			cursors = slices.DeleteFunc(cursors, isUnused)
		}
		for _, c := range cursors {
			if c.next == len(c.values) && !c.fill() {
				return cmp.Or(c.err, io.ErrUnexpectedEOF)
			}
			row[c.position] = c.cells[c.next]
			c.next++
		}
		for more := true; more; {
			if !yield(row) {
				return nil
			}
			if more = false; table.HasLists {
				if more, err = nextElements(cursors, row); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// nextElements moves on in the lists of a row, and reports whether any had more.
func nextElements(cursors []*cursor, row []typed.Cell) (more bool, err error) {
	for _, c := range cursors {
		if !c.isList {
			continue
		}
		row[c.position] = typed.Cell{}
		if (c.next < len(c.values) || c.fill()) && c.values[c.next].RepetitionLevel() > 0 {
			row[c.position], more = c.cells[c.next], true
			c.next++
		}
		err = cmp.Or(err, c.err)
	}
	return more, err
}

// fill decodes a batch, whose cells share one string. It returns false at the end, or with err set.
func (c *cursor) fill() bool {
	c.values = slices.Grow(c.values[:0], batchSize)[:batchSize]
	n, err := c.reader.ReadValues(c.values)
	if c.values, c.next = c.values[:n], 0; !errors.Is(err, io.EOF) {
		c.err = err
	}
	size := n
	if c.kind == typed.String {
		for _, v := range c.values {
			size += len(v.ByteArray())
		}
	}
	if c.file.credit.Add(-int64(size)) < 0 {
		c.err = errExpands
	}
	if c.err != nil {
		c.values = nil
		return false
	}
	var text strings.Builder
	text.Grow(size - n)
	for i, v := range c.values {
		switch cell := &c.cells[i]; {
		case v.IsNull():
			*cell = typed.Cell{}
		case c.kind == typed.Integer:
			cell.Kind, cell.Int = c.kind, v.Int64()
		case c.kind == typed.Float:
			cell.Kind, cell.Float = c.kind, v.Double()
		case c.kind == typed.String:
			start := text.Len()
			text.Write(v.ByteArray())
			cell.Kind, cell.Text = c.kind, text.String()[start:]
		default:
			*cell = c.cell(v)
		}
	}
	return n > 0
}

// Package parquet reads the rows of a Parquet file as text, holding one page of each column at a time.
package parquet

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
)

// batchSize is how many values of a column are decoded at once.
const batchSize = 256

// File is an open Parquet file.
type File struct {
	// Lists names the columns that are left out, since a row may have any number of values in them.
	Lists []string

	file      *parquet.File
	data      io.ReaderAt
	columns   []*column
	maxMemory int64
}

// column reads one leaf of the schema, within one row group at a time.
type column struct {
	name   string
	index  int
	format func([]byte, parquet.Value) []byte

	reader parquet.ColumnChunkValueReader
	store  [batchSize]parquet.Value
	unread []parquet.Value
	cell   []byte
}

// limitError is a refusal of a file that may well be sound.
type limitError string

func (e limitError) Error() string { return string(e) }

// Open reads the schema. The pages that are held at one time may take maxMemory bytes.
func Open(data io.ReaderAt, size, maxMemory int64) (f *File, err error) {
	defer explain(&err)
	f = &File{data: data, maxMemory: maxMemory}
	if f.file, err = parquet.OpenFile(data, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true)); err != nil {
		return nil, err
	}
	f.addColumns(f.file.Root())
	f.putIndexFirst()
	return f, nil
}

// putIndexFirst orders and names the columns as pandas does in CSV. In Parquet it stores the labels of the rows last.
func (f *File) putIndexFirst() {
	var pandas struct {
		Index []string `json:"index_columns"`
	}
	metadata, _ := f.file.Lookup("pandas")
	_ = json.Unmarshal([]byte(metadata), &pandas) // Other writers have none, and a range of numbers has no column.
	named := map[string]bool{}
	for _, name := range pandas.Index {
		named[name] = true
	}
	var index, others []*column
	for _, c := range f.columns {
		isUnnamed := strings.HasPrefix(c.name, "__index_level_")
		if isUnnamed {
			c.name = ""
		}
		if isUnnamed || named[c.name] {
			index = append(index, c)
		} else {
			others = append(others, c)
		}
	}
	f.columns = slices.Concat(index, others)
}

func (f *File) addColumns(group *parquet.Column) {
	for _, c := range group.Columns() {
		name := strings.Join(c.Path(), ".")
		switch {
		case c.Repeated(), len(c.Columns()) == 1 && c.Columns()[0].Repeated():
			f.Lists = append(f.Lists, name)
		case c.Leaf():
			f.columns = append(f.columns, &column{name: name, index: c.Index(), format: formatOf(c.Type())})
		default:
			f.addColumns(c)
		}
	}
}

// Width returns the number of cells in a row.
func (f *File) Width() int { return len(f.columns) }

// Rows passes the names of the columns to yield, and then each row, until it returns false. A null
// is an empty cell. The cells are valid only during the call.
func (f *File) Rows(yield func(cells [][]byte) bool) (err error) {
	defer explain(&err)
	cells := make([][]byte, len(f.columns))
	for i, c := range f.columns {
		cells[i] = []byte(c.name)
	}
	if !yield(cells) {
		return nil
	}
	for g, group := range f.file.RowGroups() {
		if group.NumRows() == 0 {
			continue
		}
		if err := f.checkPages(g); err != nil {
			return err
		}
		if more, err := f.readGroup(group, cells, yield); !more {
			return err
		}
	}
	return nil
}

func (f *File) readGroup(group parquet.RowGroup, cells [][]byte, yield func([][]byte) bool) (more bool, err error) {
	for _, c := range f.columns {
		c.reader, c.unread = parquet.NewColumnChunkValueReader(group.ColumnChunks()[c.index]), nil
		defer c.reader.Close()
	}
	for range group.NumRows() {
		for i, c := range f.columns {
			if cells[i], err = c.next(); err != nil {
				return false, fmt.Errorf("column %.60q: %w", c.name, err)
			}
		}
		if !yield(cells) {
			return false, nil
		}
	}
	return true, nil
}

func (c *column) next() ([]byte, error) {
	if len(c.unread) == 0 {
		n, err := c.reader.ReadValues(c.store[:])
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		} else if n == 0 {
			return nil, io.ErrUnexpectedEOF
		}
		c.unread = c.store[:n]
	}
	value := c.unread[0]
	if c.unread, c.cell = c.unread[1:], c.cell[:0]; !value.IsNull() {
		c.cell = c.format(c.cell, value)
	}
	return c.cell, nil
}

// explain gives a failure its remedy. The library panics on some damaged files.
func explain(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%v", cause)
	}
	if _, isLimit := errors.AsType[limitError](*err); *err != nil && !isLimit {
		*err = fmt.Errorf("the Parquet file is truncated, damaged or encrypted (%.200q); copy it again, or export the edges as CSV", (*err).Error())
	}
}

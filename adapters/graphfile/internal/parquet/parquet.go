// Package parquet reads a Parquet file, or a folder of them, holding one page of each column at a time.
package parquet

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/parquet-go/parquet-go"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/typed"
)

// Limit says how many bytes a file of some size may expand to.
type Limit func(size int64) int64

// file is an open Parquet file.
type file struct {
	*parquet.File
	columns []column
	// maxMemory is for the pages of a row group. credit is what the cells may yet come to: a byte each, and their text.
	maxMemory int64
	credit    atomic.Int64
}

// column is a leaf of the schema.
type column struct {
	name   string
	index  int
	isList bool
	// kind is that of values which need no converting, or else Null.
	kind typed.Kind
	cell converter
}

// limitError is a refusal of a file that may well be sound.
type limitError string

func (e limitError) Error() string { return string(e) }

// Open reads the schema. Each row group is a part of the table.
func Open(data io.ReaderAt, size int64, limit Limit) (*typed.Table, error) {
	table := &typed.Table{}
	return table, add(table, data, size, limit, nil)
}

// constant is a column that has one value in a whole file.
type constant struct {
	name string
	typed.Cell
}

// add appends a file's rows to a table, which must have the same columns or none yet.
func add(table *typed.Table, data io.ReaderAt, size int64, limit Limit, constants []constant) (err error) {
	defer explain(&err)
	f := &file{maxMemory: limit(size) + 3*limit(0)} // Writers put up to a million values in a page, however well they compress.
	f.credit.Store(limit(size))
	f.File, err = parquet.OpenFile(data, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(64<<10))
	if err != nil {
		return err
	}
	f.addColumns(f.Root(), "")
	f.orderColumns()
	names := []string{}
	for _, c := range f.columns {
		names, table.HasLists = append(names, c.name), table.HasLists || c.isList
	}
	for _, c := range constants {
		names = append(names, c.name)
	}
	if table.Names != nil && !slices.Equal(table.Names, names) {
		return limitError("its columns differ from those of the parts before it; keep one table in the folder")
	}
	table.Names = names
	for g, group := range f.RowGroups() {
		if group.NumRows() > 0 && len(f.columns) > 0 {
			table.Parts = append(table.Parts, func(yield func([]typed.Cell) bool) error { return f.readGroup(g, table, constants, yield) })
		}
	}
	return nil
}

// addColumns names a field of a struct as in a.b. The levels that only make a list have no names, and a list of
// lists is left out.
func (f *file) addColumns(group *parquet.Column, prefix string) {
	for _, c := range group.Columns() {
		name := strings.TrimPrefix(prefix+"."+c.Name(), ".")
		if prefix != "" && len(group.Columns()) == 1 && (c.Repeated() || group.Repeated()) {
			name = prefix
		}
		if !c.Leaf() {
			f.addColumns(c, name)
		} else if c.MaxRepetitionLevel() <= 1 {
			kind, convert := kindOf(c.Type())
			f.columns = append(f.columns, column{name, c.Index(), c.MaxRepetitionLevel() == 1, kind, convert})
		}
	}
}

// orderColumns puts lists last, and pandas' index first and under the name that it has in CSV.
func (f *file) orderColumns() {
	var pandas struct {
		Index []string `json:"index_columns"`
	}
	metadata, _ := f.Lookup("pandas")
	_ = json.Unmarshal([]byte(metadata), &pandas) // Other writers have none, and a range of numbers has no column.
	var index, scalars, lists []column
	for _, c := range f.columns {
		switch {
		case strings.HasPrefix(c.name, "__index_level_"):
			c.name = ""
			index = append(index, c)
		case slices.Contains(pandas.Index, c.name):
			index = append(index, c)
		case c.isList:
			lists = append(lists, c)
		default:
			scalars = append(scalars, c)
		}
	}
	f.columns = slices.Concat(index, scalars, lists)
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

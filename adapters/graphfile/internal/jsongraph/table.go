package jsongraph

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/typed"
)

const (
	// The first headRows objects name the columns, or fewer if they hold headCells values, or as many more as it takes
	// to meet the keys that the options name.
	headRows  = 1000
	headCells = 100_000
	// maxColumns bounds the keys of those objects, since each row has a cell for every one.
	maxColumns = 1 << 14
)

// table turns records into rows.
type table struct {
	typed.Table
	columns map[string]int
	// ends has, for each column that could be an end, the first object with that key.
	ends map[int]value
	row  []typed.Cell
}

// Read reads the file. If it is rows, they go to readTable. The other layouts are added to the graph.
func (r *Reader) Read(readTable func(*typed.Table) error) error {
	var readErr error
	next, stop := iter.Pull(func(yield func(value) bool) {
		r.yield = yield
		readErr = r.readAll()
	})
	defer stop()
	t := &table{columns: map[string]int{}, ends: map[int]value{}}
	var head []value
	awaited := slices.DeleteFunc(slices.Clone(r.options.Keys), func(key string) bool { return strings.Trim(key, "0123456789") == "" })
	for cells := 0; len(head) < headRows && cells < headCells || len(awaited) > 0 && r.Layout == Objects; cells += r.values {
		record, ok := next()
		if !ok {
			break
		}
		if head = append(head, record); record.kind == '{' {
			awaited = t.addColumns(record, awaited, r.options)
		}
	}
	isMap := r.isLone && len(head) == 1 && !r.hasEnds(head[0])
	switch {
	case readErr != nil || head == nil:
		return readErr
	case r.Layout == Objects && (isMap || len(t.Names) < 2 || len(t.Names) > maxColumns):
		return errNoLayout
	}
	t.Parts = []typed.Part{func(yield func([]typed.Cell) bool) error {
		for _, record := range head {
			if more, err := t.pass(record, yield); !more {
				return err
			}
		}
		for record, ok := next(); ok; record, ok = next() {
			if more, err := t.pass(record, yield); !more {
				return err
			}
		}
		return readErr
	}}
	return readTable(&t.Table)
}

// addColumns returns the awaited keys that it has not met.
func (t *table) addColumns(record value, awaited []string, o Options) []string {
	record.eachLeaf("", func(name string, leaf value) {
		t.HasLists = t.HasLists || leaf.kind == '['
		if _, ok := t.columns[name]; ok {
			return
		}
		isName := func(key string) bool { return strings.EqualFold(key, name) }
		isUsual := slices.ContainsFunc(usualEnds, func(pair [2]string) bool { return slices.ContainsFunc(pair[:], isName) })
		if isName(o.From) || isName(o.To) || o.From == "" && (isUsual || len(t.Names) < 2) {
			t.ends[len(t.Names)] = record
		}
		t.columns[name], t.Names, awaited = len(t.Names), append(t.Names, name), slices.DeleteFunc(awaited, isName)
	})
	return awaited
}

// pass yields an object with lists once for each element, which go side by side.
func (t *table) pass(record value, yield func([]typed.Cell) bool) (more bool, err error) {
	if t.row = t.row[:0]; record.kind == '[' {
		for _, part := range record.parts {
			if part.kind == '[' {
				return false, errNoLayout
			} else if part.kind != '{' { // An object holds attributes that no row has a name for.
				t.row = append(t.row, part.cell())
			}
		}
		return yield(t.row), nil
	}
	t.row = append(t.row, make([]typed.Cell, len(t.Names))...)
	for i, length := 0, 1; i < length; i++ {
		record.eachLeaf("", func(name string, leaf value) {
			c, ok := t.columns[name]
			switch {
			case !ok:
			case leaf.kind != '[':
				t.row[c] = leaf.cell()
			case i < len(leaf.parts) && (t.Unused == nil || !t.Unused[c]):
				t.row[c], length = leaf.parts[i].cell(), max(length, len(leaf.parts))
			default:
				t.row[c] = typed.Cell{}
			}
		})
		if length*len(record.parts) > maxValues*16 {
			return false, errors.New("an object has too many keys for the length of its list; save one edge a row")
		}
		if t.markRenamed(record); !yield(t.row) {
			return false, nil
		}
	}
	return true, nil
}

// markRenamed makes an end unusable if the object lacks its key, and has another that the first object with it lacked.
func (t *table) markRenamed(record value) {
	for c, cell := range t.row {
		if cell.Kind != typed.Null {
			continue
		}
		first, isEnd := t.ends[c]
		if !isEnd || record.member(t.Names[c]).kind != 0 {
			continue
		}
		if i := slices.IndexFunc(record.parts, func(m value) bool { return first.member(m.name).kind == 0 }); i >= 0 {
			t.row[c] = typed.Cell{Kind: typed.Unusable, Text: fmt.Sprintf(
				"the object has the key %s and not %s; give every object the same keys for its ends, with null for a missing one",
				text.Quote(record.parts[i].name), text.Quote(t.Names[c]))}
		}
	}
}

func (v value) cell() typed.Cell {
	switch v.kind {
	case 0, 'n':
		return typed.Cell{}
	case '0':
		return typed.Cell{Kind: typed.Untyped, Text: v.text}
	case '{', '[':
		return typed.Cell{Kind: typed.Unusable, Text: "a list holds lists or objects; save one edge a row"}
	}
	return typed.Cell{Kind: typed.String, Text: v.text}
}

package jsongraph

import (
	"fmt"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// The first headRows objects name the columns, or fewer if they hold headCells values.
const (
	headRows  = 1000
	headCells = 100_000
)

// table turns records into rows. Objects wait in head until their keys have been passed on as the
// names of the columns, which sets columns.
type table struct {
	yield func([][]byte) bool
	// isLone means that the only record so far is an object outside any array.
	isLone bool

	head      []value
	headCells int
	columns   map[string]int
	isWarned  bool

	cells      [][]byte
	attributes []sink.Attribute
}

// add takes a record that holds size values.
func (t *table) add(record value, size int, in *text.Reader) error {
	if record.kind == '[' {
		return t.addArray(record)
	}
	if record = record.unwrapped(); t.columns != nil {
		return t.addObject(record, in)
	}
	t.isLone = t.isLone && t.head == nil
	t.head, t.headCells = append(t.head, record), t.headCells+size
	if len(t.head) < headRows && t.headCells < headCells || t.isLone && len(record.parts) < headCells {
		return nil
	} else if t.isLone {
		return errNoLayout
	}
	return t.flush(in)
}

// addArray leaves out an object, which holds attributes that no row has a name for.
func (t *table) addArray(row value) error {
	t.cells = t.cells[:0]
	for _, cell := range row.parts {
		if cell.kind == '[' {
			return errNoLayout
		} else if cell.kind != '{' {
			t.cells = append(t.cells, []byte(cell.id()))
		}
	}
	return t.pass()
}

func (t *table) flush(in *text.Reader) error {
	if t.head == nil {
		return nil
	}
	t.columns = map[string]int{}
	var lists []string
	for _, record := range t.head {
		for _, a := range record.appendAttributes(nil, "") {
			if _, ok := t.columns[a.Name]; !ok {
				t.columns[a.Name], t.cells = len(t.cells), append(t.cells, []byte(a.Name))
			}
		}
		for _, member := range record.parts {
			if member.kind == '[' && lists == nil {
				lists = []string{member.name}
			}
		}
	}
	if len(t.cells) < 2 {
		return errNoLayout
	}
	in.NoteLists(len(t.cells), lists)
	err := t.pass()
	for i := 0; i < len(t.head) && err == nil; i++ {
		err = t.addObject(t.head[i], in)
	}
	t.head, t.isLone = nil, false
	return err
}

func (t *table) addObject(record value, in *text.Reader) error {
	for i := range t.cells {
		t.cells[i] = t.cells[i][:0]
	}
	t.attributes = record.appendAttributes(t.attributes[:0], "")
	for _, a := range t.attributes {
		if i, ok := t.columns[a.Name]; ok {
			t.cells[i] = append(t.cells[i][:0], a.Text...)
		} else if !t.isWarned {
			t.isWarned = true
			in.Warnings = append(in.Warnings, fmt.Sprintf("the key %s is left out, since none of the first objects has it; if it is an end, give every object the same keys", text.Quote(a.Name)))
		}
	}
	return t.pass()
}

func (t *table) pass() error {
	if !t.yield(t.cells) {
		return errStop
	}
	return nil
}

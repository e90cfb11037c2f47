package delimited

import (
	"iter"
	"slices"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/typed"
)

// The head of a typed table ends at so many rows or cells, whichever comes first.
const (
	headRows  = 2000
	headCells = 1 << 16
)

// typedRows reads a typed table until it has the head, and goes on from there once the layout is known.
type typedRows struct {
	*typed.Table
	held    [][]typed.Cell
	isWhole bool
	// started counts the parts that the head has reached. visit takes the rest of the last of those.
	started int
	visit   func([]typed.Cell) bool
	resume  func() (struct{}, bool)
	stop    func()
	err     error
}

func startTyped(table *typed.Table) *typedRows {
	t, cells := &typedRows{Table: table}, 0
	t.resume, t.stop = iter.Pull(func(pause func(struct{}) bool) {
		for more := true; more && t.visit == nil && t.err == nil && t.started < len(t.Parts); {
			t.started++
			t.err = t.Parts[t.started-1](func(row []typed.Cell) bool {
				if t.visit != nil {
					return t.visit(row)
				}
				t.held, cells = append(t.held, slices.Clone(row)), cells+len(row)
				more = len(t.held) < headRows && cells < headCells || pause(struct{}{})
				return more
			})
		}
	})
	_, isPaused := t.resume()
	t.isWhole = !isPaused
	return t
}

func (t *typedRows) head() (head []row) {
	var r row
	visit := t.visitor(&r, 0, func(r *row) bool {
		r.fields = r.texts()
		head = append(head, *r)
		return true
	})
	for _, cells := range t.held {
		visit(cells)
	}
	return head
}

// visitor numbers rows, and passes on those after the first skip that are not empty.
func (t *typedRows) visitor(r *row, skip int, yield func(*row) bool) func([]typed.Cell) bool {
	return func(cells []typed.Cell) bool {
		// A workbook stores no empty cells, so a row is as wide as the widest so far.
		r.number, r.width = r.number+1, max(r.width, len(cells), len(t.Names))
		for len(cells) > 0 && cells[len(cells)-1].Kind == typed.Null {
			cells = cells[:len(cells)-1]
		}
		r.cells = cells
		more := len(cells) == 0 || r.number <= skip || yield(r)
		r.afterGap = len(cells) == 0 && t.Names == nil
		return more
	}
}

func (t *typedRows) pieces(skip int) iter.Seq2[piece, func()] {
	return func(yield func(piece, func()) bool) {
		more := yield(func(yield func(*row) bool) (int, error) {
			var r row
			t.visit = t.visitor(&r, skip, yield)
			if !slices.ContainsFunc(t.held, func(cells []typed.Cell) bool { return !t.visit(cells) }) {
				t.resume()
			}
			return r.number, t.err
		}, func() {})
		for _, part := range t.Parts[t.started:] {
			more = more && yield(func(yield func(*row) bool) (int, error) {
				var r row
				err := part(t.visitor(&r, 0, yield))
				return r.number, err
			}, func() {})
		}
	}
}

// texts returns the fields of a row, whether it is typed or not.
func (r *row) texts() []string {
	if r.cells == nil {
		return r.fields
	}
	fields := make([]string, len(r.cells))
	for c, cell := range r.cells {
		fields[c] = cell.String()
	}
	return fields
}

// use tells a typed table that only these columns need be decoded.
func (t *table) use(columns []int) {
	if t.typedRows == nil || t.typedRows.Names == nil {
		return
	}
	unused := make([]bool, len(t.names))
	for c := range unused {
		unused[c] = !slices.Contains(columns, c)
	}
	t.typedRows.Unused = unused
}

package delimited

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/typed"
	"github.com/nearsight/nearsight/lca"
)

// batch is what one goroutine has made of a run of rows. Its lines count from the start of their piece.
type batch struct {
	// ids has the ends in pairs. labels is empty, or has an entry for each.
	ids     []lca.Vertex
	labels  []string
	weights []float64
	// kinds has what each end is said to be, if that is watched.
	kinds []string
	// lone has the ends of the rows that lack the other.
	lone []loneEnd
	// witnesses are the first weights of each form. Only the sink, which sees them in order, can judge the forms.
	witnesses []witness
	forms     sink.Forms
	doubts
	// balance is 0 in the end if the rows, as lists of neighbours, are symmetric.
	balance uint64
	// The last batch of a piece has the number of its lines, and any error with its place.
	lines, errLine int
	err            error
}

type loneEnd struct {
	label   string
	unended bool
}

type witness struct {
	line       int
	attributes []sink.Attribute
}

const (
	// batchEnds keeps a batch within the processor's cache.
	batchEnds = 1 << 14
	// maxWitnesses bounds the rows of a batch that are shown to the sink for lack of a weight.
	maxWitnesses = 100
)

var batches = sync.Pool{New: func() any { return new(batch) }}

func newBatch() *batch {
	b := batches.Get().(*batch) //nolint:forcetypeassert // The pool holds nothing else.
	*b = batch{ids: b.ids[:0], labels: b.labels[:0], weights: b.weights[:0]}
	return b
}

// inParallel reads the pieces on all cores, and passes their batches to merge in order, with the number of lines
// before their piece.
func (e *edgeTable) inParallel(merge func(b *batch, base int) error) (err error) {
	type job struct {
		out     chan *batch
		release func()
	}
	var failed atomic.Bool
	// The graph takes one batch at a time, so more readers than this would only wait.
	jobs := make(chan job, min(runtime.GOMAXPROCS(0), 8))
	go func() {
		defer close(jobs)
		isFirst := true
		for p, release := range e.pieces() {
			if failed.Load() {
				return
			}
			j := job{make(chan *batch, 128), release}
			jobs <- j
			go e.readPiece(p, isFirst, j.out, &failed)
			isFirst = false
		}
	}()
	base := 0
	for j := range jobs {
		for b := range j.out {
			if err == nil {
				err = merge(b, base)
				failed.Store(err != nil)
			}
			base += b.lines
			batches.Put(b)
		}
		j.release()
	}
	return err
}

func (e *edgeTable) readPiece(p piece, isFirst bool, out chan<- *batch, failed *atomic.Bool) {
	defer close(out)
	b, skims := newBatch(), e.typedRows == nil && e.canSkim()
	lines, err := p(func(r *row) bool {
		if isFirst && e.sizeRow != nil && r.number == e.sizeRow.number {
			return true
		}
		if b.err = e.add(b, r); b.err != nil {
			b.errLine = r.number
			return false
		}
		if skims {
			e.skim(b, r.below)
		}
		if len(b.ids) < batchEnds {
			return true
		}
		out <- b
		b = newBatch()
		return !failed.Load()
	})
	if b.lines = lines; b.err == nil && err != nil {
		if b.err = err; e.typedRows == nil {
			b.errLine = lines
		}
	}
	out <- b
}

// add reads one row.
func (e *edgeTable) add(b *batch, r *row) error {
	if r.width != e.usualWidth || e.header == nil && len(r.fields)+len(r.cells) != r.width {
		if isEmpty, err := e.checkWidth(r); isEmpty || err != nil {
			return err
		}
	}
	if e.where != nil {
		if ok, err := e.passes(e.where, r); !ok {
			return err
		}
	}
	u, hasU, errU := e.ends[0].read(r, &b.doubts)
	v, hasV, errV := e.ends[1].read(r, &b.doubts)
	if !hasU || !hasV {
		return cmp.Or(errU, errV, e.addLone(b, r, [2]vertex{u, v}, [2]bool{hasU, hasV}))
	}
	if u.label != "" || v.label != "" {
		if err := cmp.Or(e.ends[0].checkTotal(u), e.ends[1].checkTotal(v)); err != nil {
			return err
		}
	}
	if e.hasWeight {
		weight, err := e.weigh(b, r, u.id == v.id)
		if err != nil {
			return err
		}
		b.weights = append(b.weights, weight)
	}
	if u.label != "" || v.label != "" || len(b.labels) > 0 {
		for len(b.labels) < len(b.ids) {
			b.labels = append(b.labels, "")
		}
		b.labels = append(b.labels, u.label, v.label)
	}
	b.ids = append(b.ids, u.id, v.id)
	for _, c := range e.spaces.kinds {
		kind, _ := e.text(r, c) // One that cannot be read is none.
		b.kinds = append(b.kinds, kind)
	}
	if e.mayBeLists {
		b.balance += listImbalance(r.texts())
	}
	return nil
}

// checkTotal refuses the part of [totals] that counts even in a full row: a pivot table has them in any row and column.
func (id *identifier) checkTotal(v vertex) error {
	switch label := strings.TrimPrefix(v.label, id.prefix); strings.TrimSuffix(label, ":") {
	case "Total", "TOTAL", "Totals", "Subtotal", "Grand Total", "Grand total", "Summe", "Gesamt":
		if id.CheckIDs != No {
			return id.errTotal(label, id.parts[0].column)
		}
	}
	return nil
}

func (t *table) errTotal(label string, c int) error {
	option := "where"
	if t.isBeside {
		option = "vertex-where"
	}
	return fmt.Errorf("%s looks like a total or a note, not a vertex; remove the row, or give `%s=%s` to skip it, %s",
		text.Quote(label), option, text.Quote(cmp.Or(fieldAt(t.header, c), fmt.Sprint(c+1))+"!="+label), asWritten)
}

// addLone adds the vertex of a row that lacks an end.
func (e *edgeTable) addLone(b *batch, r *row, ends [2]vertex, has [2]bool) error {
	side := slices.Index(has[:], true)
	if side < 0 {
		return nil
	}
	c := []int{e.from, e.to}[side]
	_, field := e.cell(r, c)
	if e.CheckIDs != No && (totals.MatchString(field) || r.afterGap && field != "" && !isInteger(field)) {
		return e.errTotal(field, c)
	}
	b.lone = append(b.lone, loneEnd{ends[side].String(), r.unended && len(r.fields) <= max(e.from, e.to)})
	return nil
}

// weigh returns the weight of the edge in a row. That of a self loop is never used, so it may be anything.
func (e *edgeTable) weigh(b *batch, r *row, isLoop bool) (weight float64, err error) {
	var kind typed.Kind
	var field string
	var attributes []sink.Attribute
	f := e.graph.Weights
	if e.weight >= 0 {
		kind, field = e.cell(r, e.weight)
	} else if attributes, err = e.attributes(r); err != nil {
		return 0, err
	} else if i := slices.IndexFunc(attributes, func(a sink.Attribute) bool { return a.Name == f.Name }); i >= 0 {
		field = attributes[i].Text
	}
	switch {
	case isLoop && e.weight >= 0:
		return 0, nil
	case kind == typed.Unusable:
		return 0, errors.New(field)
	case kind == typed.Integer:
		return float64(r.cells[e.weight].Int), nil
	case kind == typed.Float && !math.IsInf(r.cells[e.weight].Float, 0):
		return r.cells[e.weight].Float, nil
	case kind == typed.Float:
		field = r.cells[e.weight].String()
	}
	weight, form := f.Parse(field)
	if b.forms&form == 0 || field == "" && len(b.witnesses) < maxWitnesses {
		if e.weight >= 0 {
			attributes = []sink.Attribute{{Name: f.Name, Text: field}}
		}
		b.forms, b.witnesses = b.forms|form, append(b.witnesses, witness{r.number, attributes})
	}
	return weight, nil
}

var gap = regexp.MustCompile(`\S[ \t]{2,}\S`)

// checkWidth refuses a row whose width shows that its columns may have moved, or that it is no edge.
func (e *edgeTable) checkWidth(r *row) (isEmpty bool, err error) {
	const quote = "quote any name or number that holds the delimiter"
	width, first := max(len(r.fields), len(r.cells)), e.firstWidth()
	if e.sizeRow != nil && first == 2 {
		first = len(e.head[1].fields)
	}
	isScored := e.weight >= 0
	mayHaveMoved := e.delimiter != Blanks || isScored || e.kindIsOpen() && e.hasMoreVertices(r.fields)
	switch {
	case r.cells == nil && r.width < e.needed:
		return e.delimiter == Blanks && strings.Trim(r.line, " \t,;|") == "", e.errShort(r.line)
	case e.header != nil && width > len(e.header) && r.cells == nil && mayHaveMoved:
		return false, fmt.Errorf("the row has %d columns and the header %d; %s", width, len(e.header), quote)
	case isScored && e.header == nil && e.delimiter == "," && width != first && min(width, first) > e.weight:
		return false, fmt.Errorf("the row has %d columns and the first %d, so its %s may be misread; %s", width, first, e.graph.Weights.Option, quote)
	case isScored && e.delimiter == Blanks && width < e.widest && width > 2 && gap.MatchString(r.line):
		return false, fmt.Errorf("the row has %d columns and not %d, and a gap that may be an empty one, so its %s may be misread; "+
			"fill every column, or separate them with tabs and give `delimiter=tab`", width, e.widest, e.graph.Weights.Option)
	case r.unended && r.width < first && e.isEven && len(e.head) > 2 && !e.Declared:
		return false, errors.New("the last row stops short, so the file looks truncated; copy it again, or give `format=edgelist` if it is whole")
	}
	if width == first || e.header != nil || e.hasWeight || !e.kindIsOpen() || !e.hasMoreVertices(r.texts()) && !e.hasMoreVertices(e.head[0].fields) {
		return false, nil
	}
	if e.typedRows != nil {
		return false, fmt.Errorf("the row has %d columns and the first %d; write each edge in a row of its own, or give `from` and `to`", width, first)
	}
	return false, fmt.Errorf("the row has %d columns and the first %d; %s, or give `format=adjlist` if each row is a vertex and its neighbours, "+
		"or `format=edgelist` if only the first two columns are vertices", width, first, quote)
}

// errShort is about a row without a field for each end, unless it is an empty row of a spreadsheet.
func (e *edgeTable) errShort(line string) error {
	remedy := "fix the line"
	switch {
	case e.delimiter == Blanks && strings.Trim(line, " \t,;|") == "":
		return nil
	case strings.Count(line, "::") > 1: // as MovieLens writes it
		remedy = "give `delimiter=:` `from=1` `to=3` if two colons separate its columns"
	case e.widest < 2:
		remedy = "give the `delimiter` that separates its columns"
	case e.From == "" && e.header == nil:
		remedy += ", or give `format=adjlist` if each row is a vertex and its neighbours"
	}
	return fmt.Errorf("%s is not an edge, which needs columns %d and %d; %s", text.Quote(line), e.from+1, e.to+1, remedy)
}

// hasMoreVertices reports whether the field after a row's ends could be a vertex as they are, or the rest of a name.
func (e *edgeTable) hasMoreVertices(fields []string) bool {
	if len(fields) <= e.needed {
		return false
	}
	u, v, extra := fields[e.from], fields[e.to], fields[e.needed:]
	if isInteger(u) && isInteger(v) {
		return !slices.ContainsFunc(extra, func(f string) bool { return !isInteger(f) })
	}
	return !isNumeric(extra[0]) || isNumeric(u) || isNumeric(v)
}

package dql

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// rowAlias ends the alias of the uid that tells the rows of a selection apart.
const rowAlias = "row"

// rowCall marks that uid, which is never written.
var rowCall = &call{}

// Fill returns Dgraph's JSON for the prepared query with the answers in place. Calls that ask the
// same question share one batch. Each level of selections that hold calls takes another.
func (q *Query) Fill(ctx context.Context, at Snapshot, reply []byte) ([]byte, error) {
	reply, err := q.plan.check(ctx, at, reply)
	if err != nil {
		return nil, err
	}
	f := filler{Query: q, at: at, fields: map[*call]*field{}}
	for _, c := range q.calls {
		key, _ := json.Marshal(c.key) // Every string has a JSON form.
		f.fields[c] = &field{key: key[1 : len(key)-1], answers: map[lca.Vertex]*answer.Labelled{}, rows: map[lca.Vertex]node{}}
	}
	root, err := f.read(reply)
	for level := 0; err == nil && f.pending > 0; level++ {
		if level == q.limits.Nesting {
			return nil, f.tooDeep()
		}
		err = f.resolve(ctx)
	}
	if err != nil {
		return nil, err
	}
	f.out = make([]byte, 0, len(reply))
	if _, err := f.write(root, 0, true); err != nil {
		return nil, err
	}
	return f.out, nil
}

// filler fills in one reply.
//
// It alternates between reading a reply, which makes the uids of its placeholders pending, and
// resolving those, which reads the replies to their selections. A uid is pending at most once for
// a call, so this ends even if a fragment uses itself. Writing begins when nothing is pending: then
// every placeholder has an answer, and every vertex of an answer with a selection has a row.
type filler struct {
	*Query
	at     Snapshot
	fields map[*call]*field
	// pending counts the vertices that the fields have yet to ask about.
	pending   int
	bytesRead int
	out       []byte
}

// field is what is known of one call.
type field struct {
	key     []byte
	pending []lca.Vertex
	answers map[lca.Vertex]*answer.Labelled
	// rows holds the selection for each vertex that an answer names.
	rows map[lca.Vertex]node
}

func (f *filler) read(reply []byte) (node, error) {
	if f.bytesRead += len(reply); f.bytesRead > f.limits.Reply {
		return node{}, f.tooLong()
	}
	return f.scan(reply, func(c *call, uids []lca.Vertex) {
		field := f.fields[c]
		for _, uid := range uids {
			if _, known := field.answers[uid]; !known {
				field.answers[uid] = nil
				field.pending = append(field.pending, uid)
				f.pending++
			}
		}
	})
}

// resolve answers all that is pending and reads the selections, which may leave more pending.
func (f *filler) resolve(ctx context.Context) error {
	if err := f.count(f.pending); err != nil {
		return err
	}
	f.pending = 0
	taken := map[*call][]lca.Vertex{}
	batchOf := map[string]int{}
	var batches []batch
	for _, c := range f.calls {
		if field := f.fields[c]; len(field.pending) > 0 {
			taken[c], field.pending = field.pending, nil
			i, known := batchOf[c.batchKey()]
			if !known {
				i, batchOf[c.batchKey()], batches = len(batches), len(batches), append(batches, batch{call: c})
			}
			batches[i].vertices = dgraphconn.Distinct(batches[i].vertices, taken[c])
		}
	}
	if err := askTogether(ctx, f.at, batches); err != nil {
		return err
	}
	for _, b := range batches {
		if err := f.count(b.otherMembers); err != nil {
			return fmt.Errorf("%s, where each member counts as an answer: %w", b.call.name.text, err)
		}
	}
	for _, c := range f.calls {
		if len(taken[c]) == 0 {
			continue
		}
		b := batches[batchOf[c.batchKey()]]
		for _, v := range taken[c] {
			i, _ := slices.BinarySearch(b.vertices, v)
			f.fields[c].answers[v] = &b.answers[i]
		}
		if err := f.selectRows(ctx, c, taken[c]); err != nil {
			return err
		}
	}
	return nil
}

// count adds to the answers that the query has needed.
func (f *filler) count(answers int) error {
	if f.answered += answers; f.answered > f.limits.Batch {
		return tooLarge("the query needs %d lca answers and the limit is %d; page it with first and after, or raise the service's `max-batch`", f.answered, f.limits.Batch)
	}
	return nil
}

// selectRows runs the call's selection, if it has one, on the answers for the given vertices.
func (f *filler) selectRows(ctx context.Context, c *call, vertices []lca.Vertex) error {
	if c.selection == "" {
		return nil
	}
	field := f.fields[c]
	var uids []string
	for _, v := range vertices {
		for _, named := range field.answers[v].Vertices() {
			if _, known := field.rows[named]; !known {
				field.rows[named] = node{raw: []byte("{}")}
				uids = append(uids, dgraphconn.FormatUID(named))
			}
		}
	}
	if len(uids) == 0 {
		return nil
	}
	reply, err := f.runSelection(ctx, fmt.Sprintf("%s{ q(func: uid(%s)) { %s%s: uid %s }\n%s",
		f.header, strings.Join(uids, ","), f.marker, rowAlias, c.selection[1:], strings.Join(f.fragments, "\n")))
	if err != nil {
		return fmt.Errorf("the selection of %s, which runs as a query of its own: %w", c.name.text, err)
	}
	root, err := f.read(reply)
	if err != nil {
		return err
	}
	if len(root.children) != 1 {
		return errMalformed
	}
	for _, row := range root.children[0].children {
		i := slices.IndexFunc(row.children, func(n node) bool { return n.call == rowCall })
		if i < 0 {
			return invalid("the selection of %s is made for each vertex alone; remove count(uid) from it", c.name.text)
		}
		field.rows[row.children[i].uids[0]] = row
	}
	return nil
}

// runSelection runs a selection's query. That is one block with a fixed root, so the same nodes reach
// its filters every time, and its reply needs no check.
func (f *filler) runSelection(ctx context.Context, text string) ([]byte, error) {
	p, err := f.newPlan(text)
	if err != nil {
		return nil, err
	}
	if text, err = f.settle(ctx, f.at, p, text); err != nil {
		return nil, err
	}
	return f.at.Select(ctx, text)
}

// write appends a value, and reports whether anything is left in it. As in Dgraph, an object or
// a list with nothing left is dropped by its parent, except for the blocks of the root.
func (f *filler) write(n node, level int, isRoot bool) (bool, error) {
	switch {
	case len(f.out) > f.limits.Reply:
		return false, f.tooLong()
	case n.call != nil:
		return f.writeAnswers(n, level)
	case n.children == nil:
		f.out = append(f.out, n.raw...)
		return true, nil
	}
	f.out = append(f.out, n.raw[0])
	start := len(f.out)
	for _, child := range n.children {
		key := child.key
		if child.call == rowCall {
			continue
		} else if child.call != nil {
			if key = f.fields[child.call].key; f.clashes(child.call, n.children) {
				return false, invalid("two fields of one object are called \"%.60s\"; give each its own alias", key)
			}
		}
		mark := f.separate(start)
		if key != nil {
			f.out = append(append(append(f.out, '"'), key...), '"', ':')
		}
		kept, err := f.write(child, level, false)
		if err != nil {
			return false, err
		}
		if !kept && !isRoot {
			f.out = f.out[:mark]
		}
	}
	kept := len(f.out) > start
	f.out = append(f.out, n.raw[len(n.raw)-1])
	return kept, nil
}

// separate appends a comma if anything follows start, and returns the length before it did.
func (f *filler) separate(start int) int {
	mark := len(f.out)
	if mark > start {
		f.out = append(f.out, ',')
	}
	return mark
}

// clashes makes the check that Dgraph would have made, had it seen the caller's alias.
func (f *filler) clashes(c *call, members []node) bool {
	return slices.ContainsFunc(members, func(n node) bool {
		if n.call != nil {
			return n.call != c && n.call.key == c.key
		}
		return bytes.Equal(n.key, f.fields[c].key)
	})
}

func (f *filler) writeAnswers(n node, level int) (bool, error) {
	if level == f.limits.Nesting {
		return false, f.tooDeep()
	}
	field, isList := f.fields[n.call], n.raw[0] == '['
	if isList {
		f.out = append(f.out, '[')
	}
	start := len(f.out)
	for _, uid := range n.uids {
		a := field.answers[uid]
		if a.Kind.NamesVertices() && len(a.Vertices()) == 0 {
			continue
		}
		f.separate(start)
		if err := f.writeAnswer(n.call, *a, level); err != nil {
			return false, err
		}
	}
	kept := len(f.out) > start
	if isList {
		f.out = append(f.out, ']')
	}
	return kept, nil
}

// writeAnswer appends one answer. With a selection, each vertex's row stands in place of its uid.
func (f *filler) writeAnswer(c *call, a answer.Labelled, level int) error {
	if c.selection == "" {
		for _, v := range a.Vertices() {
			a.Labels = append(a.Labels, dgraphconn.FormatUID(v))
		}
		if f.out = answer.JSON.Append(f.out, &a); len(f.out) > f.limits.Reply {
			return f.tooLong()
		}
		return nil
	}
	isList := a.Kind == problem.ClusterAnswer
	if isList {
		f.out = append(f.out, '[')
	}
	start := len(f.out)
	for _, v := range a.Vertices() {
		f.separate(start)
		// An empty row stays: leaving it out would say that there is no such vertex.
		if _, err := f.write(f.fields[c].rows[v], level+1, false); err != nil {
			return err
		}
	}
	if isList {
		f.out = append(f.out, ']')
	}
	return nil
}

func (f *filler) tooDeep() error {
	return tooLarge("lca selections are nested more than %d deep; check for a fragment that uses itself", f.limits.Nesting)
}

func (f *filler) tooLong() error {
	return tooLarge("the reply is longer than %d bytes; page the query with first and after", f.limits.Reply)
}

package dql

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/lca"
)

// rowAlias ends the alias of the uid that tells the rows of a selection apart.
const rowAlias = "row"

// rowCall marks that uid.
var rowCall = &call{field: field{isSilent: true}}

// loadPending loads what is pending, and then what the selections leave pending. A row is read only
// once, so this ends even if a fragment uses itself.
func (q *Query) loadPending(ctx context.Context, at Snapshot) error {
	for level := 0; len(q.pending) > 0; level++ {
		if level == q.limits.Nesting {
			return q.tooDeep()
		}
		wanted := q.pending
		q.pending = map[*call][]lca.Vertex{}
		if err := q.load(ctx, at, wanted); err != nil {
			return err
		}
	}
	return nil
}

// load gives calls the answers and the rows that they lack for some vertices. Fields, filters and
// variables all read those.
func (q *Query) load(ctx context.Context, at Snapshot, wanted map[*call][]lca.Vertex) error {
	var batches []batch
	batchOf, byKey := map[*call]int{}, map[string]int{}
	for _, c := range q.calls {
		unasked := slices.DeleteFunc(slices.Clone(wanted[c]), func(v lca.Vertex) bool { return c.answers[v] != nil })
		if len(unasked) == 0 {
			continue
		}
		key := c.batchKey()
		i, known := byKey[key]
		if !known {
			i = len(batches)
			byKey[key], batches = i, append(batches, batch{call: c})
		}
		batchOf[c], batches[i].vertices = i, dgraphconn.Distinct(batches[i].vertices, unasked)
	}
	var asked int
	for _, b := range batches {
		asked += len(b.vertices)
	}
	if err := q.count(asked); err != nil {
		return err
	}
	if err := askTogether(ctx, at, batches); err != nil {
		return err
	}
	for _, b := range batches {
		if err := q.count(b.otherMembers); err != nil {
			return fmt.Errorf("%s, where each member counts as an answer: %w", b.call.name.text, err)
		}
	}
	for c, i := range batchOf {
		for _, v := range wanted[c] {
			c.answers[v] = cmp.Or(c.answers[v], noAnswer)
		}
		for j, v := range batches[i].vertices {
			c.answers[v] = &batches[i].answers[j]
		}
	}
	for _, c := range q.calls {
		if err := q.selectRows(ctx, at, c, wanted[c]); err != nil {
			return err
		}
	}
	return nil
}

// count adds to the answers that the query has needed.
func (q *Query) count(answers int) error {
	if q.answered += answers; q.answered > q.limits.Batch {
		return tooLarge("the query needs %d lca answers and the limit is %d; page it with first and after, or raise the service's `max-batch`",
			q.answered, q.limits.Batch)
	}
	return nil
}

// selectRows runs the call's selection and filter, if it has any, on the answers for the given vertices.
func (q *Query) selectRows(ctx context.Context, at Snapshot, c *call, vertices []lca.Vertex) error {
	if c.selection == "" && c.filter == "" {
		return nil
	}
	var unread []lca.Vertex
	for _, v := range vertices {
		for _, named := range c.answers[v].Vertices() {
			if _, known := c.rows[named]; !known {
				unread = append(unread, named)
			}
		}
	}
	if unread = dgraphconn.Distinct(unread); len(unread) == 0 {
		return nil
	}
	reply, err := q.runSelection(ctx, at, fmt.Sprintf("%s{ q(func: uid(%s))%s%s { %s%s: uid %s }\n%s",
		q.header, dgraphconn.JoinUIDs(unread), c.filter, c.cascade, q.marker, rowAlias,
		cmp.Or(c.selection, "{}")[1:], strings.Join(q.fragments, "\n")))
	if err != nil {
		return fmt.Errorf("the selection of %s, which runs as a query of its own: %w", c.name.text, err)
	}
	root, err := q.read(reply)
	if err != nil {
		return err
	}
	for _, v := range unread {
		c.rows[v] = node{}
	}
	// A reply without rows has no placeholder, and so no children.
	for _, block := range root.children {
		for _, row := range block.children {
			i := slices.IndexFunc(row.children, func(n node) bool { return n.call == rowCall })
			if i < 0 {
				return invalid("the selection of %s is made for each vertex alone; remove count(uid) from it, or write count(%[1]s(...))", c.name.text)
			}
			c.rows[row.children[i].uids[0]] = row
		}
	}
	if c.filter+c.cascade == "" && slices.ContainsFunc(unread, func(v lca.Vertex) bool { return c.rows[v].raw == nil }) {
		return errMalformed
	}
	return nil
}

// runSelection runs a selection's query. That is one block with a fixed root, so the same nodes reach
// its filters every time, and its reply needs no check.
func (q *Query) runSelection(ctx context.Context, at Snapshot, text string) ([]byte, error) {
	if q.selecting == q.limits.Nesting {
		return nil, q.tooDeep()
	}
	q.selecting++
	defer func() { q.selecting-- }()
	text, p, err := q.newPlan(text, true)
	if err != nil {
		return nil, err
	}
	if text, err = q.settle(ctx, at, p, text); err != nil {
		return nil, err
	}
	return at.Select(ctx, text)
}

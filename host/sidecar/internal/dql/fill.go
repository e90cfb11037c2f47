package dql

import (
	"bytes"
	"context"
	"slices"
	"strconv"

	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// Fill returns Dgraph's JSON for the prepared query with the answers in place. Calls that ask the
// same question share one batch. Each level of selections that hold calls takes another.
func (q *Query) Fill(ctx context.Context, at Snapshot, reply []byte) ([]byte, error) {
	reply, err := q.plan.check(ctx, at, reply)
	if err != nil {
		return nil, err
	}
	root, err := q.read(reply)
	if err != nil {
		return nil, err
	}
	if err := q.loadPending(ctx, at); err != nil {
		return nil, err
	}
	f := filler{Query: q, out: make([]byte, 0, len(reply))}
	if _, err := f.write(root, 0, true); err != nil {
		return nil, err
	}
	return f.out, nil
}

// filler writes one reply. Nothing is pending, so every placeholder has an answer, and every vertex
// of an answer with a selection has a row.
type filler struct {
	*Query
	out []byte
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
		if child.call != nil && child.call.isSilent {
			continue
		} else if child.call != nil {
			if key = child.call.quotedKey; f.clashes(child.call, n.children) {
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
			return n.call != c && n.call.key == c.key && !n.call.isSilent
		}
		return bytes.Equal(n.key, c.quotedKey)
	})
}

func (f *filler) writeAnswers(n node, level int) (bool, error) {
	if level == f.limits.Nesting {
		return false, f.tooDeep()
	}
	c, isList := n.call, n.raw[0] == '['
	if isList {
		f.out = append(f.out, '[')
	}
	start := len(f.out)
	for _, uid := range n.uids {
		if !c.hasValue(uid) {
			continue
		}
		f.separate(start)
		if targets := c.targets(uid); c.isCount {
			f.out = strconv.AppendInt(f.out, int64(len(targets)), 10)
		} else if err := f.writeAnswer(c, *c.answers[uid], targets, level); err != nil {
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
func (f *filler) writeAnswer(c *call, a answer.Labelled, targets []lca.Vertex, level int) error {
	if c.selection == "" {
		for _, v := range targets {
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
	for _, v := range targets {
		f.separate(start)
		// An empty row stays: leaving it out would say that there is no such vertex.
		if _, err := f.write(c.withScore(c.rows[v], a), level+1, false); err != nil {
			return err
		}
	}
	if isList {
		f.out = append(f.out, ']')
	}
	return nil
}

func (q *Query) tooDeep() error {
	return tooLarge("lca selections are nested more than %d deep; check for a fragment that uses itself", q.limits.Nesting)
}

func (q *Query) tooLong() error {
	return tooLarge("the reply is longer than %d bytes; page the query with first and after", q.limits.Reply)
}

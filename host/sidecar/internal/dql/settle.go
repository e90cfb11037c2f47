package dql

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/base/jsonscan"
	"github.com/nearsight/nearsight/lca"
)

// maxAttempts bounds how often a query is run because other nodes reached its filters than before.
const maxAttempts = 8

// ErrRepeat is [Query.Fill]'s way to ask for another round of [Query.Prepare], at the same snapshot.
var ErrRepeat = errors.New("the query must be run again")

// Prepare returns the DQL to send to Dgraph in the query's place. If the query has a condition or defines a
// variable, this reads from the snapshot, and the DQL must then run at that snapshot.
func (q *Query) Prepare(ctx context.Context, at Snapshot) (string, error) {
	if q.attempts++; q.attempts > maxAttempts {
		return "", invalid("other nodes reach an lca function each time that the query runs, as after a sort with equal values; sort by a second predicate too")
	}
	text, err := q.settle(ctx, at, q.plan, q.rewritten)
	if err != nil {
		return "", err
	}
	return text, q.loadPending(ctx, at)
}

// settle asks about the nodes that reach each of a text's sites, and returns the text with their
// uids. The plan may be nil.
func (q *Query) settle(ctx context.Context, at Snapshot, p *plan, text string) (string, error) {
	if p == nil {
		return text, nil
	}
	for _, s := range p.sites {
		if err := p.settleSite(ctx, at, s); err != nil {
			return "", err
		}
	}
	return p.final(), nil
}

// settleSite asks about the candidates of a site until its part of the reply is decided.
//
// A probe counts a node that has not been asked as passing. So once the first s.page nodes of each
// list are all decided, they are the ones that the real query will take. Until then it asks further
// ahead: at a root, as far as the share that has passed suggests.
func (p *plan) settleSite(ctx context.Context, at Snapshot, s *site) error {
	if s.page == 0 {
		open, err := p.list(ctx, at, s, 0)
		if err != nil {
			return err
		}
		return p.decide(ctx, at, s, open)
	}
	isRoot, ahead := len(s.path) == 1, 3*s.page
	if isRoot {
		ahead += 16
	}
	var missing []lca.Vertex
	for round, asked := 0, 0; ; round++ {
		open, err := p.list(ctx, at, s, s.page+ahead)
		if err != nil || len(open) == 0 {
			return err
		}
		// Looking ahead takes at most half of what the limit leaves beside the nodes known to be needed.
		room := (p.limits.Batch-p.answered)/len(s.last().filter.questions()) - len(missing)
		open = dgraphconn.Distinct(missing, open[:min(len(open), max(room/2, 0))])
		if err := p.decide(ctx, at, s, open); err != nil {
			return err
		}
		if missing, err = p.list(ctx, at, s, s.page); err != nil || len(missing) == 0 {
			return err
		}
		if asked, ahead = asked+len(open), 2*ahead; isRoot {
			ahead = min(len(missing)*asked/max(s.page-len(missing), 1), 3*asked) + 8<<min(round, 20)
		}
		ahead = min(ahead, 3*maxPage)
	}
}

// list runs a probe, and returns the candidates that have not been asked.
func (p *plan) list(ctx context.Context, at Snapshot, s *site, first int) ([]lca.Vertex, error) {
	reply, err := at.Select(ctx, p.probe(s, first))
	if err != nil {
		return nil, fmt.Errorf("listing the nodes that reach %s: %w", s, err)
	}
	var blocks map[string]json.RawMessage
	if json.Unmarshal(reply, &blocks) != nil {
		return nil, errMalformed
	}
	return p.unasked(s, blocks[p.private+"q"])
}

// unasked reads the block that ends a probe. For a definition, it returns all of the nodes.
func (p *plan) unasked(s *site, block []byte) (open []lca.Vertex, err error) {
	var rows []struct{ UID string }
	if json.Unmarshal(block, &rows) != nil {
		return nil, errMalformed
	}
	for _, row := range rows {
		v, isName := lca.ParseVertex(row.UID)
		if isName {
			return nil, errMalformed
		}
		isOpen := func(c *condition) bool { return !c.asked[v] }
		if s.definition != nil || slices.ContainsFunc(s.last().filter.conditions, isOpen) {
			open = append(open, v)
		}
	}
	return dgraphconn.Distinct(open), nil
}

// questions returns one call for each question that the filter's conditions ask.
func (f filter) questions() (calls []*call) {
	for _, c := range f.conditions {
		if !slices.ContainsFunc(calls, c.call.sameQuestion) {
			calls = append(calls, c.call)
		}
	}
	return calls
}

// decide tests vertices, which are ascending, by each condition of a site's filter, or gives its
// definition their answers.
func (p *plan) decide(ctx context.Context, at Snapshot, s *site, vertices []lca.Vertex) error {
	if d := s.definition; d != nil {
		d.vertices = vertices
		return p.load(ctx, at, map[*call][]lca.Vertex{d.call: vertices})
	}
	f := s.last().filter
	if p.answered+len(f.questions())*len(vertices) > p.limits.Batch {
		return tooLarge("%s needs more than %d lca answers; narrow it by other conditions, give first without an order or @cascade, "+
			"raise the service's `max-batch`, or store the answers with nearsight sync and filter by those", s, p.limits.Batch)
	}
	wanted := map[*call][]lca.Vertex{}
	for _, c := range f.conditions {
		wanted[c.call] = vertices
	}
	if err := p.load(ctx, at, wanted); err != nil {
		return err
	}
	for _, c := range f.conditions {
		for _, v := range vertices {
			c.record(v)
		}
	}
	return nil
}

// check takes the blocks that [plan.final] added out of the reply. If they show other nodes than
// were asked, it asks about those and returns [ErrRepeat].
func (p *plan) check(ctx context.Context, at Snapshot, reply []byte) ([]byte, error) {
	if p == nil || !p.isUnsteady() {
		return reply, nil
	}
	checks := map[string][]byte{}
	var kept [][]byte
	r := replyReader{Scanner: jsonscan.New(reply), src: reply}
	r.Object(func(key []byte) {
		if block := r.value(1).raw; bytes.HasPrefix(key, []byte(p.private+"q")) {
			checks[string(key)] = block
		} else {
			kept = append(kept, fmt.Appendf(nil, `"%s":%s`, key, block))
		}
	})
	if err := r.finish(); err != nil {
		return nil, err
	}
	for i, s := range p.sites {
		if !s.unsteady {
			continue
		}
		var expected []lca.Vertex
		if s.definition != nil {
			expected = s.definition.vertices
		}
		if open, err := p.unasked(s, checks[p.checkName(i)]); err != nil {
			return nil, err
		} else if !slices.Equal(open, expected) {
			return nil, cmp.Or(p.decide(ctx, at, s, open), ErrRepeat)
		}
	}
	return slices.Concat([]byte("{"), bytes.Join(kept, []byte(",")), []byte("}")), nil
}

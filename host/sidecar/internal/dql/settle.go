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

// Prepare returns the DQL to send to Dgraph in the query's place. If the query has a filter with a
// condition, this reads from the snapshot, and the DQL must then run at that snapshot.
func (q *Query) Prepare(ctx context.Context, at Snapshot) (string, error) {
	if q.attempts++; q.attempts > maxAttempts {
		return "", invalid("other nodes reach an lca filter each time that the query runs, as after a sort with equal values; sort by a second predicate too")
	}
	return q.settle(ctx, at, q.plan, q.rewritten)
}

// settle asks about the nodes that reach each of a text's filters, and returns the text with their
// uids. The plan is nil if the query has no conditions.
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
		return nil, fmt.Errorf("listing the nodes that reach the filter of %.40s: %w", s.last().name.text, err)
	}
	var blocks map[string]json.RawMessage
	if json.Unmarshal(reply, &blocks) != nil {
		return nil, errMalformed
	}
	return p.unasked(s, blocks[p.private+"q"])
}

// unasked reads the block that ends a probe.
func (p *plan) unasked(s *site, block []byte) (open []lca.Vertex, err error) {
	var rows []struct{ UID string }
	if json.Unmarshal(block, &rows) != nil {
		return nil, errMalformed
	}
	asked := s.last().filter.conditions[0].asked
	for _, row := range rows {
		if v, isName := lca.ParseVertex(row.UID); isName {
			return nil, errMalformed
		} else if !asked[v] {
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

// decide tests vertices, which are ascending, by each condition of a site's filter.
func (p *plan) decide(ctx context.Context, at Snapshot, s *site, vertices []lca.Vertex) error {
	if len(vertices) == 0 {
		return nil
	}
	last := s.last()
	calls := last.filter.questions()
	if p.answered += len(calls) * len(vertices); p.answered > p.limits.Batch {
		return tooLarge("the filter of %.40s needs more than %d lca answers; narrow it by other conditions, give first without an order, "+
			"raise the service's `max-batch`, or store the answers with nearsight sync and filter by those", last.name.text, p.limits.Batch)
	}
	batches := make([]batch, len(calls))
	for i, c := range calls {
		batches[i] = batch{call: c, vertices: vertices}
	}
	if err := askTogether(ctx, at, batches); err != nil {
		return err
	}
	for _, c := range last.filter.conditions {
		answers := batches[slices.IndexFunc(calls, c.call.sameQuestion)].answers
		for i, v := range vertices {
			c.record(v, answers[i].Answer)
		}
	}
	return nil
}

// check takes the blocks that [plan.final] added out of the reply. If they show nodes that have not
// been asked, it asks about those and returns [ErrRepeat].
func (p *plan) check(ctx context.Context, at Snapshot, reply []byte) ([]byte, error) {
	if p == nil || !slices.ContainsFunc(p.sites, (*site).mayDiffer) {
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
		if !s.mayDiffer() {
			continue
		}
		if open, err := p.unasked(s, checks[p.checkName(i)]); err != nil {
			return nil, err
		} else if len(open) > 0 {
			return nil, cmp.Or(p.decide(ctx, at, s, open), ErrRepeat)
		}
	}
	return slices.Concat([]byte("{"), bytes.Join(kept, []byte(",")), []byte("}")), nil
}

package explorer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/internal/app/review"
	"github.com/nearsight/nearsight/lca"
)

// ActionHeader carries a reviewer's word: same, different, skip or undo. It is never part of the address,
// which a link on any site can set.
const ActionHeader = "Nearsight-Action"

// storeTimeout bounds a write, which goes on even if the reviewer leaves.
const storeTimeout = 10 * time.Second

// desk is the work of a review. The decisions themselves are stored before it hears of them.
type desk struct {
	mu sync.Mutex
	// made has an edit for each write, in order, since a snapshot may be older than any of them.
	made []lca.Edit
	// history is what Undo can take back.
	history []verdict
}

// verdict is a decision, or a skip if after is empty.
type verdict struct {
	labels        [2]string
	before, after lca.Decision
}

func (d *desk) edits() []lca.Edit {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.made)
}

// progress is the state of a review.
type progress struct {
	Next, Last, Left string
	Decided          int
	Over             bool
}

// act carries out a reviewer's word, and leaves in the address what to show next.
func (v *view) act(ctx context.Context, action string) error {
	d, a := &v.graph.desk, v.address
	if v.graph.Decide == nil {
		return fmt.Errorf("%w: this page is read-only; start explore with --review", lca.ErrDenied)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if action == "undo" {
		if len(d.history) == 0 {
			return fmt.Errorf("%w: there is nothing to undo", lca.ErrInvalidOptions)
		}
		last := d.history[len(d.history)-1]
		if last.after != "" {
			if err := v.store(ctx, last.labels, last.before); err != nil {
				return err
			}
		}
		d.history, a["vertex"], a["other"] = d.history[:len(d.history)-1], last.labels[0], last.labels[1]
		return nil
	}
	next, err := v.verdictNow(ctx)
	if err != nil {
		return err
	}
	switch decision := lca.Decision(action); {
	case decision == lca.Same || decision == lca.Different:
		if err := v.store(ctx, next.labels, decision); err != nil {
			return err
		}
		next.after = decision
	case action != "skip":
		return fmt.Errorf("%w: %.20q is not same, different, skip or undo", lca.ErrInvalidOptions, action)
	}
	d.history, a["review"] = append(d.history, next), ""
	return nil
}

// verdictNow returns the pair in the address, with the decision that it has. The caller holds the desk.
func (v *view) verdictNow(ctx context.Context) (now verdict, err error) {
	ends, err := v.ends(ctx)
	if err != nil {
		return now, err
	}
	session, _, err := v.stored.With(ctx, v.graph.desk.made...)
	if err != nil {
		return now, err
	}
	defer session.Close()
	lists, err := session.ScoredNeighbors(ctx, ends[:1])
	if err != nil {
		return now, err
	}
	return verdict{labels: [2]string{v.address["vertex"], v.address["other"]}, before: decisionOn(lists[0], ends[1])}, nil
}

func (v *view) ends(ctx context.Context) (ends [2]lca.Vertex, err error) {
	for i, parameter := range []string{"vertex", "other"} {
		if ends[i], err = v.resolve(ctx, parameter); err != nil {
			return ends, err
		}
	}
	if ends[0] == ends[1] {
		err = fmt.Errorf("%w: a decision is about two different vertices", lca.ErrInvalidOptions)
	}
	return ends, err
}

func decisionOn(list lca.ScoredList, other lca.Vertex) lca.Decision {
	switch {
	case slices.Contains(list.Different, other):
		return lca.Different
	case slices.Contains(list.Same, other):
		return lca.Same
	}
	return ""
}

// store writes a decision. The caller holds the desk.
func (v *view) store(ctx context.Context, labels [2]string, decision lca.Decision) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), storeTimeout)
	defer cancel()
	if err := v.graph.Decide(ctx, labels, decision); err != nil {
		return fmt.Errorf("saving the decision: %w", err)
	}
	v.graph.desk.made = append(v.graph.desk.made, lca.Decide(labels[0], labels[1], decision))
	return nil
}

// reviewLink returns the link to a pair, or "" if the page cannot review it.
func (v *view) reviewLink(label, other string) string {
	if v.graph.Decide == nil || label == other {
		return ""
	}
	return v.address.with("vertex", label).with("other", other).link()
}

// fillReview tells how far the review is, and puts the next call in an address that asks for it.
func (v *view) fillReview(ctx context.Context) error {
	a := v.address
	_, wantsNext := a.take("review")
	if v.graph.Decide == nil {
		delete(a, "other")
		return nil
	}
	v.Review = &progress{Next: a.link() + "&review"}
	seen := map[[2]string]bool{}
	v.graph.desk.mu.Lock()
	for _, done := range v.graph.desk.history {
		seen[done.labels], seen[[2]string{done.labels[1], done.labels[0]}] = true, true
		v.Review.Last = fmt.Sprintf("Skipped %s and %s", done.labels[0], done.labels[1])
		if done.after != "" {
			v.Review.Last = fmt.Sprintf("Saved %s and %s as %s", done.labels[0], done.labels[1], done.after)
			v.Review.Decided++
		}
	}
	v.graph.desk.mu.Unlock()
	open := slices.DeleteFunc(slices.Clone(v.graph.Calls), func(call review.Call) bool { return seen[call.Labels] })
	if v.Review.Left = render.Count(uint64(len(open))); !wantsNext {
		return nil
	}
	for _, call := range open {
		if stands, err := v.stands(ctx, call); stands || err != nil {
			a["vertex"], a["other"] = call.Labels[0], call.Labels[1]
			return err
		}
	}
	delete(a, "vertex")
	delete(a, "other")
	v.Review.Over = true
	return nil
}

// stands reports whether a call is still as it was listed. Earlier decisions may have settled it.
func (v *view) stands(ctx context.Context, call review.Call) (bool, error) {
	ends, err := v.graph.Session.Resolve(ctx, call.Labels[:])
	var s standing
	if err == nil {
		s, err = v.standing(ctx, [2]lca.Vertex(ends))
	}
	if errors.Is(err, lca.ErrUnknownVertex) {
		return false, nil
	}
	return s.decision == "" && s.together == (call.Kind != review.Apart), err
}

// standing is what the graph says of a pair now.
type standing struct {
	together bool
	decision lca.Decision
	score    string
}

func (v *view) standing(ctx context.Context, ends [2]lca.Vertex) (standing, error) {
	session := v.graph.Session
	query, _ := v.grouping()
	lists, err := session.ScoredNeighbors(ctx, ends[:])
	if err != nil {
		return standing{}, err
	}
	answers, err := session.Ask(ctx, query, ends[:1])
	if err != nil {
		return standing{}, err
	}
	together := slices.Contains(groupOf(ends[0], answers.At(0)), ends[1])
	return standing{together, decisionOn(lists[0], ends[1]), bestScore(session.Scores().Edges, lists[0], ends[1])}, nil
}

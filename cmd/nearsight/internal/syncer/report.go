package syncer

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// ErrUndelivered means that the job's Report failed, after the changes were stored.
var ErrUndelivered = errors.New("the changes are stored, but could not be printed")

var errStalled = errors.New("nothing is reading the changes, so the solution is falling behind; read standard output, or leave out `changes`")

// Deliver gives changes to the job's Report, and says so if that stalls.
func (j *Job) Deliver(ctx context.Context, changes []Change) error {
	done := make(chan error, 1)
	go func() { done <- j.Report(changes) }() // A write to a full pipe cannot be cancelled.
	for stalled := time.After(cmp.Or(j.StallLimit, 10*time.Second)); ; {
		select {
		case err := <-done:
			if err != nil {
				return fmt.Errorf("%w: %s", ErrUndelivered, err.Error()) // Elsewhere, a closed pipe is no fault.
			}
			return nil
		case <-stalled:
			hclog.FromContext(ctx).Warn(errStalled.Error())
			if j.Health.stuck(errStalled); j.Stalled != nil {
				j.Stalled(errStalled)
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// TakeChanges returns what the run has changed, in ascending order of id, if the job has a Report.
// A backend takes them to store them with the run and to deliver them itself. Otherwise [Job.Finish] does.
func (r *Run) TakeChanges() []Change {
	changes := r.changes
	r.changes = nil
	slices.SortStableFunc(changes, func(a, b Change) int { return cmp.Compare(a.Vertex, b.Vertex) })
	return changes
}

// savedChange is a change that waits to be delivered. It is part of the stored format.
type savedChange struct {
	Vertex string       `json:"vertex"`
	Old    *savedAnswer `json:"old,omitempty"`
	New    *savedAnswer `json:"new,omitempty"`
}

type savedAnswer struct {
	Kind   problem.Kind `json:"kind"`
	Member bool         `json:"member,omitempty"`
	Color  int          `json:"color,omitempty"`
	Labels []string     `json:"labels,omitempty"`
}

// EncodeChanges returns as much of the changes as printing them takes, as JSON.
func EncodeChanges(changes []Change) string {
	save := func(a *answer.Labelled) *savedAnswer {
		if a == nil {
			return nil
		}
		return &savedAnswer{a.Kind, a.Member, a.Color, a.Labels}
	}
	saved := make([]savedChange, len(changes))
	for i, c := range changes {
		saved[i] = savedChange{c.Label, save(c.Old), save(c.New)}
	}
	text, _ := json.Marshal(saved) // It holds only text, numbers and booleans.
	return string(text)
}

// DecodeChanges undoes [EncodeChanges].
func DecodeChanges(text string) ([]Change, error) {
	load := func(a *savedAnswer) *answer.Labelled {
		if a == nil {
			return nil
		}
		return &answer.Labelled{Kind: a.Kind, Answer: lca.Answer{Member: a.Member, Color: a.Color}, Labels: a.Labels}
	}
	var saved []savedChange
	if err := json.Unmarshal([]byte(text), &saved); err != nil {
		return nil, fmt.Errorf("%w: the changes that wait to be printed are damaged: %w", ErrRefused, err)
	}
	changes := make([]Change, len(saved))
	for i, c := range saved {
		changes[i] = Change{Vertex: label.ID(c.Vertex), Label: c.Vertex, Old: load(c.Old), New: load(c.New)}
	}
	return changes, nil
}

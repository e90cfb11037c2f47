package dgraphsync

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
)

// recordSuffix turns the solution's name into that of the predicate which holds its record.
const recordSuffix = "_nearsight"

// The states of a solution. After any but complete, a run compares every vertex.
const (
	complete = "complete" // The last run finished.
	started  = "started"  // A run has begun, and has changed no answer.
	partial  = "partial"  // A run has changed some answers, and has more to change.
)

// record describes a solution. It is the only value of its predicate, as JSON, on a node of its own.
//
// Every transaction of sync reads the record and replaces it, so any two that overlap conflict, and none
// commits unless the record is the one that its run last saw. That, and not the clock, is what keeps
// two runs from mixing their writes.
type record struct {
	// Definition has no Options until a run has claimed the solution's predicates.
	syncer.Definition
	State string `json:"state,omitempty"`
	// Snapshot is the token at which the last run that finished read the graph, and Time is just before that.
	Snapshot string    `json:"snapshot,omitempty"`
	Time     time.Time `json:"time,omitzero"`
	// Stuck is why a run has failed since then.
	Stuck string `json:"stuck,omitempty"`
	// Node is the uid of the record's node. Data that was loaded afresh has other uids, and so other answers.
	Node string `json:"node,omitempty"`
	// Run is a random name of the run whose turn it is, if any. Version counts the transactions.
	Run     string `json:"run,omitempty"`
	Version uint64 `json:"version,omitempty"`

	// uid and text are as read from Dgraph, and empty if there is no record.
	uid, text string
}

// errOvertaken means that the record is no longer the one that was read.
var errOvertaken = errors.New("another run has taken the turn")

// records reads and replaces the record of one solution.
type records struct {
	server
	name string // of the predicate
}

func (r records) selection() string {
	return "{ q(func: has(<" + r.name + ">)) { uid text: <" + r.name + "> } }"
}

func (r records) read(ctx context.Context) (record, error) {
	var reply json.RawMessage
	if err := r.query(ctx, r.selection(), nil, &reply); err != nil {
		return record{}, err
	}
	return r.parse(reply)
}

func (r records) parse(data []byte) (found record, err error) {
	var reply struct{ Q []struct{ UID, Text string } }
	if err := decode(data, &reply); err != nil || len(reply.Q) == 0 {
		return found, err
	}
	if err := syncer.SolutionMark.Read("<"+r.name+">", reply.Q[0].Text, &found); err != nil {
		return found, err
	}
	if len(reply.Q) > 1 {
		return found, fmt.Errorf("%w: <%s> has %d values, and sync made only one; drop it and the solution yourself, and run again",
			syncer.ErrRefused, r.name, len(reply.Q))
	}
	found.uid, found.text = reply.Q[0].UID, reply.Q[0].Text
	return found, nil
}

// create adds a record without options, unless there is one. Runs that do so at once write the same
// text, so that the index makes them conflict.
func (r records) create(ctx context.Context) error {
	if err := r.alter(ctx, &dgraphpb.Operation{Schema: "<" + r.name + ">: string @index(hash) @upsert ."}); err != nil {
		return err
	}
	_, err := r.replace(ctx, record{}, record{Definition: syncer.Definition{Mark: syncer.SolutionMark}}, quads{})
	if errors.Is(err, errOvertaken) {
		return nil
	}
	return err
}

// quads are the N-Quads of one transaction.
type quads struct{ set, remove []byte }

// replace commits the quads and the next record, if the stored record is still old. It returns what it stored.
func (r records) replace(ctx context.Context, old, next record, q quads) (record, error) {
	subject := "_:record"
	if old.uid != "" {
		subject, next.uid, next.Node, next.Version = "<"+old.uid+">", old.uid, old.uid, old.Version+1
	}
	text, err := json.Marshal(next)
	if err != nil {
		return old, err
	}
	next.text = string(text)
	// The JSON has no control character, so these are all the escapes that it needs.
	literal := strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(next.text)
	mutations := []*dgraphpb.Mutation{{SetNquads: fmt.Appendf(q.set, "%s <%s> \"%s\" .\n", subject, r.name, literal)}}
	if len(q.remove) > 0 {
		// Old servers refuse to replace a uid, and apply the deletions of a mutation last.
		mutations = []*dgraphpb.Mutation{{DelNquads: q.remove}, mutations[0]}
	}
	err = r.retry(ctx, func(ctx context.Context) error {
		return r.Transact(ctx, r.selection(), func(reply []byte) ([]*dgraphpb.Mutation, error) {
			switch found, err := r.parse(reply); {
			case err != nil:
				return nil, err
			case found.text == next.text:
				return nil, nil // An attempt whose reply was lost has committed.
			case found.text != old.text || found.uid != old.uid:
				return nil, errOvertaken
			}
			return mutations, nil
		})
	})
	if err != nil {
		return old, needsRights(err)
	}
	return next, nil
}

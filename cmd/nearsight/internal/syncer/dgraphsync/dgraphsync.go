// Package dgraphsync keeps a solution in a Dgraph predicate, beside the graph. It is the only code that
// writes to Dgraph. docs/sync.md describes what it stores.
package dgraphsync

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/internal/base/hidden"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/internal/base/retry"
	"github.com/nearsight/nearsight/lca"
)

// Once brings the job's predicate up to the graph as it is now. Any number of calls, in any processes,
// take turns on one predicate. Warnings go to the hclog logger of the context.
func Once(ctx context.Context, job syncer.Job) error { return newRunner(job).once(ctx) }

type runner struct {
	syncer.Job
	lease, renewal time.Duration
	batch          int
	following      bool

	url     dgraphconn.URL
	layout  layout
	records records
	// current is the latest snapshot for which the solution is known to be true, and stored its record then.
	current dgraphconn.Pin
	stored  record
}

func newRunner(job syncer.Job) *runner {
	return &runner{Job: job, lease: defaultLease, renewal: defaultRenewal, batch: defaultBatch}
}

func (r *runner) once(ctx context.Context) error {
	return r.connected(func() error { return r.run(ctx) })
}

// connected checks the job, and does some work with a connection.
func (r *runner) connected(work func() error) (err error) {
	if r.url, err = dgraphconn.ParseURL(r.Config.Graph); err != nil {
		return err
	}
	r.layout = layoutOf(r.Into, r.Query.Problem)
	if err := r.check(); err != nil {
		return err
	}
	conn, err := r.url.Dial()
	if err != nil {
		return err
	}
	defer conn.Close()
	writer := dgraphconn.Writer{Client: dgraphconn.NewClient(conn, r.url.Credentials)}
	r.records = records{server{writer, cmp.Or(r.Config.Timeout, lca.DefaultTimeout)}, r.Into + recordSuffix}
	return work()
}

func (r *runner) run(ctx context.Context) error {
	for {
		if err := r.attempt(ctx); !errors.Is(err, errAgain) {
			r.recordStuck(ctx, err)
			return err
		}
	}
}

// errAgain means that an attempt has changed no answer, and has to start from a newer record.
var errAgain = errors.New("the record has changed")

// check refuses what is wrong whatever the server holds.
func (r *runner) check() error {
	rules, err := ruleset.Of(r.url.Scores)
	if err != nil {
		return err
	}
	graph := slices.Concat(r.url.Edges, r.url.Inverses, []string{r.url.Key, rules.Priority, rules.Source, rules.Same, rules.Different})
	for _, c := range rules.VertexWhere {
		graph = append(graph, c.Column)
	}
	switch problem := cmp.Or(dgraphconn.NameProblem(r.Into), dgraphconn.NameProblem(r.Into+partnerSuffix)); {
	case r.layout == layout{}:
		return fmt.Errorf("%w: a predicate cannot hold the answers to %s; store cluster, and follow it backwards from a pivot to its members",
			lca.ErrInvalidOptions, r.Query.Problem)
	case problem != "":
		return fmt.Errorf("%w: `into` takes a predicate, and %.80q cannot be one: %s", lca.ErrInvalidOptions, r.Into, problem)
	case slices.ContainsFunc(r.names(), func(name string) bool { return slices.Contains(graph, name) }):
		return fmt.Errorf("%w: the graph is read from <%s> or a predicate that goes with it; give `into` another name", syncer.ErrRefused, r.Into)
	}
	return nil
}

// names returns every predicate that a solution of this name may have.
func (r *runner) names() []string {
	return []string{r.Into, r.Into + recordSuffix, r.Into + matchedSuffix, r.Into + partnerSuffix}
}

// attempt opens the graph and checks the job before it writes anything. It then takes the turn only if
// the record is as it was before that, so the graph's snapshot is newer than all that earlier runs did.
func (r *runner) attempt(ctx context.Context) error {
	seen, schema, err := r.inspect(ctx)
	if err != nil {
		return err
	}
	r.Found = r.Found || seen.Options != nil
	started := time.Now()
	oracle, err := retry.Until(ctx, r.records.timeout, func(ctx context.Context) (lca.Oracle, error) {
		return dgraph.Open(ctx, r.Config.Graph, "")
	})
	if err != nil {
		return err
	}
	keys := keys{r.records.server, oracle.(*dgraph.Graph), r.url.Key != ""} //nolint:forcetypeassert // Open says so.
	defer keys.graph.Close()

	job := r.Job
	if job.Touched, err = keys.uids(ctx, r.Touched); err != nil {
		return err
	}
	if r.Report != nil {
		job.Report = func(changes []syncer.Change) error {
			if err := keys.relabel(ctx, changes); err != nil {
				return err
			}
			return r.Report(changes)
		}
	}
	lacksColumn := slices.ContainsFunc(r.layout.columns(), func(c column) bool { return schema[c.name].Name == "" })
	// The first release named no snapshot. It also rounded floats, and kept nodes without their key.
	misread := seen.Snapshot == ""
	whole := !r.Rebuild && seen.State == complete && seen.Node == seen.uid && !lacksColumn && !misread
	all := job.Touched == nil || r.All || !whole
	run, err := r.start(ctx, &job, keys.graph, all, seen)
	if err != nil {
		return err
	}
	defer run.Close()

	if seen.uid == "" {
		if seen, err = r.createRecord(ctx); err != nil {
			return err
		}
	}
	store := &store{
		layout: r.layout, turn: &turn{records: r.records, lease: r.lease, stored: seen},
		kind: problem.KindOf(syncer.Stored(r.Query.Problem)), definition: run.Definition, batch: r.batch,
	}
	defer store.turn.end(ctx)
	if !r.following || !whole { // A follower waits until it has something to write.
		if err := store.turn.take(ctx); err != nil {
			return err
		}
	}
	if seen.State != complete && seen.State != "" {
		hclog.FromContext(ctx).Warn("the last run did not finish, so every vertex is compared")
	}
	if err := r.prepare(ctx, store, seen, schema); err != nil {
		return err
	}
	run.Store, run.Find, run.Listed = store, finder(run.Session), len(r.url.Types) > 0 || r.url.Key != ""
	if all {
		err = run.All(ctx)
	} else {
		err = compareNamed(ctx, run, store, past{keys.graph, seen.Snapshot}, job.Touched)
	}
	if err != nil {
		return err
	}
	pin, _ := dgraphconn.ParsePin(keys.graph.Snapshot()) // It is the graph's own.
	if err := store.finish(ctx, pin, started); err != nil {
		return err
	}
	r.Rebuild = false
	r.settle(ctx, pin, seen, store.turn.last())
	return job.Finish(ctx, run)
}

// inspect waits until the turn is free, and returns the record and the solution's share of the schema.
// It refuses predicates that the record does not account for.
func (r *runner) inspect(ctx context.Context) (seen record, schema map[string]predicate, err error) {
	foreign := func(name string) error {
		return fmt.Errorf("%w: the predicate <%s> exists, and sync did not make it; give `into` another name, or drop it yourself", syncer.ErrRefused, name)
	}
	if schema, err = r.records.schema(ctx, r.records.name); err != nil {
		return seen, nil, err
	}
	if p, exists := schema[r.records.name]; exists && (p.Type != "string" || p.List || !p.Upsert) {
		return seen, nil, foreign(p.Name)
	}
	if seen, err = r.records.await(ctx, r.lease); err != nil {
		return seen, nil, err
	}
	if schema, err = r.records.schema(ctx, r.names()...); err != nil {
		return seen, nil, err
	}
	owned := r.storedLayout(seen).columns()
	for _, c := range slices.Concat(owned, r.layout.columns()) {
		p, exists := schema[c.name]
		if !exists || !p.List && slices.ContainsFunc(owned, func(o column) bool { return o.name == p.Name && o.kind == p.Type }) {
			continue
		}
		if now, err := r.records.read(ctx); err != nil || now.text != seen.text {
			return seen, nil, cmp.Or(err, errAgain) // Another run may just have made it.
		}
		return seen, nil, foreign(c.name)
	}
	return seen, schema, nil
}

func (r *runner) storedLayout(stored record) layout {
	return layoutOf(r.Into, lca.Problem(stored.Options["problem"]))
}

func (r *runner) start(ctx context.Context, job *syncer.Job, graph *dgraph.Graph, all bool, seen record) (*syncer.Run, error) {
	options, err := graphOptions(r.url)
	if err != nil {
		return nil, err
	}
	var stored *syncer.Definition
	if seen.Options != nil {
		stored = &seen.Definition
		if seen.Snapshot == "" && seen.Options["type"] != "" && r.url.Key != "" {
			seen.Options["key"] = r.url.Key // The first release left it out beside a type.
		}
	}
	// Answers are stored on nodes, and a key can change or go with its node.
	if graph, err = hidden.In(graph)(dgraphconn.Variant{ByUID: true}); err != nil {
		return nil, err
	}
	config := r.Config
	config.Graph, config.Oracle = "", graph
	return job.Start(ctx, config, all, "<"+r.Into+">", options, stored)
}

// createRecord returns a record that no run has yet taken.
func (r *runner) createRecord(ctx context.Context) (record, error) {
	if err := r.records.create(ctx); err != nil {
		return record{}, err
	}
	made, err := r.records.read(ctx)
	switch {
	case err != nil:
	case made.uid == "":
		err = fmt.Errorf("%w: Dgraph hides <%s> from this user; grant read access to it", lca.ErrDenied, r.records.name)
	case made.Version > 0:
		err = errAgain
	}
	return made, err
}

// prepare makes the store's predicates, and drops those of another problem. At each step, the record
// accounts for all that exist. Those that stay keep any index that the user has given them.
func (r *runner) prepare(ctx context.Context, s *store, seen record, schema map[string]predicate) error {
	replaces := r.storedLayout(seen) != r.layout
	if replaces && seen.Options != nil {
		if err := s.turn.commit(ctx, quads{}, func(next *record) { next.State = partial }); err != nil {
			return err
		}
		for _, c := range r.storedLayout(seen).columns() {
			if err := r.records.alter(ctx, &dgraphpb.Operation{DropAttr: c.name}); err != nil {
				return err
			}
		}
	}
	var lines []string
	for _, c := range r.layout.columns() {
		if _, exists := schema[c.name]; replaces || !exists {
			lines = append(lines, fmt.Sprintf("<%s>: %s %s .\n", c.name, c.kind, c.index))
		}
	}
	if lines == nil {
		return nil
	}
	if err := s.turn.commit(ctx, quads{}, func(next *record) { next.Definition, next.State = s.definition, partial }); err != nil {
		return err
	}
	s.empty = len(lines) == len(r.layout.columns())
	return r.records.alter(ctx, &dgraphpb.Operation{Schema: strings.Join(lines, "")})
}

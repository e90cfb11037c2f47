// Package syncer makes a stored solution equal to that of a session, and writes only what differs.
// It knows no database: a backend brings the [Store], the transaction and the touched vertices.
// See docs/sync.md.
package syncer

import (
	"context"
	"errors"
	"hash/maphash"
	"slices"
	"time"

	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/internal/base/paging"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// Store holds one answer for each vertex, by label. They are the answers to the problem that
// [Stored] gives, and of an answer's vertices it knows only the Labels.
type Store interface {
	// Read returns the answer for each label, or nil where there is none. A run reads no vertex
	// after it has written it.
	Read(ctx context.Context, labels []string) ([]*answer.Labelled, error)
	// Labels visits the label of every vertex that has an answer. It may show the run's own writes.
	Labels(ctx context.Context, visit func(label string)) error
	// Write stores the new answer of each change, or removes the vertex if that is nil.
	Write(ctx context.Context, changes []Change) error
}

// ClusterStore is a store of representatives that can look them up backwards. Without that, any edit makes
// average and single compare every vertex.
type ClusterStore interface {
	// Members returns, by representative, the labels of the vertices that have it, in any order.
	Members(ctx context.Context, representatives []string) (map[string][]string, error)
}

// Stored returns the problem whose answers are stored for a problem. A cover is the ends of a
// matching, and hides a change of partner, so the matching has to be stored.
func Stored(problem lca.Problem) lca.Problem {
	if problem == lca.Cover {
		return lca.Match
	}
	return problem
}

// Change is a vertex whose answer differs.
type Change = answer.Change

// Run brings a store up to one session's snapshot. [Job.Start] makes it. Call All or Touched, once.
type Run struct {
	Session    *lca.Session
	Plan       lca.Plan
	Definition Definition

	Store Store
	// Find returns the graph's own label for each of the vertices that it has. Only Touched calls it.
	Find     func(ctx context.Context, labels []string) (map[lca.Vertex]string, error)
	Evidence Evidence
	// Listed says that each vertex is in the graph in its own right, and so stays when it loses its edges.
	Listed bool
	// Patience, unless 0, is how long Touched searches before it compares every vertex instead.
	Patience time.Duration

	// Full says that every vertex was compared, and FullTime is how long that alone took.
	Full     bool
	FullTime time.Duration
	// Compared counts the vertices whose answers were compared, and Written those that were written or removed.
	Compared, Written int
	Started           time.Time

	job *Job
	// config is the session's.
	config lca.Config
	// changes are those of the query's own problem. They are kept only for the job's Report.
	changes []Change
}

// Outcome says how much a finished run knows to be current.
func (r *Run) Outcome() string {
	if r.Full || r.Evidence != Named {
		return "the solution is current"
	}
	return "the answers near the named vertices are current"
}

// Close closes the run's session, which [Run.Touched] may have replaced.
func (r *Run) Close() error { return r.Session.Close() }

// query is the query whose answers are stored.
func (r *Run) query() lca.Query {
	q := r.job.Query
	if q.Problem = Stored(q.Problem); q.Plan != nil {
		q.Plan = new(*q.Plan)
		q.Plan.Problem = q.Problem
	}
	return q
}

// All compares every vertex of the graph and of the store. It takes eight bytes for each.
func (r *Run) All(ctx context.Context) error {
	if err := r.readInBulk(ctx); err != nil {
		return err
	}
	defer func(started time.Time) { r.Full, r.FullTime = true, time.Since(started) }(time.Now())
	// Ids would not do here: a vertex that was 42 and is now 0x2a has the same one, and a new row.
	var present []uint64
	seed := maphash.MakeSeed()
	progress := r.job.Progress
	if progress == nil {
		progress = func(int64) {}
	}
	defer progress(0)
	for page, err := range paging.Vertices(ctx, r.Session) {
		if err != nil {
			return err
		}
		answers, err := r.Session.Ask(ctx, r.query(), page)
		if err != nil {
			return err
		}
		rows, err := answer.Rows(r.query().Problem, answers, len(page))
		if err != nil {
			return err
		}
		labels, err := r.update(ctx, page, rows, r.Store.Read)
		if err != nil {
			return err
		}
		for _, label := range labels {
			present = append(present, maphash.String(seed, label))
		}
		progress(int64(len(present)))
	}
	slices.Sort(present)
	var gone []string
	err := r.Store.Labels(ctx, func(label string) {
		if _, ok := slices.BinarySearch(present, maphash.String(seed, label)); !ok {
			gone = append(gone, label)
		}
	})
	if err != nil {
		return err
	}
	r.Compared = len(present) + len(gone)
	return r.remove(ctx, gone, r.Store.Read)
}

// readInBulk replaces a session that was opened to read only a little. An Oracle keeps it at one snapshot.
func (r *Run) readInBulk(ctx context.Context) error {
	if r.config.Oracle == nil || r.config.Strategy == lca.Whole || r.job.Config.Strategy == lca.Local {
		return nil
	}
	r.config.Strategy = lca.Whole
	session, err := r.job.Provider.Open(ctx, r.config)
	if err != nil {
		return err
	}
	defer r.Session.Close()
	r.Session = session
	return nil
}

// readFunc is [Store.Read], or a cache of it.
type readFunc func(ctx context.Context, labels []string) ([]*answer.Labelled, error)

// update writes the answers of those vertices of the graph for which the store has another. It
// returns the labels of all.
func (r *Run) update(ctx context.Context, vertices []lca.Vertex, rows []answer.Labelled, read readFunc) ([]string, error) {
	labels, err := answer.Label(ctx, r.Session, rows, vertices...)
	if err != nil {
		return nil, err
	}
	stored, err := read(ctx, labels)
	if err != nil {
		return nil, err
	}
	var changes []Change
	for i, old := range stored {
		if now := &rows[i]; !isSame(old, now) {
			changes = append(changes, Change{Vertex: vertices[i], Label: labels[i], Old: old, New: new(*now)})
		}
	}
	return labels, r.write(ctx, changes)
}

func isSame(stored, now *answer.Labelled) bool {
	return stored != nil && stored.Member == now.Member && stored.Color == now.Color && slices.Equal(stored.Labels, now.Labels)
}

// IsStored reports whether the store has the right answer for each of some nodes, and each is a vertex.
func (r *Run) IsStored(ctx context.Context, vertices []lca.Vertex) (bool, error) {
	answers, err := r.Session.Ask(ctx, r.query(), vertices)
	if errors.Is(err, lca.ErrUnknownVertex) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	rows, err := answer.Rows(r.query().Problem, answers, len(vertices))
	if err != nil {
		return false, err
	}
	labels, err := answer.Label(ctx, r.Session, rows, vertices...)
	if err != nil {
		return false, err
	}
	stored, err := r.Store.Read(ctx, labels)
	return slices.EqualFunc(stored, rows, func(old *answer.Labelled, now answer.Labelled) bool { return isSame(old, &now) }), err
}

// remove removes the vertices with these labels, if the store has them.
func (r *Run) remove(ctx context.Context, labels []string, read readFunc) error {
	for page := range slices.Chunk(labels, 1<<16) {
		stored, err := read(ctx, page)
		if err != nil {
			return err
		}
		var changes []Change
		for i, old := range stored {
			if old != nil {
				changes = append(changes, Change{Vertex: label.ID(page[i]), Label: page[i], Old: old})
			}
		}
		if err := r.write(ctx, changes); err != nil {
			return err
		}
	}
	return nil
}

func (r *Run) write(ctx context.Context, changes []Change) error {
	if len(changes) == 0 {
		return nil
	}
	if err := r.Store.Write(ctx, changes); err != nil {
		return err
	}
	r.Written += len(changes)
	if r.job.Report == nil {
		return nil
	}
	for _, c := range changes {
		if r.Plan.Problem == lca.Cover {
			c.Old, c.New = covered(c.Old), covered(c.New)
			if c.Old != nil && c.New != nil && c.Old.Member == c.New.Member {
				continue
			}
		}
		r.changes = append(r.changes, c)
	}
	return nil
}

// covered turns a vertex's place in the matching into its place in the cover.
func covered(partner *answer.Labelled) *answer.Labelled {
	if partner == nil {
		return nil
	}
	return &answer.Labelled{Kind: problem.MemberAnswer, Answer: lca.Answer{Member: len(partner.Labels) > 0}}
}

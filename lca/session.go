package lca

import (
	"context"

	"github.com/nearsight/nearsight/internal/base/graph"
)

// Session answers questions about one snapshot of one graph. It is safe for concurrent use.
//
// Each method returns one answer for each vertex, in the order asked, or an error and no answers.
// Ask in batches: the questions of a batch share their round trips.
type Session struct {
	Driver Driver
}

// Driver is the part of a [Session] that a provider implements: in this process, or across a wire.
// New problems and options arrive as new values and fields of a [Query], not as new methods.
type Driver interface {
	Ask(ctx context.Context, query Query, vertices []Vertex) (Answers, error)
	Plan(ctx context.Context, query Query) (Plan, error)
	Estimate(ctx context.Context, query Query, sampling Sampling) (Estimate, error)
	Explain(ctx context.Context, query Query, v Vertex, limit int) (Explanation, error)
	Oracle
	ScoreReader
	Lister
	Namer
	Describer
	Snapshotter
	With(ctx context.Context, edits []Edit) (edited *Session, touched []Vertex, err error)
	// Latest returns nil where [Session.Latest] returns its own session.
	Latest(ctx context.Context) (*Session, error)
	Stats(ctx context.Context) (Stats, error)
	Close() error
}

// Stats counts a session's work.
type Stats struct {
	// Queries counts the questions answered, one for each vertex.
	Queries uint64 `json:"queries"`
	// ListsRead and DegreesRead count what the Oracle gave for them, fetching ahead included. On a
	// [Resident] graph a list counts once until the cache is dropped, and degrees do not count.
	ListsRead   uint64 `json:"lists_read"`
	DegreesRead uint64 `json:"degrees_read"`
	// RoundTrips counts the requests that took. A [Resident] graph needs none.
	RoundTrips uint64 `json:"round_trips"`
	// CacheHits counts the lists and intermediate results that were needed again and still at hand.
	CacheHits uint64 `json:"cache_hits"`
	// SetupListsRead and SetupRoundTrips count, apart from the above, the work that is not for one
	// question: listing and measuring the graph, and finding plans.
	SetupListsRead  uint64 `json:"setup_lists_read"`
	SetupRoundTrips uint64 `json:"setup_round_trips"`
	// BulkReads counts the times that the whole graph was read, whose lists and requests count as setup.
	// Taking the arrays of a graph in memory is no read.
	// WholeQueries counts those of Queries that a pass over the whole graph answered. See [Strategy].
	BulkReads    uint64 `json:"bulk_reads"`
	WholeQueries uint64 `json:"whole_queries"`
}

// MIS reports whether each vertex is in the maximal independent set.
func (s *Session) MIS(ctx context.Context, vertices []Vertex, options ...Option) ([]bool, error) {
	answers, err := s.Ask(ctx, NewQuery(MIS, options...), vertices)
	return answers.Members, err
}

// Match returns each vertex's partner in the matching.
func (s *Session) Match(ctx context.Context, vertices []Vertex, options ...Option) ([]Partner, error) {
	answers, err := s.Ask(ctx, NewQuery(Match, options...), vertices)
	return answers.Partners, err
}

// Color returns each vertex's colour: from 0 to its degree, and unlike that of any neighbour.
func (s *Session) Color(ctx context.Context, vertices []Vertex, options ...Option) ([]int, error) {
	answers, err := s.Ask(ctx, NewQuery(Color, options...), vertices)
	return answers.Colors, err
}

// Cluster returns the representative of each vertex's cluster. With a [Cut], that is the member of highest
// priority, and then of least id. Without, it is a pivot: the vertex itself if it is in the maximal
// independent set, else the neighbour in the set that the [Join] chooses.
func (s *Session) Cluster(ctx context.Context, vertices []Vertex, options ...Option) ([]Vertex, error) {
	answers, err := s.Ask(ctx, NewQuery(Cluster, options...), vertices)
	return answers.Pivots, err
}

// Cover reports whether each vertex is in a vertex cover of at most twice the least size.
func (s *Session) Cover(ctx context.Context, vertices []Vertex, options ...Option) ([]bool, error) {
	answers, err := s.Ask(ctx, NewQuery(Cover, options...), vertices)
	return answers.Members, err
}

// Members returns each vertex's whole cluster: the representative, then the others in ascending order of id.
// The vertices of one cluster may get the same slice.
func (s *Session) Members(ctx context.Context, vertices []Vertex, options ...Option) ([][]Vertex, error) {
	answers, err := s.Ask(ctx, NewQuery(Members, options...), vertices)
	return answers.Clusters, err
}

// Ask answers the query for each vertex.
func (s *Session) Ask(ctx context.Context, query Query, vertices []Vertex) (Answers, error) {
	return s.Driver.Ask(ctx, query, vertices)
}

// Plan returns what the query has to find before it can answer, finding it if the session has
// not yet. A replica that is given the plan skips that search.
func (s *Session) Plan(ctx context.Context, query Query) (Plan, error) {
	return s.Driver.Plan(ctx, query)
}

// Estimate estimates the size of the query's whole solution from a sample of vertices.
func (s *Session) Estimate(ctx context.Context, query Query, sampling Sampling) (Estimate, error) {
	return s.Driver.Estimate(ctx, query, sampling)
}

// Explain says why a vertex gets its answer, in at most limit facts. Zero means [DefaultFacts].
func (s *Session) Explain(ctx context.Context, query Query, v Vertex, limit int) (Explanation, error) {
	return s.Driver.Explain(ctx, query, v, limit)
}

// Neighbors returns the list of each vertex: ascending, and without repeats or loops.
func (s *Session) Neighbors(ctx context.Context, vertices []Vertex) ([][]Vertex, error) {
	return s.Driver.Neighbors(ctx, vertices)
}

// Scores says which scores the graph has.
func (s *Session) Scores() Scores { return s.Driver.Scores() }

// ScoredNeighbors is Neighbors with the scores that the graph has, which may be none.
func (s *Session) ScoredNeighbors(ctx context.Context, vertices []Vertex) ([]ScoredList, error) {
	if s.Scores() != (Scores{}) {
		return s.Driver.ScoredNeighbors(ctx, vertices)
	}
	lists, err := s.Neighbors(ctx, vertices)
	return graph.Each(lists, func(list []Vertex) ScoredList { return ScoredList{Neighbors: list} }), err
}

// Vertices returns up to limit of the least vertices that are at least from, in ascending order.
func (s *Session) Vertices(ctx context.Context, from Vertex, limit int) ([]Vertex, error) {
	return s.Driver.Vertices(ctx, from, limit)
}

// Resolve returns the vertex that each label stands for.
func (s *Session) Resolve(ctx context.Context, labels []string) ([]Vertex, error) {
	return s.Driver.Resolve(ctx, labels)
}

// Labels returns the label of each vertex.
func (s *Session) Labels(ctx context.Context, vertices []Vertex) ([]string, error) {
	return s.Driver.Labels(ctx, vertices)
}

// Info describes the graph, which may take one pass over it.
func (s *Session) Info(ctx context.Context) (Info, error) { return s.Driver.Info(ctx) }

// Snapshot returns the token for [Config].Snapshot, or "" for an Oracle that has none.
func (s *Session) Snapshot() string { return s.Driver.Snapshot() }

// Stats returns the work that the session has done so far.
func (s *Session) Stats(ctx context.Context) (Stats, error) { return s.Driver.Stats(ctx) }

// Close ends the session, and any call in progress with it.
func (s *Session) Close() error { return s.Driver.Close() }

package lca

import "context"

// Session answers questions about one snapshot of one graph. It is safe for concurrent use.
//
// Each method returns one answer for each vertex, in the order asked, or an error and no answers.
// Ask in batches: the questions of a batch share their round trips.
type Session struct {
	Driver
}

// Driver is the part of a [Session] that a provider implements: in this process, or across a wire.
// New problems and options arrive as new values and fields of a [Query], not as new methods.
type Driver interface {
	// Ask answers the query for each vertex.
	Ask(ctx context.Context, query Query, vertices []Vertex) (Answers, error)
	// Plan returns what the query has to find before it can answer, finding it if the session has
	// not yet. A replica that is given the plan skips that search.
	Plan(ctx context.Context, query Query) (Plan, error)
	// Estimate estimates the size of the query's whole solution from a sample of vertices.
	Estimate(ctx context.Context, query Query, sampling Sampling) (Estimate, error)
	// Explain says why a vertex gets its answer, in at most limit facts. Zero means [DefaultFacts].
	Explain(ctx context.Context, query Query, v Vertex, limit int) (Explanation, error)

	// Oracle gives the session's graph, with each list ascending and without repeats or loops.
	Oracle
	Lister
	Namer
	Describer
	// Snapshotter gives the token for [Config].Snapshot, or "" for an Oracle that has none.
	Snapshotter

	// Stats returns the work that the session has done so far.
	Stats(ctx context.Context) (Stats, error)
	// Close ends the session, and any call in progress with it.
	Close() error
}

// Answers holds the answers to a [Query], in the one field that its problem uses.
type Answers struct {
	Members  []bool     // MIS and Cover
	Partners []Partner  // Match
	Colors   []int      // Color
	Pivots   []Vertex   // Cluster
	Clusters [][]Vertex // Members
	// Weights goes with Partners if the graph has weights or distances: the weight of each pair, or
	// zero for a vertex without a partner.
	Weights []float64
}

// Partner is a vertex's place in a matching. Vertex is zero unless Matched.
type Partner struct {
	Vertex  Vertex
	Matched bool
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

// Cluster returns the pivot of each vertex's cluster: the vertex itself if it is in the maximal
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

// Members returns each vertex's whole cluster: the pivot, then the others in ascending order of id.
// The vertices of one cluster may get the same slice.
func (s *Session) Members(ctx context.Context, vertices []Vertex, options ...Option) ([][]Vertex, error) {
	answers, err := s.Ask(ctx, NewQuery(Members, options...), vertices)
	return answers.Clusters, err
}

// Scores says which scores the session's graph has. A [Driver] tells by being a [ScoreReader].
func (s *Session) Scores() Scores { return ScoresOf(s.Driver) }

// ScoredNeighbors is Neighbors with the scores that the graph has, which may be none.
func (s *Session) ScoredNeighbors(ctx context.Context, vertices []Vertex) ([]ScoredList, error) {
	if s.Scores() != (Scores{}) {
		return s.Driver.(ScoreReader).ScoredNeighbors(ctx, vertices)
	}
	lists, err := s.Neighbors(ctx, vertices)
	if err != nil {
		return nil, err
	}
	scored := make([]ScoredList, len(lists))
	for i, list := range lists {
		scored[i].Neighbors = list
	}
	return scored, nil
}

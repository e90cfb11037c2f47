package lca

// Problem is a kind of question. Its values, like those of [Algorithm], [Order], [Join] and
// [Randomness], are the words of the command line.
type Problem string

// The problems.
const (
	MIS     Problem = "mis"
	Match   Problem = "match"
	Color   Problem = "color"
	Cluster Problem = "cluster"
	Members Problem = "members"
	Cover   Problem = "cover"
	// Merges is the dendrogram of [Average] or [Single], from which the clusters at any stricter cut follow.
	// A vertex's Partner is the least vertex of the group that it joined when it stopped being the least of
	// its own, and its Weight the score of that merge. A merge by a decision has the best finite score.
	Merges Problem = "merges"
)

// Algorithm is a way to solve a problem. docs/algorithms.md compares them.
type Algorithm string

// The algorithms, and the problems that each solves.
const (
	Greedy      Algorithm = "greedy"       // MIS, Match, Cluster, Members, Cover: their default
	Weak        Algorithm = "weak"         // MIS, Match, Color
	Bounded     Algorithm = "bounded"      // MIS, Match
	IsraeliItai Algorithm = "israeli-itai" // Match
	Augment     Algorithm = "augment"      // Match: the default once Epsilon or Phases is set
	Tiered      Algorithm = "tiered"       // Color: its default
	Product     Algorithm = "product"      // Color
	FirstFit    Algorithm = "first-fit"    // Color
	Average     Algorithm = "average"      // Cluster, Members: the default once Cut is set
	Single      Algorithm = "single"       // Cluster, Members
)

// Order is the order in which [Greedy] and the first phase of [Augment] take vertices or edges.
type Order string

// The orders.
const (
	RandomOrder   Order = "random"   // the default, unless the graph's scores allow WeightOrder or PriorityOrder
	DegreeOrder   Order = "degree"   // low degrees first: larger solutions, for the price of reading degrees
	WeightOrder   Order = "weight"   // the best edges first; only for Greedy Match and Cover
	PriorityOrder Order = "priority" // high priorities first; only for Greedy MIS, Cluster and Members
)

// Join says which pivot a vertex outside the independent set joins, in [Cluster] and [Members].
type Join string

// The joins.
const (
	Earliest  Join = "earliest"  // its earliest neighbour in the set: the default without weights
	Strongest Join = "strongest" // the one with the best edge, and of those the earliest: the default with weights
)

// Randomness is the way in which the seed becomes ranks and coin flips.
type Randomness string

// The sources of randomness.
const (
	Hash  Randomness = "hash"  // the default
	KWise Randomness = "kwise" // the paper's k-wise independent values
)

// DefaultIndependence is the k of [KWise] unless a query sets another. It will never change.
const DefaultIndependence = 32

// Query is a problem and everything besides the graph that fixes its solution. A zero field takes
// its default.
type Query struct {
	Problem   Problem
	Algorithm Algorithm
	Order     Order
	Join      Join
	// Seed replaces the session's seed.
	Seed *uint64
	// Epsilon is the share of the solution that [Bounded] and [Augment] may lose, in (0, 1).
	Epsilon float64
	// Phases is the number of Hopcroft–Karp phases of [Augment], or of [Bounded] matching.
	Phases     int
	Randomness Randomness
	// Independence is the k of [KWise], from 2 to 65,536. A step takes time in proportion to it, so
	// in the thousands a call is also slower to notice the end of its context.
	Independence int
	// MaxDegree is the d that [Weak], [IsraeliItai] and [Bounded] depend on. If it is zero the
	// session finds the largest degree, which in a database takes one pass over the graph.
	MaxDegree int
	// VertexCount is the n that samples are drawn by. If it is zero the session counts.
	VertexCount uint64
	// Cut is the score down to which [Average] and [Single] merge groups, or the distance up to which.
	Cut *float64
	// Missing is what [Average] counts for a pair without an edge. It is 0 for weights unless set, and
	// must be set for distances. It must be worse than Cut.
	Missing *float64
	// MaxSize, unless zero, keeps a merge from making a larger cluster. OnePerSource keeps it from putting
	// two vertices of one source together. Neither holds against a decision.
	MaxSize      int
	OnePerSource bool
	// Plan is the outcome of an earlier search, from [Session.Plan]. It stands for all the fields
	// above, which must be zero or agree with it. So must the session's seed, unless Seed is set.
	Plan *Plan
}

// Option sets one field of a [Query]. An [Algorithm], an [Order], a [Join], a [Randomness] and a [Plan] are
// each an Option as they stand:
//
//	session.MIS(ctx, vertices, lca.DegreeOrder)
//	session.Match(ctx, vertices, lca.Augment, lca.Phases(3))
type Option interface {
	apply(Query) Query
}

// The options that are values. Each sets the field of [Query] that has its name.
type (
	// Seed sets [Query].Seed.
	Seed uint64
	// Epsilon sets [Query].Epsilon.
	Epsilon float64
	// Phases sets [Query].Phases.
	Phases int
	// Independence sets [Query].Independence.
	Independence int
	// MaxDegree sets [Query].MaxDegree.
	MaxDegree int
	// VertexCount sets [Query].VertexCount.
	VertexCount uint64
	// Cut sets [Query].Cut.
	Cut float64
	// Missing sets [Query].Missing.
	Missing float64
	// MaxSize sets [Query].MaxSize.
	MaxSize int
	// OnePerSource sets [Query].OnePerSource.
	OnePerSource bool
)

// NewQuery returns the query for a problem with the given options.
func NewQuery(problem Problem, options ...Option) Query {
	q := Query{Problem: problem}
	for _, option := range options {
		q = option.apply(q)
	}
	return q
}

func (a Algorithm) apply(q Query) Query    { q.Algorithm = a; return q }
func (o Order) apply(q Query) Query        { q.Order = o; return q }
func (j Join) apply(q Query) Query         { q.Join = j; return q }
func (r Randomness) apply(q Query) Query   { q.Randomness = r; return q }
func (s Seed) apply(q Query) Query         { q.Seed = new(uint64(s)); return q }
func (p Phases) apply(q Query) Query       { q.Phases = int(p); return q }
func (k Independence) apply(q Query) Query { q.Independence = int(k); return q }
func (d MaxDegree) apply(q Query) Query    { q.MaxDegree = int(d); return q }
func (n VertexCount) apply(q Query) Query  { q.VertexCount = uint64(n); return q }
func (c Cut) apply(q Query) Query          { q.Cut = new(float64(c)); return q }
func (m Missing) apply(q Query) Query      { q.Missing = new(float64(m)); return q }
func (n MaxSize) apply(q Query) Query      { q.MaxSize = int(n); return q }
func (o OnePerSource) apply(q Query) Query { q.OnePerSource = bool(o); return q }
func (p Plan) apply(q Query) Query         { q.Plan = &p; return q }

func (e Epsilon) apply(q Query) Query {
	q.Epsilon = float64(e)
	if e == 0 {
		q.Epsilon = -1 // Zero would mean "unset", and silently ask for less than the caller wanted.
	}
	return q
}

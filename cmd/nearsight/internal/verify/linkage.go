package verify

import (
	"fmt"
	"maps"
	"math"
	"math/big"
	"slices"

	"github.com/nearsight/nearsight/lca"
)

// linkageRules replace those of pivots. They hold for a linkage whatever its seed.
var linkageRules = []rule{
	{"each representative has the highest priority, then the least id", always, (*solution).representative},
	{"no cluster holds a pair marked different", ifDecisions, (*solution).differentApart},
	{"each cluster holds together at the cut, within its limits", always, (*solution).addLinks},
	{"no two clusters may merge", always, func(*solution, int, *list) *offence { return nil }},
}

func isLinkage(plan lca.Plan) bool {
	return plan.Algorithm == lca.Average || plan.Algorithm == lca.Single
}

// between is all that joins two clusters, or lies within one.
type between struct {
	// sum is that of the edges, in billionths and with higher as better.
	sum   big.Int
	edges int64
	// reaches says that an edge reaches the cut on its own.
	reaches, same, different bool
	// ends is a pair that it holds: one marked same, if there is any.
	ends [2]int
}

// clustering gathers what the rules on whole clusters need, by the positions of their representatives.
type clustering struct {
	links      map[[2]int]*between
	clusterAt  []int
	priorities []float64
	sources    []string
	// The trees of held are joined, within one cluster, by edges that reach the cut or by decisions, and
	// those of decided by decisions alone.
	held, decided forest
	// nearDecisions has the edges within a cluster that may lie within a tree of decided.
	nearDecisions []innerEdge
}

type innerEdge struct {
	u, v  int
	units *big.Int
}

// forest holds the parent of each vertex.
type forest []int

func (f forest) root(v int) int {
	for f[v] != v {
		f[v], v = f[f[v]], f[v]
	}
	return v
}

func (f forest) join(u, v int) { f[f.root(u)] = f.root(v) }

func (s *solution) billionths(score float64) *big.Int {
	if s.scores.Edges == lca.Distances {
		score = -score
	}
	units, _ := big.NewFloat(math.RoundToEven(score * 1e9)).Int(nil)
	return units
}

func (s *solution) representative(v int, l *list) *offence {
	switch r, known := s.position(s.Pivots[v]); {
	case !known:
		return offend("the representative of %q is not in the graph", v)
	case !s.isPivot(r):
		return offend("%q has the representative %q, which is in another cluster", v, r)
	default:
		sized(s, &s.clusterAt)[v], sized(s, &s.priorities)[v], sized(s, &s.sources)[v] = r, l.priority, l.source
		return nil
	}
}

func (s *solution) differentApart(v int, l *list) *offence {
	for _, u := range l.different {
		if s.Pivots[u] == s.Pivots[v] {
			return offend("%q and %q are marked different, and are in one cluster", v, u)
		}
	}
	return nil
}

// addLinks counts each pair at its later end. checkClusters judges them.
func (s *solution) addLinks(v int, l *list) *offence {
	if s.links == nil {
		s.links, s.held, s.decided = map[[2]int]*between{}, make(forest, len(s.clusterAt)), make(forest, len(s.clusterAt))
	}
	s.held[v], s.decided[v] = v, v
	link := func(u int, holds bool) *between {
		a, b := s.clusterAt[u], s.clusterAt[v]
		if a == b && holds {
			s.held.join(u, v)
		}
		key := [2]int{min(a, b), max(a, b)}
		if s.links[key] == nil {
			s.links[key] = &between{ends: [2]int{u, v}}
		}
		return s.links[key]
	}
	for k, u := range l.neighbors {
		if u > v {
			continue
		}
		reaches := !s.scores.Edges.Better(s.plan.Cut, l.weights[k])
		units := new(big.Int)
		if s.plan.Algorithm == lca.Average {
			units = s.billionths(l.weights[k])
			reaches = units.Cmp(s.billionths(s.plan.Cut)) >= 0
		}
		b := link(u, reaches)
		b.edges, b.reaches = b.edges+1, b.reaches || reaches
		b.sum.Add(&b.sum, units)
		if len(l.same) > 0 && s.clusterAt[u] == s.clusterAt[v] {
			s.nearDecisions = append(s.nearDecisions, innerEdge{u, v, units})
		}
	}
	for _, u := range l.same {
		if u < v {
			b := link(u, true)
			b.same, b.ends = true, [2]int{u, v}
			if s.clusterAt[u] == s.clusterAt[v] {
				s.decided.join(u, v)
			}
		}
	}
	for _, u := range l.different {
		if u < v {
			link(u, false).different = true
		}
	}
	return nil
}

// reachesCut judges the score of so many pairs, which are those of a link.
func (s *solution) reachesCut(b *between, pairs int64) bool {
	if s.plan.Algorithm == lca.Single || !b.reaches {
		return b.reaches
	}
	total := new(big.Int).Mul(big.NewInt(pairs-b.edges), s.billionths(s.plan.Missing))
	return total.Add(total, &b.sum).Cmp(new(big.Int).Mul(big.NewInt(pairs), s.billionths(s.plan.Cut))) >= 0
}

// breaksLimits says why the vertices may not be one cluster, or returns "".
func (s *solution) breaksLimits(members []int) string {
	if s.plan.MaxSize != 0 && len(members) > s.plan.MaxSize {
		return fmt.Sprintf("%d members", len(members))
	}
	groupOf := map[string]int{}
	for _, v := range members {
		source, group := s.sources[v], s.decided.root(v)
		if other, seen := groupOf[source]; s.plan.OnePerSource && source != "" && seen && other != group {
			return "two members of one source"
		}
		groupOf[source] = group
	}
	return ""
}

// checkWithin judges one cluster. Decisions overrule the cut and the limits, but only within the groups that they join.
func (s *solution) checkWithin(r int, members []int, b *between) *offence {
	var undecided int64
	sizes := map[int]int{}
	for i, v := range members {
		group := s.decided.root(v)
		undecided += int64(i - sizes[group])
		sizes[group]++
	}
	switch broken := s.breaksLimits(members); {
	case undecided == 0:
	case broken != "":
		return offend("the cluster of %q has "+broken, r)
	case !s.reachesCut(b, undecided):
		return offend("the mean score within the cluster of %q does not reach the cut", r)
	}
	return nil
}

// checkClusters applies the rules on whole clusters, once every vertex has passed the others.
func (s *solution) checkClusters() *offence {
	members := map[int][]int{}
	for v, r := range s.clusterAt {
		switch members[r] = append(members[r], v); {
		case s.priorities[v] > s.priorities[r] || s.priorities[v] == s.priorities[r] && v < r:
			return offend("%q should represent its cluster, and not %q", v, r)
		case s.held.root(v) != s.held.root(r):
			return offend("%q is in the cluster of %q, but no pairs that reach the cut lead there", v, r)
		}
	}
	for _, e := range s.nearDecisions {
		if r := s.clusterAt[e.v]; s.decided.root(e.u) == s.decided.root(e.v) {
			b := s.links[[2]int{r, r}]
			b.edges--
			b.sum.Sub(&b.sum, e.units)
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(s.links), func(a, b [2]int) int { return slices.Compare(a[:], b[:]) }) {
		b, first, second := s.links[key], members[key[0]], members[key[1]]
		n, m := int64(len(first)), int64(len(second))
		switch {
		case key[0] == key[1]:
			if found := s.checkWithin(key[0], first, b); found != nil {
				return found
			}
		case b.different:
		case b.same:
			return offend("%q and %q are marked same, and no decision keeps their clusters apart", b.ends[:]...)
		case s.reachesCut(b, n*m) && (s.plan.MaxSize == 0 || int(n+m) <= s.plan.MaxSize) && !s.shareSource(first, second):
			return offend("the clusters of %q and %q reach the cut, and nothing keeps them apart", b.ends[:]...)
		}
	}
	return nil
}

func (s *solution) shareSource(first, second []int) bool {
	held := map[string]bool{}
	for i := 0; s.plan.OnePerSource && i < len(first); i++ {
		held[s.sources[first[i]]] = true
	}
	return slices.ContainsFunc(second, func(v int) bool { return s.sources[v] != "" && held[s.sources[v]] })
}

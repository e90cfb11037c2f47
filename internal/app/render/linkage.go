package render

import (
	"fmt"
	"math"
	"slices"

	"github.com/nearsight/nearsight/lca"
)

// isLink reports whether a fact is about a decision, or about the link between two groups.
func isLink(fact lca.Fact) bool {
	switch fact.Claim {
	case lca.Merged, lca.MarkedSame, lca.MarkedDifferent, lca.BelowCut, lca.TooLarge, lca.SameSource:
		return true
	}
	return false
}

// group names a group by one of its vertices.
func (e *Explanation) group(v lca.Vertex, size int) string {
	if size <= 1 {
		return e.name(v)
	}
	return fmt.Sprintf("%s (with %s)", e.name(v), Plural(size-1, "other", "others"))
}

// linkScore gives the score of a link between groups, which for two vertices is that of their edge.
func (e *Explanation) linkScore(fact lca.Fact) string {
	pair, best, mean := "their score is ", "their best pair is ", "the mean is "
	if e.scores.Edges == lca.Distances {
		pair, best, mean = "their distance is ", "their closest pair is at distance ", "the mean distance is "
	}
	rounded := func(score float64) string {
		if math.Abs(score) >= 1000 && math.Abs(score) < 1e15 {
			return fmt.Sprintf("%.0f", score)
		}
		return fmt.Sprintf("%.4g", score)
	}
	// Rounding must not carry a score across the cut.
	score := rounded(*fact.Weight)
	if score == rounded(e.plan.Cut) {
		score = fmt.Sprint(*fact.Weight)
	}
	switch {
	case fact.Sizes == [2]int{1, 1}:
		return pair + score
	case e.plan.Algorithm == lca.Single:
		return best + score
	}
	return mean + score
}

// linkSentence is the whole sentence for a cluster made by merging, or for a link.
func (e *Explanation) linkSentence(fact lca.Fact) string {
	first, second := e.group(fact.Vertex, fact.Sizes[0]), e.group(fact.Other, fact.Sizes[1])
	apart := fmt.Sprintf("%s stays apart from %s: ", first, second)
	switch fact.Claim {
	case lca.Merged:
		return fmt.Sprintf("%s merged with %s: %s", first, second, e.linkScore(fact))
	case lca.MarkedSame, lca.MarkedDifferent:
		said := fmt.Sprintf("%s and %s were marked %s", e.name(fact.Vertex), e.name(fact.Other), fact.Claim[len("marked-"):])
		switch {
		case max(fact.Sizes[0], fact.Sizes[1]) <= 1:
			return said
		case fact.Claim == lca.MarkedSame:
			return fmt.Sprintf("%s merged with %s: %s", first, second, said)
		}
		return apart + said
	case lca.BelowCut:
		side := map[lca.EdgeScore]string{lca.Weights: "below", lca.Distances: "above"}[e.scores.Edges]
		return fmt.Sprintf("%s%s, %s %v", apart, e.linkScore(fact), side, e.plan.Cut)
	case lca.TooLarge:
		return fmt.Sprintf("%s%s, but a cluster has at most %s", apart, e.linkScore(fact), Plural(e.plan.MaxSize, "member", "members"))
	case lca.SameSource:
		return fmt.Sprintf("%s%s, but both have a record of %s", apart, e.linkScore(fact), Printable(fact.Source))
	}
	switch {
	case fact.Sizes[0] > 1 && fact.Other == fact.Vertex:
		return fmt.Sprintf("%s represents a cluster of %d", e.name(fact.Vertex), fact.Sizes[0])
	case fact.Sizes[0] > 1:
		return fmt.Sprintf("%s is in the cluster of %s, which has %d members", e.name(fact.Vertex), e.name(fact.Other), fact.Sizes[0])
	}
	return e.name(fact.Vertex) + " is in a cluster of its own"
}

// isPinned reports whether a pair of partners is marked same.
func (e *Explanation) isPinned(pair lca.Fact) bool {
	return len(pair.Because) > 0 && e.Facts[pair.Because[0]].Claim == lca.MarkedSame
}

// allTaken says why a vertex that has neighbours has no partner.
func (e *Explanation) allTaken(fact lca.Fact) string {
	if slices.ContainsFunc(fact.Because, func(i int) bool { return e.Facts[i].Claim == lca.MarkedDifferent }) {
		return "each neighbour was taken first, or is marked different"
	}
	return "each neighbour was taken first"
}

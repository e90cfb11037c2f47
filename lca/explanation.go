package lca

// DefaultFacts is the number of facts at which an explanation is cut unless the caller sets another.
const DefaultFacts = 200

// Explanation says why one vertex got its answer.
type Explanation struct {
	// Facts begins with the answer and goes on breadth first. A fact stands once, however many others
	// rest on it.
	Facts []Fact
	// Read lists, in ascending order, the vertices whose lists the question reads from a cold cache.
	Read []Vertex
	// Edges lists the edges between vertices that are in Read or in a fact, the smaller end first.
	Edges [][2]Vertex
	// Weights holds the weight of each of Edges, if the graph has weights or distances.
	Weights []float64
	// Cut is set when the limit left out facts, or part of Read and Edges, which hold at most two
	// vertices and five edges for each fact that it allows.
	Cut bool
}

// Fact is one step of an [Explanation].
type Fact struct {
	Claim  Claim
	Vertex Vertex
	// Other and Color complete the claims that name them.
	Other Vertex
	Color int
	// Sizes has the sizes of the groups of Vertex and of Other, in a claim about a link between groups.
	// For InCluster the first is the size of the cluster.
	Sizes [2]int
	// Source completes SameSource.
	Source string
	// Weight is that of the edge between Vertex and Other, if the claim names both and the graph has
	// weights or distances. For a link between groups it is the link's score: the mean, or the best edge.
	// Priority is that of Vertex, if it has one.
	Weight, Priority *float64
	// Because holds the positions in [Explanation].Facts of the facts that this one follows from.
	Because []int
	// Cut is set when the limit left out some of those.
	Cut bool
}

// Claim is what a [Fact] says. "Earlier" refers to the order of the query.
type Claim string

// The claims.
const (
	// InSet says that Vertex is in the independent set, because each earlier neighbour is NotInSet.
	InSet Claim = "in-set"
	// NotInSet says that Vertex is not, because its earlier neighbour Other is InSet.
	NotInSet Claim = "not-in-set"
	// HasPivot says that Other is the pivot of Vertex, because Other is InSet and is either Vertex
	// itself or a neighbour, with each neighbour that the [Join] prefers to it NotInSet.
	HasPivot Claim = "has-pivot"
	// EdgeTaken says that Vertex and Other are partners, because each earlier edge at either of
	// them is EdgeSkipped.
	EdgeTaken Claim = "edge-taken"
	// EdgeSkipped says that they are not, because an earlier edge at one of them is EdgeTaken.
	EdgeSkipped Claim = "edge-skipped"
	// Unmatched says that Vertex has no partner, because each of its edges is EdgeSkipped.
	Unmatched Claim = "unmatched"
	// HasColor says that Vertex has Color, because each earlier pair that would rule it out (Vertex
	// with another colour, a neighbour with this one) is LacksColor.
	HasColor Claim = "has-color"
	// LacksColor says that it does not, because one such earlier pair is HasColor.
	LacksColor Claim = "lacks-color"

	// InCluster says that Other represents the cluster of Vertex. It follows from the merge that completed
	// the cluster, if there was one, and from the refusal of its best link to another, if it has any.
	InCluster Claim = "in-cluster"
	// Merged says that the group of Vertex and that of Other merged, after the merges that made them.
	Merged Claim = "merged"
	// MarkedSame says that the two were marked [Same]. In a cluster it stands in place of Merged.
	MarkedSame Claim = "marked-same"
	// MarkedDifferent says that the two were marked [Different], which keeps them and their groups apart.
	MarkedDifferent Claim = "marked-different"
	// BelowCut says that the link between the clusters of Vertex and Other does not reach the cut.
	BelowCut Claim = "below-cut"
	// TooLarge says that it does, and that together they would pass [MaxSize].
	TooLarge Claim = "too-large"
	// SameSource says that it does, and that both have a vertex of Source.
	SameSource Claim = "same-source"
)

package review

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/nearsight/nearsight/lca"
)

// record is a vertex with what the clustering made of it.
type record struct {
	list lca.ScoredList
	// joined is the least vertex of the group that it merged into, at the score height.
	joined lca.Partner
	height float64
}

// link sums up the edges between two groups.
type link struct {
	ends      [2]lca.Vertex
	best, sum float64
	edges     int
}

func (l *link) add(kind lca.EdgeScore, v, u lca.Vertex, weight float64) {
	if l.edges == 0 || kind.Better(weight, l.best) {
		l.ends, l.best = [2]lca.Vertex{v, u}, weight
	}
	l.sum += weight
	l.edges++
}

// clusters adds the calls of each cluster whose representative is among the vertices.
func (f *finder) clusters(ctx context.Context, vertices []lca.Vertex) error {
	pivots, err := f.ask(ctx, lca.Cluster, vertices)
	if err != nil {
		return err
	}
	var leaders []lca.Vertex
	for i, v := range vertices {
		if pivots.Pivots[i] == v {
			leaders = append(leaders, v)
		}
	}
	own, err := f.ask(ctx, lca.Members, leaders)
	if err != nil {
		return err
	}
	members := slices.Concat(own.Clusters...)
	lists, err := f.session.ScoredNeighbors(ctx, members)
	if err != nil {
		return err
	}
	merges, err := f.ask(ctx, lca.Merges, members)
	if err != nil {
		return err
	}
	records := make(map[lca.Vertex]record, len(members))
	for i, v := range members {
		records[v] = record{lists[i], merges.Partners[i], merges.Weights[i]}
	}
	clusterOf, err := f.clustersAround(ctx, own.Clusters, lists)
	if err != nil {
		return err
	}
	for _, cluster := range own.Clusters {
		f.merges(cluster, records)
		f.links(cluster, records, clusterOf)
	}
	return nil
}

// clustersAround returns the cluster of each vertex of the known clusters and of the lists.
func (f *finder) clustersAround(ctx context.Context, known [][]lca.Vertex, lists []lca.ScoredList) (map[lca.Vertex][]lca.Vertex, error) {
	clusterOf := make(map[lca.Vertex][]lca.Vertex, len(lists))
	for _, cluster := range known {
		for _, v := range cluster {
			clusterOf[v] = cluster
		}
	}
	var others []lca.Vertex
	for _, list := range lists {
		for _, u := range slices.Concat(list.Neighbors, list.Different) {
			if _, has := clusterOf[u]; !has {
				clusterOf[u], others = nil, append(others, u)
			}
		}
	}
	answers, err := f.ask(ctx, lca.Members, others)
	for i, cluster := range answers.Clusters {
		clusterOf[others[i]] = cluster
	}
	return clusterOf, err
}

// merges replays the merges that made a cluster, and adds a call for each that no decision forced.
func (f *finder) merges(cluster []lca.Vertex, records map[lca.Vertex]record) {
	if len(cluster) == 1 {
		return
	}
	groupOf := make(map[lca.Vertex]*[]lca.Vertex, len(cluster))
	for _, v := range cluster {
		groupOf[v] = &[]lca.Vertex{v}
	}
	order := slices.DeleteFunc(slices.Clone(cluster), func(v lca.Vertex) bool { return !records[v].joined.Matched })
	slices.SortFunc(order, func(u, v lca.Vertex) int {
		byHeight := cmp.Compare(records[v].height, records[u].height)
		if f.kind == lca.Distances {
			byHeight = -byHeight
		}
		return cmp.Or(byHeight, cmp.Compare(v, u)) // A vertex joins a lesser one, so it is complete before that one moves on.
	})
	for _, v := range order {
		small, large := groupOf[v], groupOf[records[v].joined.Vertex]
		if len(*small) > len(*large) {
			small, large = large, small
		}
		var between link
		for _, member := range *small {
			for k, u := range records[member].list.Neighbors {
				if groupOf[u] == large {
					between.add(f.kind, member, u, records[member].list.Weights[k])
				}
			}
		}
		if height := records[v].height; between.edges > 0 && math.Abs(height) < math.MaxFloat64 {
			f.addCall(Merged, between, height, [2]int{len(*small), len(*large)})
		}
		for _, member := range *small {
			groupOf[member] = large
		}
		*large = append(*large, *small...)
	}
}

// links adds a call for each cluster with a greater representative that only the cut keeps from this one.
func (f *finder) links(cluster []lca.Vertex, records map[lca.Vertex]record, clusterOf map[lca.Vertex][]lca.Vertex) {
	links := map[lca.Vertex]link{}
	for _, v := range cluster {
		for k, u := range records[v].list.Neighbors {
			if other := clusterOf[u][0]; other > cluster[0] {
				between := links[other]
				between.add(f.kind, v, u, records[v].list.Weights[k])
				links[other] = between
			}
		}
	}
	for _, v := range cluster {
		for _, u := range records[v].list.Different {
			delete(links, clusterOf[u][0])
		}
	}
	for _, between := range links {
		sizes, score := [2]int{len(cluster), len(clusterOf[between.ends[1]])}, between.best
		if pairs := float64(sizes[0]) * float64(sizes[1]); f.plan.Algorithm == lca.Average {
			score = (between.sum + (pairs-float64(between.edges))*f.floor()) / pairs
		}
		if f.kind.Better(f.plan.Cut, score) {
			f.addCall(Apart, between, score, sizes)
		}
	}
}

// floor is the worst score that a link can have.
func (f *finder) floor() float64 {
	if f.plan.Algorithm == lca.Average {
		return f.plan.Missing
	}
	return f.worst
}

// addCall weighs how near the score is to the cut by the pairs of records that a wrong call gets wrong.
// Of the powers that were tried on the data of the benchmark `review`, the cube did best overall.
func (f *finder) addCall(kind Kind, between link, score float64, sizes [2]int) {
	far := f.best
	if kind == Apart {
		far = f.floor()
	}
	near := 1 - share(score, f.plan.Cut, far)
	doubt := near * near * near * float64(sizes[0]) * float64(sizes[1])
	f.calls = append(f.calls, Call{Kind: kind, Ends: between.ends, Score: score, Sizes: sizes, doubt: doubt})
}

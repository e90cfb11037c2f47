package render

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/nearsight/nearsight/lca"
)

const (
	// maxVertices bounds a picture. It is below the size of batch at which a session would consider
	// reading the whole graph.
	maxVertices = 48
	// maxSpokes bounds the neighbours of a vertex that are drawn for any one reason. A vertex with more is a hub.
	maxSpokes = 16
	// The surroundings fill a picture up to fullPicture vertices, with at most maxBranches neighbours
	// of any one vertex. With weights to show there is room for half as many.
	fullPicture, maxBranches = 36, 6
	// maxCause bounds the vertices that are drawn because the reasoning names or reads them.
	maxCause = 28
	// maxMembers bounds those of a cluster made by merging, which has an edge between most of them.
	maxMembers = 10
)

// Scene is the part of a graph around an explanation that a picture has room for, with its answers.
type Scene struct {
	*Explanation
	// vertices begins with the one asked. Each of the others is a neighbour of an earlier one.
	vertices []*sceneVertex
	byID     map[lca.Vertex]*sceneVertex
	edges    []sceneEdge
	// tints has the tint of each cluster, by its pivot.
	tints map[lca.Vertex]int
	// omitted counts the edges between the vertices that are not drawn.
	omitted int
	// unanswered says that the answers of the surroundings were over the budget.
	unanswered bool
}

type sceneVertex struct {
	id    lca.Vertex
	index int
	// name, if it has one, is shown above its label.
	label, name string
	// caption is the two lines of its box, of which the second may be empty.
	caption [2]string
	list    lca.ScoredList
	// parent is the neighbour by which the vertex was reached, or nil for the one asked.
	parent *sceneVertex
	read   bool
	answer *lca.Answer // nil if it is not known
	// drawn counts its edges in the picture.
	drawn int
}

func (v *sceneVertex) lists(u lca.Vertex) bool {
	_, found := slices.BinarySearch(v.list.Neighbors, u)
	return found
}

// decided reports whether a decision joins the two, which need not be neighbours.
func (v *sceneVertex) decided(u lca.Vertex) bool {
	return slices.Contains(v.list.Same, u) || slices.Contains(v.list.Different, u)
}

// merges reports whether the clusters are made by merging. Their members need not be next to any one vertex.
func (s *Scene) merges() bool {
	return s.plan.Algorithm == lca.Average || s.plan.Algorithm == lca.Single
}

// weight returns that of the edge to a neighbour, in a graph that has weights.
func (v *sceneVertex) weight(u lca.Vertex) float64 {
	i, _ := slices.BinarySearch(v.list.Neighbors, u)
	return v.list.Weights[i]
}

// NewScene chooses what to draw and asks for its answers, in a few small requests on any graph.
func (e *Explanation) NewScene(ctx context.Context, session Session) (*Scene, error) {
	s := &Scene{Explanation: e, byID: map[lca.Vertex]*sceneVertex{}}
	if err := s.choose(ctx, session); err != nil {
		return nil, err
	}
	if err := s.answer(ctx, session); err != nil {
		return nil, err
	}
	labels, err := session.Labels(ctx, idsOf(s.vertices))
	if err != nil {
		return nil, err
	}
	for i, v := range s.vertices {
		v.label, v.read = labels[i], slices.Contains(e.Read, v.id)
	}
	s.chooseEdges()
	if s.drawnAs == lca.Cluster {
		s.tintClusters()
	}
	return s, nil
}

func idsOf(vertices []*sceneVertex) []lca.Vertex {
	ids := make([]lca.Vertex, len(vertices))
	for i, v := range vertices {
		ids[i] = v.id
	}
	return ids
}

// add draws a vertex, unless it is drawn already or the picture has limit vertices.
func (s *Scene) add(id lca.Vertex, parent *sceneVertex, limit int) {
	if s.byID[id] == nil && len(s.vertices) < limit {
		s.byID[id] = &sceneVertex{id: id, index: len(s.vertices), parent: parent}
		s.vertices = append(s.vertices, s.byID[id])
	}
}

// choose takes the vertices of the reasoning, the neighbours of the one asked, and then, unless that
// is a hub, ring after ring of the surroundings.
func (s *Scene) choose(ctx context.Context, session Session) error {
	s.add(s.Facts[0].Vertex, nil, 1)
	if !s.merges() {
		s.chooseCauses()
	} else if err := s.chooseMembers(ctx, session); err != nil {
		return err
	}
	for grown := 0; grown < len(s.vertices); {
		if err := s.readLists(ctx, session, s.vertices[grown:]); err != nil {
			return err
		}
		for _, v := range s.vertices[grown:] {
			most, limit := maxBranches, fullPicture
			if s.scores.Edges != "" {
				limit /= 2
			}
			if grown++; v.index == 0 {
				most, limit = maxSpokes, maxVertices
			} else if s.atHub() {
				continue
			}
			switch { // More would only crowd those that decide.
			case s.merges():
				limit = min(len(s.members), maxMembers) + maxBranches
			case s.drawnAs == lca.Color && s.atHub():
				limit = maxSpokes
			}
			for _, u := range s.bestNeighbours(v, most) {
				s.add(u, v, limit)
			}
		}
	}
	return nil
}

func (s *Scene) atHub() bool { return len(s.vertices[0].list.Neighbors) > maxSpokes }

func (s *Scene) readLists(ctx context.Context, session Session, vertices []*sceneVertex) error {
	lists, err := session.ScoredNeighbors(ctx, idsOf(vertices))
	for i, list := range lists {
		vertices[i].list = list
	}
	return err
}

// answer finds the answers, and adds the partners and pivots that they name while there is room.
func (s *Scene) answer(ctx context.Context, session Session) error {
	chosen := s.vertices
	err := s.ask(ctx, session, chosen)
	if errors.Is(err, lca.ErrBudget) {
		s.unanswered, chosen = true, chosen[:1]
		err = s.ask(ctx, session, chosen)
	}
	if err != nil {
		return err
	}
	before := len(s.vertices)
	for _, v := range chosen {
		if v.answer.Partner.Matched {
			s.add(v.answer.Partner.Vertex, v, maxVertices)
		} else if s.drawnAs == lca.Cluster && !s.merges() {
			s.add(v.answer.Pivot, v, maxVertices)
		}
	}
	added := s.vertices[before:]
	for _, v := range added {
		if v.answer = (&lca.Answer{Pivot: v.id}); s.drawnAs == lca.Match {
			v.answer = &lca.Answer{Partner: lca.Partner{Vertex: v.parent.id, Matched: true}}
		}
	}
	return s.readLists(ctx, session, added)
}

// chooseMembers takes the cluster of the vertex asked from there outwards, and then the link that was refused.
func (s *Scene) chooseMembers(ctx context.Context, session Session) error {
	if err := s.findMembers(ctx, session); err != nil {
		return err
	}
	members := slices.Sorted(slices.Values(s.members))
	for grown := 0; grown < len(s.vertices); {
		if err := s.readLists(ctx, session, s.vertices[grown:]); err != nil {
			return err
		}
		for _, v := range s.vertices[grown:] {
			grown++
			for _, u := range slices.Concat(v.list.Same, s.bestNeighbours(v, len(v.list.Neighbors))) {
				if _, inside := slices.BinarySearch(members, u); inside {
					s.add(u, v, maxMembers)
				}
			}
		}
	}
	for _, fact := range s.Facts {
		if from := s.byID[fact.Vertex]; from != nil && isLink(fact) && !slices.Contains(members, fact.Other) {
			s.add(fact.Other, from, maxCause)
		}
	}
	return nil
}

// chooseCauses takes the members of a cluster that is the answer, follows the facts from the answer
// outwards, and then the other lists that were read.
func (s *Scene) chooseCauses() {
	for _, fact := range s.Facts { // Most of a hub's neighbours only fail to take its colour. These take the others.
		if fact.Claim == lca.LacksColor && fact.Vertex == s.vertices[0].id && len(fact.Because) > 0 {
			s.add(s.Facts[fact.Because[0]].Vertex, s.vertices[0], maxVertices)
		}
	}
	spokes := map[*sceneVertex]int{}
	reach := func(from, to lca.Vertex) {
		if parent := s.byID[from]; parent != nil && s.byID[to] == nil && spokes[parent] < maxSpokes {
			spokes[parent]++
			s.add(to, parent, maxCause)
		}
	}
	if s.members != nil {
		reach(s.Facts[0].Vertex, s.members[0])
	}
	for _, member := range s.members {
		reach(s.members[0], member)
	}
	for _, fact := range s.Facts {
		if HasOther(fact) {
			reach(fact.Vertex, fact.Other)
			reach(fact.Other, fact.Vertex)
		}
		for _, i := range fact.Because {
			if cause := s.Facts[i]; !isEdge(cause) {
				reach(fact.Vertex, cause.Vertex)
			}
		}
	}
	for before := 0; before < len(s.vertices); {
		before = len(s.vertices)
		for _, ends := range s.Edges {
			reach(ends[0], ends[1])
			reach(ends[1], ends[0])
		}
	}
}

// bestNeighbours returns those with the best edges, or without weights some from all along the list.
func (s *Scene) bestNeighbours(v *sceneVertex, most int) []lca.Vertex {
	all, weights := v.list.Neighbors, v.list.Weights
	best := make([]lca.Vertex, min(most, len(all)))
	if s.scores.Edges == "" {
		for i := range best {
			best[i] = all[(2*i+1)*len(all)/(2*len(best))]
		}
		return best
	}
	order := make([]int, len(all))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(s.compareWeights(weights[a], weights[b]), a-b) })
	for i := range best {
		best[i] = all[order[i]]
	}
	return best
}

// compareWeights puts the better first.
func (s *Scene) compareWeights(a, b float64) int {
	if s.scores.Edges == lca.Distances {
		return cmp.Compare(a, b)
	}
	return cmp.Compare(b, a)
}

func (s *Scene) ask(ctx context.Context, session Session, vertices []*sceneVertex) error {
	answers, err := session.Ask(ctx, s.query(s.drawnAs), idsOf(vertices))
	if err != nil {
		return err
	}
	for i, v := range vertices {
		v.answer = new(answers.At(i))
	}
	return nil
}

// sceneEdge is an edge of the picture. An arrow points at to.
type sceneEdge struct {
	from, to *sceneVertex
	line     line
}

// chooseEdges takes the edges that carry an answer or a reason, those that hold the picture
// together, and then others while they stay few enough to follow.
func (s *Scene) chooseEdges() {
	reasons := s.reasons()
	spokes := s.bestNeighbours(s.vertices[0], maxSpokes)
	// The neighbours of a hub rule out each other's colours too, which would hide what they do to the hub.
	onlySpokes := s.drawnAs == lca.Color && s.atHub()
	var others []sceneEdge
	for _, v := range s.vertices {
		for _, u := range s.vertices[:v.index] {
			if !v.lists(u.id) && !v.decided(u.id) {
				continue
			}
			edge := s.edge(u, v, reasons)
			decides := edge.line != plainLine && (u.index == 0 || !onlySpokes)
			if decides || v.parent == u || u.index == 0 && slices.Contains(spokes, v.id) {
				s.edges = append(s.edges, edge)
			} else {
				others = append(others, edge)
			}
		}
	}
	if room := max(2*len(s.vertices), 30) - len(s.edges); len(others) > room || onlySpokes {
		s.omitted, others = len(others), nil
	}
	s.edges = append(s.edges, others...)
	for _, edge := range s.edges {
		if edge.from.lists(edge.to.id) {
			edge.from.drawn++
			edge.to.drawn++
		}
	}
}

func (s *Scene) edge(u, v *sceneVertex, reasons map[[2]lca.Vertex]reason) sceneEdge {
	switch {
	case slices.Contains(u.list.Different, v.id):
		return sceneEdge{u, v, differentLine}
	case slices.Contains(u.list.Same, v.id):
		return sceneEdge{u, v, sameLine}
	}
	for _, e := range []sceneEdge{{from: u, to: v}, {from: v, to: u}} {
		switch a := e.to.answer; {
		case a == nil:
		case s.drawnAs == lca.Match && a.Partner == lca.Partner{Vertex: e.from.id, Matched: true}:
			return sceneEdge{e.from, e.to, s.line(partners)}
		case s.drawnAs == lca.Cluster && !s.merges() && a.Pivot == e.from.id:
			return sceneEdge{e.from, e.to, s.line(pivotOf)}
		}
	}
	for _, e := range []sceneEdge{{from: u, to: v}, {from: v, to: u}} {
		if why, decided := reasons[[2]lca.Vertex{e.from.id, e.to.id}]; decided {
			return sceneEdge{e.from, e.to, s.line(why)}
		}
	}
	return sceneEdge{u, v, plainLine}
}

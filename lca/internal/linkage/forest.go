package linkage

import (
	"math"
	"slices"
)

// terrain is where a forest grows.
type terrain interface {
	// read adds to the forest the edges and decisions between a vertex and those that have not been read.
	read(v node)
	settled(group node) bool
	// spend counts a step, and so many new links.
	spend(links int)
}

// forest is the [groups] that a chain has met, in a graph of any size and shape.
// A group of several vertices
// has all its links. A vertex that has not been read has only those to the ones that have.
type forest struct {
	*Rule
	terrain
	cut wide

	vertices []vertex
	links    map[[2]node]link // by both roots, the lesser first
	holds    map[holding]bool // kept for groups of several vertices, under OnePerSource
	merges   []merge
	chain    chain
}

// vertex is a member of a group. All but its first four fields count only at the root.
type vertex struct {
	id     uint64
	source string
	parent node
	read   bool

	size uint32
	// least is the member of least id, and last the index of the group's last merge plus one.
	least, last node
	// peers has a vertex of each linked group, and maybe more.
	peers []node
	// options is a heap. Each entry was a link once, and what that link has become since is no better.
	options []option
	sources []string
}

// option is a link as one of its groups sees it, with the other group and that one's size.
type option struct {
	link
	group node
	size  uint32
}

func (r *Rule) prefers(a, b *option) bool { return r.before(&a.link, a.size, &b.link, b.size) }

type holding struct {
	group  node
	source string
}

// merge is one step of a cluster's history.
type merge struct {
	link
	// Each side is given by its least member, its size, and the index of its last merge plus one.
	least, parts [2]node
	sizes        [2]uint32
}

func newForest(rule *Rule, in terrain) *forest {
	return &forest{Rule: rule, terrain: in, cut: rule.strengthOf(rule.Cut), links: map[[2]node]link{}, holds: map[holding]bool{}}
}

// reset empties the forest, and keeps what memory is cheap to keep.
func (f *forest) reset() {
	const small = 256 // Clearing a map takes time in proportion to its largest size.
	if len(f.vertices) > small {
		f.links, f.holds = map[[2]node]link{}, map[holding]bool{}
	}
	clear(f.links)
	clear(f.holds)
	f.vertices, f.merges = f.vertices[:0], f.merges[:0]
}

// add adds a vertex as a group of its own.
func (f *forest) add(id uint64) node {
	n := node(len(f.vertices))
	f.vertices = slices.Grow(f.vertices, 1)[:n+1]
	v := &f.vertices[n]
	*v = vertex{id: id, parent: n, size: 1, least: n, peers: v.peers[:0], options: v.options[:0], sources: v.sources[:0]}
	return n
}

// setSource gives a vertex that is still alone its source.
func (f *forest) setSource(n node, source string) {
	if v := &f.vertices[n]; source != "" && f.OnePerSource {
		v.source, v.sources = source, append(v.sources[:0], source)
	}
}

func (f *forest) finish(v node) { f.chain.finish(f, v) }

func pair(a, b node) [2]node { return [2]node{min(a, b), max(a, b)} }

// connect adds to the link between two groups, and returns all of it.
func (f *forest) connect(a, b node, l link) link {
	if known, ok := f.links[pair(a, b)]; ok {
		f.join(&l, &known)
	} else {
		f.vertices[a].peers = append(f.vertices[a].peers, b)
		if !f.vertices[b].read { // Otherwise it has a vertex of a already.
			f.vertices[b].peers = append(f.vertices[b].peers, a)
		}
	}
	f.links[pair(a, b)] = l
	return l
}

func (f *forest) find(v node) node {
	for f.vertices[v].parent != v {
		grandparent := f.vertices[f.vertices[v].parent].parent
		f.vertices[v].parent, v = grandparent, grandparent
	}
	return v
}

// option returns the link of a group to the group of a peer, as it is now.
func (f *forest) option(group, peer node) (o option, ok bool) {
	o.group = f.find(peer)
	o.link, ok = f.links[pair(group, o.group)]
	o.size = f.vertices[o.group].size
	return o, ok
}

// judge says why a group may not take an option, and which source stands in the way if one does.
func (f *forest) judge(group node, o *option) (_ Veto, source string) {
	if veto := f.veto(&o.link, f.cut, f.vertices[group].size, o.size); veto != Allowed || o.bond == same {
		return veto, ""
	}
	few, many := group, o.group
	if len(f.vertices[few].sources) > len(f.vertices[many].sources) {
		few, many = many, few
	}
	for _, source := range f.vertices[few].sources {
		if f.has(many, source) {
			return SameSource, source
		}
	}
	return Allowed, ""
}

func (f *forest) has(group node, source string) bool {
	return f.vertices[group].source == source || f.holds[holding{group, source}]
}

// offer puts an option on a group's heap. One that is not allowed never will be, unless it grows.
func (f *forest) offer(group node, o option) {
	if f.veto(&o.link, f.cut, f.vertices[group].size, o.size) != Allowed {
		return
	}
	f.vertices[group].options = append(f.vertices[group].options, o)
	heap := f.vertices[group].options
	for i := len(heap) - 1; i > 0 && f.prefers(&heap[i], &heap[(i-1)/2]); i = (i - 1) / 2 {
		heap[i], heap[(i-1)/2] = heap[(i-1)/2], heap[i]
	}
}

// sink moves the top of a heap to its place.
func (f *forest) sink(heap []option) {
	for i, child := 0, 1; child < len(heap); i, child = child, 2*child+1 {
		if child+1 < len(heap) && f.prefers(&heap[child+1], &heap[child]) {
			child++
		}
		if !f.prefers(&heap[child], &heap[i]) {
			return
		}
		heap[i], heap[child] = heap[child], heap[i]
	}
}

// firstChoice reads the group if need be.
func (f *forest) firstChoice(group node) (node, bool) {
	if !f.vertices[group].read {
		f.read(group)
		f.vertices[group].read = true
		for _, peer := range f.vertices[group].peers {
			if o, ok := f.option(group, peer); ok {
				f.offer(group, o)
			}
		}
	}
	heap := &f.vertices[group].options
	for len(*heap) > 0 {
		f.spend(0)
		top := &(*heap)[0]
		now, ok := f.option(group, top.group)
		if ok {
			veto, _ := f.judge(group, &now)
			ok = veto == Allowed && !f.settled(now.group)
		}
		switch last := len(*heap) - 1; {
		case !ok:
			*top, *heap = (*heap)[last], (*heap)[:last]
		case now == *top:
			return now.group, true
		default:
			*top = now
		}
		f.sink(*heap)
	}
	return 0, false
}

// merge moves the links and sources of the group that has fewer to the other,
// so each moves a logarithmic number of times.
func (f *forest) merge(kept, gone node) {
	if weight := func(v *vertex) int { return len(v.peers) + int(v.size) }; weight(&f.vertices[kept]) < weight(&f.vertices[gone]) {
		kept, gone = gone, kept
	}
	k, g := &f.vertices[kept], &f.vertices[gone]
	f.merges = append(f.merges, merge{f.links[pair(kept, gone)], [2]node{k.least, g.least}, [2]node{k.last, g.last}, [2]uint32{k.size, g.size}})
	delete(f.links, pair(kept, gone))
	if k.size, k.last = k.size+g.size, node(len(f.merges)); f.vertices[g.least].id < f.vertices[k.least].id {
		k.least = g.least
	}
	for _, source := range g.sources {
		if !f.has(kept, source) {
			f.holds[holding{kept, source}], k.sources = true, append(k.sources, source)
		}
	}
	for _, peer := range g.peers {
		if o, ok := f.option(gone, peer); ok {
			delete(f.links, pair(gone, o.group))
			o.link = f.connect(kept, o.group, o.link)
			f.offer(kept, o)
		}
	}
	g.parent = kept
	f.spend(len(g.peers) / 4)
}

// Step is a vertex's place in the history of its cluster: the merge at which it stopped being the least
// of its group, and the least vertex of the group that it joined.
type Step struct {
	Into  uint64
	Score float64
}

// steps yields the step of each vertex that has one. A merge by a decision has the best score there is.
func (f *forest) steps(yield func(v, into node, score float64)) {
	for _, m := range f.merges {
		v, into, score := m.least[0], m.least[1], f.Sign*math.MaxFloat64
		if f.vertices[v].id < f.vertices[into].id {
			v, into = into, v
		}
		if m.bond == scored {
			score = f.score(m.link, m.sizes[0], m.sizes[1])
		}
		yield(v, into, score)
	}
}

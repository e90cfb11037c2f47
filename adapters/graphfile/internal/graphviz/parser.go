// Package graphviz reads Graphviz's DOT language, one statement at a time.
package graphviz

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

const (
	maxDepth      = 256
	maxAttributes = 256
	// maxOperands bounds a chain of edges and a list of nodes, which are held until their attributes.
	maxOperands = 1 << 20
	// An edge between subgraphs stands for one between each two of their nodes. A file may stand for
	// freeEdges, and edgesPerName more for each name of a node in it.
	freeEdges    = 5_000_000
	edgesPerName = 100
)

// parser adds the edges as it meets them, unless a later statement could change their weights. Nodes wait until the
// end, since any later statement may change their attributes.
//
// mentions lists the nodes that statements within subgraphs have named, as indexes into nodes, and a
// subgraph is the spans of it that its bodies cover. A slice of attributes is never changed, so that
// nodes can share their defaults.
type parser struct {
	*lexer
	graph                *sink.Sink
	isStrict, isDirected bool

	index    map[string]uint32
	nodes    []node
	mentions []uint32
	// held has the edges that wait, and heldAt their positions.
	held   []heldEdge
	heldAt map[edge]int
	// credit is how many more edges and nodes the subgraphs may stand for.
	credit int
}

type node struct {
	name       string
	attributes []sink.Attribute
}

// edge is what a statement must repeat to mean the same edge again: its ends in a strict graph, and else its key too.
type edge struct {
	u, v uint32
	key  string
}

type heldEdge struct {
	edge
	line       int
	attributes []sink.Attribute
}

type span struct{ start, end int }

// subgraph is what the bodies with one name under one parent share. Its defaults are those that it sets itself.
type subgraph struct {
	children map[string]*subgraph
	spans    []span
	defaults
}

type defaults struct{ node, edge []sink.Attribute }

// scope has the defaults in force within a body.
type scope struct {
	defaults
	owner *subgraph
	depth int
}

// Read adds the one graph of a file.
func Read(in *text.Reader, graph *sink.Sink) error {
	p := &parser{lexer: newLexer(in), graph: graph, index: map[string]uint32{}, heldAt: map[edge]int{}, credit: freeEdges}
	graph.Position = func() string { return "line " + strconv.Itoa(p.line) }
	if p.isStrict = p.token.is("strict"); p.isStrict {
		p.next()
	}
	if p.isDirected = p.token.is("digraph"); !p.isDirected && !p.token.is("graph") {
		p.unexpected("graph or digraph")
	}
	if p.next(); p.token.isID() {
		p.next()
	}
	p.body(scope{owner: &subgraph{}})
	if p.accept(';'); p.token.kind != endOfFile {
		p.line = p.tokenLine
		p.fail(errors.New("more follows the graph; keep one graph in a file"))
	}
	for _, e := range p.held {
		p.line = e.line
		p.addEdge(e.edge, e.attributes)
	}
	if p.err != nil {
		return p.err
	}
	for _, n := range p.nodes {
		graph.Position = func() string { return "the node " + text.Quote(n.name) }
		attributes := n.attributes
		if slices.Contains(attributes, sink.Attribute{Name: "label", Text: `\N`}) { // the node's own name
			attributes = p.with(attributes, []sink.Attribute{{Name: "label", Text: n.name}})
		}
		if err := graph.Node(n.name, attributes...); err != nil {
			return fmt.Errorf("%s: %w", graph.Position(), err)
		}
	}
	return nil
}

func (p *parser) body(s scope) {
	if s.depth > maxDepth {
		p.fail(fmt.Errorf("subgraphs nest deeper than the limit of %d; is this a graph?", maxDepth))
	}
	for p.expect('{'); p.err == nil && !p.accept('}'); {
		switch {
		case p.accept(';'):
		case p.token.is("node"):
			p.next()
			own := p.attributes()
			s.node, s.owner.node = p.with(s.node, own), p.with(s.owner.node, own)
		case p.token.is("edge"):
			p.next()
			own := p.attributes()
			s.edge, s.owner.edge = p.with(s.edge, own), p.with(s.owner.edge, own)
		case p.token.is("graph"):
			p.next()
			p.attributes()
		default:
			p.statement(s)
		}
	}
}

// operand is a list of nodes, or else a subgraph.
type operand struct {
	nodes []uint32
	*subgraph
}

// statement reads nodes, a subgraph, a chain of edges or an attribute of the graph.
func (p *parser) statement(s scope) {
	chain := []operand{p.operand(s)}
	for held := 0; p.accept(edgeMark); {
		next := p.operand(s)
		chain, held = append(chain, next), held+max(1, len(next.nodes))
		p.checkOperands(held)
	}
	own := p.attributes()
	if len(chain) == 1 {
		for _, i := range chain[0].nodes {
			p.nodes[i].attributes = p.with(p.nodes[i].attributes, own)
		}
		return
	}
	all, tails := p.with(s.edge, own), p.nodesOf(chain[0])
	for _, next := range chain[1:] {
		heads := p.nodesOf(next)
		if p.spend(len(tails) * len(heads)); p.err != nil {
			return
		}
		for _, u := range tails {
			for _, v := range heads {
				p.meetEdge(edge{u: u, v: v}, own, all)
			}
		}
		tails = heads
	}
}

// meetEdge gives a new edge all the attributes, defaults included, and one that is repeated the statement's own.
func (p *parser) meetEdge(e edge, own, all []sink.Attribute) {
	if i := slices.IndexFunc(own, func(a sink.Attribute) bool { return a.Name == "key" }); i >= 0 && !p.isStrict {
		e.key = own[i].Text
	}
	if p.graph.Weights.Name == "" || !p.isStrict && e.key == "" {
		p.addEdge(e, all)
		return
	}
	i, isOld := p.heldAt[e]
	if !isOld && !p.isDirected {
		i, isOld = p.heldAt[edge{e.v, e.u, e.key}]
	}
	if isOld {
		p.held[i].attributes = p.with(p.held[i].attributes, own)
	} else {
		p.heldAt[e], p.held = len(p.held), append(p.held, heldEdge{e, p.line, all})
	}
}

func (p *parser) addEdge(e edge, attributes []sink.Attribute) {
	weight, err := p.graph.Weights.Read(attributes...)
	p.fail(err)
	p.graph.Edge(p.nodes[e.u].name, p.nodes[e.v].name, weight)
}

func (p *parser) checkOperands(count int) {
	if count > maxOperands {
		p.fail(fmt.Errorf("a statement has more than the limit of %d nodes; break it into several", maxOperands))
	}
}

func (p *parser) spend(count int) {
	if p.credit -= count; p.credit < 0 {
		p.fail(errors.New("the subgraphs stand for more edges than the limit for a file of this length; write the edges one by one"))
	}
}

func (p *parser) nodesOf(o operand) []uint32 {
	if o.subgraph == nil {
		return o.nodes
	}
	var nodes []uint32
	for _, s := range o.spans {
		if p.spend(1 + s.end - s.start); p.err == nil {
			nodes = append(nodes, p.mentions[s.start:s.end]...)
		}
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

func (p *parser) operand(s scope) (o operand) {
	if p.token.kind == '{' || p.token.is("subgraph") {
		return operand{subgraph: p.subgraph(s)}
	}
	for more := true; more; more = p.accept(',') {
		name := p.id()
		if o.nodes == nil && p.accept('=') {
			p.id()
			return o
		}
		for p.accept(':') { // a port, and a point of the compass
			p.id()
		}
		o.nodes = append(o.nodes, p.mention(name, s))
		p.checkOperands(len(o.nodes))
	}
	return o
}

func (p *parser) mention(name string, s scope) uint32 {
	i, ok := p.index[name]
	if !ok {
		p.fail(p.in.CheckLabel(name))
		i = uint32(len(p.nodes))
		p.index[name], p.nodes = i, append(p.nodes, node{name, s.node})
	}
	if p.credit += edgesPerName; s.depth > 0 {
		p.mentions = append(p.mentions, i)
	}
	return i
}

func (p *parser) subgraph(s scope) *subgraph {
	var name string
	if p.accept(word) && p.token.isID() {
		if name = p.next().text; len(name) > text.MaxLabel {
			p.fail(p.in.CheckLabel(name))
		}
	}
	child := cmp.Or(s.owner.children[name], &subgraph{})
	if name != "" {
		if s.owner.children == nil {
			s.owner.children = map[string]*subgraph{}
		}
		s.owner.children[name] = child
	}
	start := len(p.mentions)
	if name == "" || p.token.kind == '{' {
		p.body(scope{defaults{p.with(s.node, child.node), p.with(s.edge, child.edge)}, child, s.depth + 1})
	}
	child.spans = append(child.spans, span{start, len(p.mentions)})
	return child
}

// attributes reads any lists in brackets.
func (p *parser) attributes() (list []sink.Attribute) {
	for p.accept('[') {
		for p.err == nil && !p.accept(']') {
			if p.accept(',') || p.accept(';') {
				continue
			}
			a := sink.Attribute{Name: p.id(), Text: "true"}
			if p.accept('=') {
				a.Text = p.id()
			}
			list = p.set(list, a)
		}
	}
	list, err := p.graph.Shorten(list)
	p.fail(err)
	return list
}

// with returns a list with more attributes, and changes neither.
func (p *parser) with(list, more []sink.Attribute) []sink.Attribute {
	if len(list) == 0 {
		return more
	} else if len(more) > 0 {
		list = slices.Clone(list)
	}
	for _, a := range more {
		list = p.set(list, a)
	}
	return list
}

// set adds an attribute to a list, in the place of any with the same name.
func (p *parser) set(list []sink.Attribute, a sink.Attribute) []sink.Attribute {
	if i := slices.IndexFunc(list, func(b sink.Attribute) bool { return b.Name == a.Name }); i >= 0 {
		list[i] = a
		return list
	}
	if len(list) == maxAttributes {
		p.fail(fmt.Errorf("a node or an edge has more than the limit of %d attributes; leave some out", maxAttributes))
	}
	return append(list, a)
}

// Package graphviz reads Graphviz's DOT language, one statement at a time.
package graphviz

import (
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

// parser adds the edges as it meets them. Nodes wait until the end, since any later statement may
// change their attributes.
//
// mentions lists the nodes that statements within subgraphs have named, as indexes into nodes, and a
// subgraph is the spans of it that its bodies cover. A slice of attributes is never changed, so that
// nodes can share their defaults.
type parser struct {
	*lexer
	graph *sink.Sink

	index     map[string]uint32
	nodes     []node
	mentions  []uint32
	subgraphs map[string][]span
	// credit is how many more edges and nodes the subgraphs may stand for.
	credit int
}

type node struct {
	name       string
	attributes []sink.Attribute
}

type span struct{ start, end int }

// scope has the default attributes in force.
type scope struct {
	node, edge []sink.Attribute
	depth      int
}

// Read adds the one graph of a file.
func Read(in *text.Reader, graph *sink.Sink) error {
	p := &parser{lexer: newLexer(in), graph: graph, index: map[string]uint32{}, subgraphs: map[string][]span{}, credit: freeEdges}
	graph.Position = func() string { return "line " + strconv.Itoa(p.line) }
	if p.token.is("strict") {
		p.next()
	}
	if !p.token.is("graph") && !p.token.is("digraph") {
		p.unexpected("graph or digraph")
	}
	if p.next(); p.token.isID() {
		p.next()
	}
	p.body(scope{})
	if p.accept(';'); p.token.kind != endOfFile {
		p.line = p.tokenLine
		p.fail(errors.New("more follows the graph; keep one graph in a file"))
	}
	if p.err != nil {
		return p.err
	}
	for _, n := range p.nodes {
		graph.Position = func() string { return "the node " + text.Quote(n.name) }
		attributes := n.attributes
		if slices.Contains(attributes, sink.Attribute{Name: "label", Text: `\N`}) { // the node's own name
			attributes = set(slices.Clone(attributes), sink.Attribute{Name: "label", Text: n.name})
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
			s.node = p.attributes(s.node)
		case p.token.is("edge"):
			p.next()
			s.edge = p.attributes(s.edge)
		case p.token.is("graph"):
			p.next()
			p.attributes(nil)
		default:
			p.statement(s)
		}
	}
}

// operand is a list of nodes, or else a subgraph.
type operand struct {
	nodes []uint32
	spans []span
}

// statement reads nodes, a subgraph, a chain of edges or an attribute of the graph.
func (p *parser) statement(s scope) {
	chain := []operand{p.operand(s)}
	for held := 0; p.accept(edgeMark); {
		next := p.operand(s)
		chain, held = append(chain, next), held+max(1, len(next.nodes))
		p.checkOperands(held)
	}
	if len(chain) == 1 {
		own := p.attributes(nil)
		for _, i := range chain[0].nodes {
			if len(own) > 0 {
				p.nodes[i].attributes = p.checked(set(slices.Clone(p.nodes[i].attributes), own...))
			}
		}
		return
	}
	weight, err := p.graph.Weights.Read(p.attributes(s.edge)...)
	p.fail(err)
	tails := p.nodesOf(chain[0])
	for _, next := range chain[1:] {
		heads := p.nodesOf(next)
		if p.spend(len(tails) * len(heads)); p.err != nil {
			return
		}
		for _, u := range tails {
			for _, v := range heads {
				p.graph.Edge(p.nodes[u].name, p.nodes[v].name, weight)
			}
		}
		tails = heads
	}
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
	if o.spans == nil {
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
		return operand{spans: p.subgraph(s)}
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

func (p *parser) subgraph(s scope) []span {
	var name string
	if p.accept(word) && p.token.isID() {
		name = p.next().text
	}
	start := len(p.mentions)
	if s.depth++; name == "" || p.token.kind == '{' {
		p.body(s)
	}
	spans := p.subgraphs[name]
	spans = append(spans, span{start, len(p.mentions)})
	if name != "" {
		p.subgraphs[name] = spans
	}
	return spans
}

// attributes reads any lists in brackets, and returns them together with the defaults.
func (p *parser) attributes(defaults []sink.Attribute) []sink.Attribute {
	if p.token.kind != '[' {
		return defaults
	}
	all := slices.Clone(defaults)
	for p.accept('[') {
		for p.err == nil && !p.accept(']') {
			if p.accept(',') || p.accept(';') {
				continue
			}
			a := sink.Attribute{Name: p.id(), Text: "true"}
			if p.accept('=') {
				a.Text = p.id()
			}
			all = p.checked(set(all, a))
		}
	}
	return all
}

func (p *parser) checked(attributes []sink.Attribute) []sink.Attribute {
	if len(attributes) > maxAttributes {
		p.fail(fmt.Errorf("a node or an edge has more than the limit of %d attributes; leave some out", maxAttributes))
	}
	return attributes
}

// set adds attributes to a list, in the place of any with the same name.
func set(list []sink.Attribute, attributes ...sink.Attribute) []sink.Attribute {
	for _, a := range attributes {
		if i := slices.IndexFunc(list, func(b sink.Attribute) bool { return b.Name == a.Name }); i >= 0 {
			list[i] = a
		} else {
			list = append(list, a)
		}
	}
	return list
}

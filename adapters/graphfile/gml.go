package graphfile

import (
	"cmp"
	"errors"
	"fmt"
	"html"
	"regexp"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/lca"
)

// maxDepth bounds the nesting of GML. A drawing's attributes nest about ten deep.
const maxDepth = 256

var (
	errSecondGraph = errors.New("a second graph; keep one in a file")
	errIncomplete  = errors.New("a node needs an id, and an edge a source and a target; add what is missing")
)

// gmlReader reads GML: a list of keys and values, where a value may be a list in brackets. It is
// lenient where a strict parser would not be, about letter case and about keys it does not know.
type gmlReader struct {
	in      *text.Reader
	graph   *sink.Sink
	word    []byte
	pending byte // a byte that ended the last word
	metNUL  bool

	// Whether labels or ids name the vertices is known only at the end, so edges wait as indexes.
	index map[string]uint32
	nodes []gmlNode
	edges [][2]uint32
	// weights has that of each edge, if any are named.
	weights []float64
}

type gmlNode struct {
	id, label string
	// line is 0 for a node that only an edge has named so far.
	line       int
	attributes []sink.Attribute
}

type gmlToken struct {
	text string
	kind byte // '[', ']', '"' for a string, 'w' for another word, or 0 at the end
}

func readGML(l *loader) error {
	r := &gmlReader{in: l.in, graph: l.graph, index: map[string]uint32{}}
	l.graph.Position = func() string { return "line " + strconv.Itoa(r.line()) }
	graphs := 0
	err := r.list(0, func(key string, _ gmlToken, isList bool) (bool, error) {
		if !strings.EqualFold(key, "graph") || !isList {
			return false, nil
		}
		if graphs++; graphs > 1 {
			return true, errSecondGraph
		}
		return true, r.list(1, r.element)
	})
	switch {
	case r.metNUL:
		return fmt.Errorf("line %d: a NUL byte, so the file looks damaged; copy it again", r.line())
	case err != nil:
		return fmt.Errorf("line %d: %w", r.line(), err)
	case graphs == 0:
		return errors.New("there is no \"graph [ ... ]\"; check the file, or give `format`")
	}

	byLabel := l.label == "" && r.labelsAreDistinct()
	if byLabel {
		l.notes = append(l.notes, "vertices by label")
	}
	for i := range r.nodes {
		node := &r.nodes[i]
		if node.line == 0 {
			return fmt.Errorf("an edge names the id %s, which no node has; add the node", text.Quote(node.id))
		}
		if !byLabel && node.id == "" {
			return fmt.Errorf("the node %s has no id, and not every node has a distinct label; add one", text.Quote(node.label))
		}
		if !byLabel {
			node.label = node.id
		}
		l.graph.Position = func() string { return "line " + strconv.Itoa(node.line) }
		if err := cmp.Or(l.in.CheckLabel(node.label), l.graph.Node(node.label, node.attributes...)); err != nil {
			return fmt.Errorf("line %d: %w", node.line, err)
		}
	}
	for i, e := range r.edges {
		var weight float64
		if r.weights != nil {
			weight = r.weights[i]
		}
		l.graph.Edge(r.nodes[e[0]].label, r.nodes[e[1]].label, weight)
	}
	return nil
}

func (r *gmlReader) line() int {
	if r.pending == '\n' {
		return r.in.Line
	}
	return r.in.Line + 1
}

func (r *gmlReader) labelsAreDistinct() bool {
	seen := make(map[lca.Vertex]bool, len(r.nodes))
	for _, node := range r.nodes {
		v, _ := lca.ParseVertex(node.label)
		if node.label == "" || seen[v] {
			return false
		}
		seen[v] = true
	}
	return len(seen) > 0
}

// element reads a node or an edge, and leaves a graph's other keys.
func (r *gmlReader) element(kind string, _ gmlToken, isList bool) (bool, error) {
	keys, field := [2]string{"id", "label"}, r.graph.Weights
	if kind = strings.ToLower(kind); kind == "edge" {
		keys = [2]string{"source", "target"}
	} else if kind != "node" {
		return false, nil
	}
	if !isList {
		return true, fmt.Errorf("a list in brackets must follow %s; fix the line", kind)
	}
	var values [2]string
	var attributes []sink.Attribute
	err := r.list(2, func(key string, value gmlToken, isList bool) (bool, error) {
		name := key
		key = strings.ToLower(key)
		if !isList && (kind == "node" || field.IsWanted() && key != keys[0] && key != keys[1] && (key != "id" || name == field.Name)) {
			attributes = append(attributes, sink.Attribute{Name: name, Text: value.value()})
		}
		for i := range keys {
			if key != keys[i] || isList {
				continue
			}
			if values[i] != "" && key != "label" {
				return true, fmt.Errorf("the %s has its %s twice; remove one", kind, key)
			}
			if values[i] = value.value(); len(values[i]) > text.MaxLabel {
				return true, r.in.CheckLabel(values[i])
			}
		}
		return false, nil
	})
	if err != nil {
		return true, err
	}
	attributes, err = r.graph.Shorten(attributes)
	switch {
	case err != nil:
		return true, err
	case kind == "node" && values[0] == "" && values[1] != "": // A node without edges needs no id.
		r.nodes = append(r.nodes, gmlNode{"", values[1], r.line(), attributes})
		return true, nil
	case values[0] == "" || kind == "edge" && values[1] == "":
		return true, errIncomplete
	case kind == "edge":
		r.edges = append(r.edges, [2]uint32{r.node(values[0]), r.node(values[1])})
		weight, err := field.Read(attributes...)
		if field.Name != "" {
			r.weights = append(r.weights, weight)
		}
		return true, err
	}
	i := r.node(values[0])
	if r.nodes[i].line != 0 {
		return true, fmt.Errorf("two nodes have the id %s; change one", text.Quote(values[0]))
	}
	r.nodes[i] = gmlNode{values[0], values[1], r.line(), attributes}
	return true, nil
}

func (r *gmlReader) node(id string) uint32 {
	i, ok := r.index[id]
	if !ok {
		i = uint32(len(r.nodes))
		r.index[id], r.nodes = i, append(r.nodes, gmlNode{id: id})
	}
	return i
}

// list reads up to the bracket that closes a list, or at depth 0 to the end. It passes each key
// to visit, and skips a value that is a list unless visit says that it read it.
func (r *gmlReader) list(depth int, visit func(key string, value gmlToken, isList bool) (bool, error)) error {
	if depth > maxDepth {
		return fmt.Errorf("lists nest deeper than the limit of %d; is this a graph?", maxDepth)
	}
	for {
		key, err := r.token()
		if err != nil || key.kind == ']' && depth > 0 || key.kind == 0 && depth == 0 {
			return err
		}
		value := key
		if key.kind == 'w' {
			if value, err = r.token(); err != nil {
				return err
			}
		}
		switch {
		case value.kind == 0:
			return errors.New("the file ends within a list, so it looks truncated; copy it again")
		case key.kind != 'w' || value.kind == ']' || strings.ContainsAny(key.text[:1], "0123456789+-."):
			return fmt.Errorf("%s does not start a key and its value; fix the line, or give `format`", text.Quote(key.text))
		}
		read := false
		if visit != nil {
			read, err = visit(key.text, value, value.kind == '[')
		}
		if err == nil && value.kind == '[' && !read {
			err = r.list(depth+1, nil)
		}
		if err != nil {
			return err
		}
	}
}

// next returns the next byte, or 0 at the end.
func (r *gmlReader) next() byte {
	if c := r.pending; c != 0 {
		r.pending = 0
		return c
	}
	c, err := r.in.ReadByte() // load reports a failed read
	r.metNUL = r.metNUL || c == 0 && err == nil
	return c
}

func (r *gmlReader) token() (gmlToken, error) {
	c := r.next()
	for inComment := false; c != 0 && (c <= ' ' || c == '#' || inComment); c = r.next() {
		inComment = c == '#' || inComment && c != '\n'
	}
	if c == 0 || c == '[' || c == ']' {
		return gmlToken{string(rune(c)), c}, nil
	}
	kind := byte('w')
	if c == '"' {
		kind, c = c, r.next()
	}
	for r.word = r.word[:0]; len(r.word) <= text.MaxLine; c = r.next() {
		switch {
		case kind == '"' && c == 0:
			return gmlToken{}, errors.New("the file ends within a string, so it looks truncated; copy it again, or close the quote")
		case kind == '"' && c == '"':
			return gmlToken{string(r.word), kind}, nil
		case kind == 'w' && (c <= ' ' || c == '[' || c == ']' || c == '"'):
			r.pending = c
			return gmlToken{string(r.word), kind}, nil
		}
		r.word = append(r.word, c)
	}
	return gmlToken{}, fmt.Errorf("a word or string is longer than the limit of %d MiB; is this a graph?", text.MaxLine>>20)
}

var entity = regexp.MustCompile(`&#?\w+;`)

// value resolves a string's entities, and writes an integer in its one plain way.
func (t gmlToken) value() string {
	if t.kind == '"' {
		if !strings.Contains(t.text, "&") {
			return t.text
		}
		return entity.ReplaceAllStringFunc(t.text, html.UnescapeString)
	}
	if n, err := strconv.ParseInt(t.text, 10, 64); err == nil {
		return strconv.FormatInt(n, 10)
	}
	return t.text
}

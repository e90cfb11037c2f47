// Package jsongraph reads the layouts of JSON that hold a graph: a document of nodes and edges, the
// objects of Dgraph, and rows of edges in an array or on lines of their own. It holds one node, edge or
// row at a time as JSON.
package jsongraph

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// Layout is a way to hold a graph in JSON.
type Layout string

// The layouts.
const (
	NodeLink Layout = "node-link"
	Dgraph   Layout = "Dgraph objects"
	Objects  Layout = "rows"
	Arrays   Layout = "rows without names"
)

// Options say how to read a file.
type Options struct {
	// From and To are the keys of an edge's ends, or empty.
	From, To string
	// Keys are those that any option names.
	Keys []string
	// IsEdge reports whether a predicate of Dgraph is an edge.
	IsEdge func(predicate string) bool
	// AddValues takes the scalar predicates of one of Dgraph's nodes.
	AddValues func(uid string, values []sink.Attribute) error
}

// Reader reads one file. The first node, edge or row sets its layout, and the others must fit that.
type Reader struct {
	Layout Layout
	// Notes say what was detected besides the layout.
	Notes []string

	*decoder
	// isClosed means that a document has ended, after which nothing may come.
	isClosed bool
	// isLone means that the first row is an object outside any array.
	isLone     bool
	yield      func(row value) bool
	options    Options
	graph      *sink.Sink
	links      links
	attributes []sink.Attribute // reused for each item
}

// New returns a reader that adds to graph.
func New(in *text.Reader, graph *sink.Sink, o Options) *Reader {
	r := &Reader{decoder: newDecoder(in), options: o, graph: graph, links: links{byID: map[string]int{}}}
	graph.Position = r.position
	return r
}

// position names the item that was read last. A document is often one line, so it gives its path too.
func (r *Reader) position() string {
	if r.StackDepth() == 0 {
		return r.line()
	}
	return r.line() + ", at " + text.Quote(string(r.StackPointer()))
}

var (
	errStop     = errors.New("stop")
	errNoLayout = errors.New(`the JSON is not in a layout that is read; give it "nodes" and "edges" or "links", or write one object for each edge`)
)

// readAll yields the rows, or adds another layout to the graph.
func (r *Reader) readAll() (err error) {
	for err == nil {
		switch r.PeekKind() {
		case '{':
			err = r.readObject()
		case '[':
			err = r.readArray()
		case 0:
			if _, end := r.ReadToken(); errors.Is(end, io.EOF) {
				return r.addLinks()
			}
			_, err = r.token()
		default:
			err = fmt.Errorf("%s: %w", r.line(), errNoLayout)
		}
	}
	return err
}

// readArray reads an array of records, or one row.
func (r *Reader) readArray() error {
	row := value{kind: '['}
	r.values = 0
	err := r.each(func(string) error {
		switch kind := r.PeekKind(); {
		case row.parts != nil || kind != '{' && kind != '[':
			cell, err := r.value("")
			row.parts = append(row.parts, cell)
			return err
		case kind == '{':
			return r.readObject()
		}
		return r.readItem(r.addRecord)
	})
	if err != nil || row.parts == nil {
		return err
	}
	return r.addRecord(row)
}

func (r *Reader) readItem(add func(value) error) error {
	item, err := r.item("")
	if err != nil {
		return err
	}
	return add(item)
}

// readObject reads a record or, if it is the first object, perhaps a document.
func (r *Reader) readObject() error {
	if r.Layout != "" {
		return r.readItem(r.addRecord)
	}
	r.values = 0
	record, err := r.readDocument("")
	if err != nil || r.Layout != "" {
		r.isClosed = true
		return err
	}
	r.isLone = r.StackDepth() == 0
	return r.addRecord(record)
}

// maxMembers is how many other members of a document may come before those that hold the graph.
const maxMembers = 1000

// readDocument reads an object whose members may hold the graph. If none does, the layout stays unknown
// and it returns the object.
func (r *Reader) readDocument(name string) (value, error) {
	object := value{name: name, kind: '{'}
	err := r.each(func(name string) (err error) {
		member, kind := value{}, r.PeekKind()
		switch part := partOf(name); {
		case kind != '[' && kind != '{', part == otherPart, len(object.parts) > maxMembers, isDgraph(object), r.hasEnds(object):
		case part == nodesPart, part == edgesPart, part == adjacencyPart:
			return r.readLinks(part)
		case part == wrapperPart && kind == '{':
			member, err = r.readDocument(name)
		case part == wrapperPart && r.Layout == "":
			if names := object.member("columns"); names.kind == '[' { // pandas' "split"
				err = r.addRecord(names)
			}
			if err == nil {
				err = r.readArray()
			}
			return err
		}
		if member.kind == 0 && r.Layout != "" {
			return r.skip()
		} else if member.kind == 0 {
			member, err = r.value(name)
		}
		object.parts = append(object.parts, member)
		return err
	})
	return object, err
}

// part is what a member of a document holds.
type part int

const (
	otherPart part = iota
	nodesPart
	edgesPart
	adjacencyPart
	wrapperPart // further parts, or records
)

func partOf(name string) part {
	switch strings.ToLower(name) {
	case "nodes", "vertices":
		return nodesPart
	case "edges", "links", "relationships", "arcs":
		return edgesPart
	case "adjacency":
		return adjacencyPart
	case "graph", "graphs", "network", "elements", "data", "set":
		return wrapperPart
	}
	return otherPart
}

// addRecord adds an item that is not in a list of nodes or of edges.
func (r *Reader) addRecord(record value) (err error) {
	kind := record.member("type").text
	if r.Layout == "" {
		switch {
		case record.kind == '[':
			r.Layout = Arrays
		case isDgraph(record) && !r.hasEnds(record):
			r.Layout = Dgraph
		case record.member("data").member("id", "source").kind != 0, kind == "node", kind == "relationship":
			r.Layout = NodeLink // one list of both, as Cytoscape.js and Neo4j write it
		default:
			r.Layout = Objects
		}
	}
	switch {
	case r.isClosed:
		err = errors.New("more follows the graph; keep one graph in a file")
	case (record.kind == '[') != (r.Layout == Arrays):
		err = errors.New("arrays and objects are mixed; write every edge in one way")
	case r.Layout == Dgraph:
		err = r.addObject(record)
	case r.Layout == NodeLink && kind != "node" && (kind == "relationship" || record.member("data").member("target").kind != 0 || r.hasEnds(record.unwrapped())):
		err = r.addEdge(record)
	case r.Layout == NodeLink:
		err = r.addNode(record)
	case !r.yield(record.unwrapped()):
		return errStop
	}
	return r.located(err)
}

func (r *Reader) located(err error) error {
	if err != nil {
		return fmt.Errorf("%s: %w", r.position(), err)
	}
	return nil
}

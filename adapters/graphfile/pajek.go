package graphfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/lca"
)

// pajekReader reads a Pajek network, alone or in a project: "*Vertices n", a line for any of them, and
// then sections of edges.
//
// The lines of the vertices wait in listed until their section ends, which shows whether labels can
// name the vertices. If so, labels then has that of each, and numbers is its inverse.
type pajekReader struct {
	*loader
	section string
	// size is nil, or the number of vertices and, with two modes, of those in the first.
	size []uint64
	// fromZero means that the vertices count from 0, as some programs write them.
	fromZero bool
	listed   []pajekVertex
	isListed map[uint64]bool
	labels   []string
	numbers  map[string]uint64
	// cells counts the entries of a matrix, or of a section of data, so far.
	cells uint64
	// dataSections counts those of each kind, and data names the current one, as in "vector" or "vector2".
	dataSections map[string]int
	data         string
	attributes   []sink.Attribute
}

type pajekVertex struct {
	number     uint64
	line       int
	attributes []sink.Attribute // the label first
}

// pajekData are the sections of a project that say something about each vertex, under a *Vertices of their own.
var pajekData = []string{"partition", "vector", "permutation", "cluster", "hierarchy"}

func readPajek(l *loader) error {
	r := &pajekReader{loader: l, isListed: map[uint64]bool{}, dataSections: map[string]int{}}
	var fields []string
	for line, ok := l.in.Next(); ok; line, ok = l.in.Next() {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '%' || line[0] == '#' {
			continue
		}
		var err error
		if line[0] == '*' {
			if err := r.endSection(); err != nil {
				return err
			}
			err = r.startSection(words(strings.ReplaceAll(line[1:], ":", " ")))
		} else if fields, err = appendPajekFields(fields[:0], line); err == nil {
			err = r.readLine(fields)
		}
		if err != nil {
			return l.in.Errorf("%w", err)
		}
	}
	switch {
	case r.size == nil:
		return errNoVertices
	case r.section == "vertices" && len(r.listed) > 0 && uint64(len(r.listed)) < r.size[0]:
		return truncated("vertices", r.size[0], uint64(len(r.listed)))
	}
	if err := r.endSection(); err != nil || r.labels != nil {
		return err
	}
	if r.fromZero {
		return l.addDeclared(r.size[0] - 1)
	}
	return l.addDeclared(r.size[0])
}

var errNoVertices = errors.New("no line such as \"*Vertices 7\" comes before the edges; add one, or give `format`")

func (r *pajekReader) startSection(line words) error {
	switch name := strings.ToLower(line.next()); {
	case name == "vertices" && slices.Contains(pajekData, r.section):
	case name == "network" && r.size == nil:
		r.section = name
	case slices.Contains(pajekData, name):
		r.section, r.data, r.cells = name, name, 0
		if r.dataSections[name]++; r.dataSections[name] > 1 {
			r.data += strconv.Itoa(r.dataSections[name])
		}
		r.graph.Priorities.Declare(r.data)
	case r.size != nil && (name == "network" || name == "vertices"):
		return errSecondGraph
	case name == "vertices":
		counts, _, _ := strings.Cut(string(line), "%")
		size, ok := words(counts).counts(1, 2)
		if !ok || size[len(size)-1] > size[0] || size[0] > maxDeclared {
			return fmt.Errorf("*Vertices needs their number, at most %d, and with two modes that of the first; fix the line", maxDeclared)
		}
		r.section, r.size = name, size
	case !slices.Contains([]string{"arcs", "edges", "arcslist", "edgeslist", "matrix"}, name):
		return fmt.Errorf("the section %s is not read; keep *Vertices, *Arcs, *Edges, their lists and *Matrix", text.Quote("*"+name))
	case r.size == nil:
		return errNoVertices
	default:
		r.section, r.cells = name, 0
	}
	return nil
}

func (r *pajekReader) endSection() error {
	if rows, columns, _ := r.matrixShape(); r.section == "matrix" && r.cells != rows*columns {
		return truncated("entries", rows*columns, r.cells)
	}
	if r.isAtNamedData() && r.cells > 0 && r.cells < r.size[0] {
		return truncated("values", r.size[0], r.cells)
	}
	listed := r.listed
	if r.listed = nil; listed == nil {
		return nil
	}
	if r.label == "" && uint64(len(listed)) == r.size[0] {
		r.chooseLabels(listed)
	}
	for _, v := range listed {
		name := r.name(v.number)
		if err := cmp.Or(r.in.CheckLabel(name), r.graph.Node(name, v.attributes...)); err != nil {
			return fmt.Errorf("line %d: %w", v.line, err)
		}
	}
	return nil
}

// chooseLabels names the vertices by their labels, if each has one of its own.
func (r *pajekReader) chooseLabels(listed []pajekVertex) {
	labels, numbers, seen := make([]string, len(listed)), map[string]uint64{}, map[lca.Vertex]bool{}
	for _, v := range listed {
		if len(v.attributes) == 0 || v.attributes[0].Name != "label" || v.attributes[0].Text == "" {
			return
		}
		label := v.attributes[0].Text
		id, _ := lca.ParseVertex(label)
		if seen[id] {
			return
		}
		seen[id], labels[v.number-1], numbers[label] = true, label, v.number
	}
	r.labels, r.numbers, r.notes = labels, numbers, append(r.notes, "vertices by label")
}

func (r *pajekReader) name(number uint64) string {
	if r.labels != nil {
		return r.labels[number-1]
	}
	if r.fromZero {
		number--
	}
	return strconv.FormatUint(number, 10)
}

// vertexAttributes reads a label, up to three coordinates, perhaps a shape, and then keys and values.
func (r *pajekReader) vertexAttributes(fields []string) []sink.Attribute {
	r.attributes = r.attributes[:0]
	for _, name := range []string{"label", "x", "y", "z"} {
		if len(fields) == 0 || name != "label" && !isPajekNumber(fields[0]) {
			break
		}
		r.attributes, fields = append(r.attributes, sink.Attribute{Name: name, Text: fields[0]}), fields[1:]
	}
	return r.withPairs(fields[len(fields)%2:])
}

func (r *pajekReader) withPairs(fields []string) []sink.Attribute {
	for ; len(fields) >= 2; fields = fields[2:] {
		r.attributes = append(r.attributes, sink.Attribute{Name: fields[0], Text: fields[1]})
	}
	return r.attributes
}

func isPajekNumber(field string) bool {
	return field != "" && strings.IndexByte(digits+"+-.", field[0]) >= 0 || slices.Contains([]string{"nan", "na", "inf"}, strings.ToLower(field))
}

// vertex returns the number from 1 of the vertex that a field names. NetworkX also reads a label there.
func (r *pajekReader) vertex(field string) (uint64, error) {
	v, err := strconv.ParseUint(field, 10, 64)
	if r.fromZero {
		v++
	}
	if err != nil {
		v = r.numbers[field]
	}
	if v < 1 || v > r.size[0] {
		return 0, fmt.Errorf("%s is not one of the %d vertices; fix the line", text.Quote(field), r.size[0])
	}
	return v, nil
}

func (r *pajekReader) readLine(fields []string) error {
	switch r.section {
	case "vertices":
		r.fromZero = r.fromZero || r.listed == nil && fields[0] == "0"
		v, err := r.vertex(fields[0])
		if r.isListed[v] {
			return fmt.Errorf("the vertex %s has a second line; remove one, or put *Edges above the edges", text.Quote(fields[0]))
		}
		r.isListed[v] = true
		attributes, errLong := r.graph.Shorten(r.vertexAttributes(fields[1:]), "label")
		r.listed = append(r.listed, pajekVertex{v, r.in.Line, slices.Clone(attributes)})
		return cmp.Or(err, errLong)
	case "arcs", "edges":
		if strings.HasSuffix(fields[0], ":") { // the number of a relation
			fields = fields[1:]
		}
		if len(fields) < 2 {
			return errors.New("an edge needs two vertices; fix the line")
		}
		return r.addEdges(fields[:2], fields[2:])
	case "arcslist", "edgeslist":
		return r.addEdges(fields, nil)
	case "matrix":
		return r.readEntries(fields)
	}
	if !r.isAtNamedData() {
		return nil // a title, or other data
	}
	if r.cells++; r.size == nil || r.cells > r.size[0] {
		return errors.New("a value for a vertex that no network above has; keep one network, and its data below it")
	}
	return r.graph.Node(r.name(r.cells), sink.Attribute{Name: r.data, Text: fields[0]})
}

func (r *pajekReader) isAtNamedData() bool {
	return (r.data == r.graph.Priorities.Name || r.data == r.rules.Source) && slices.Contains(pajekData, r.section)
}

// addEdges adds an edge from the first of the vertices to each of the others.
func (r *pajekReader) addEdges(vertices, rest []string) error {
	u, err := r.vertex(vertices[0])
	for i := 1; i < len(vertices) && err == nil; i++ {
		var v uint64
		if v, err = r.vertex(vertices[i]); err == nil {
			err = r.addEdge(u, v, rest)
		}
	}
	return err
}

// addEdge takes the fields after the ends: perhaps a value, and then keys and values.
func (r *pajekReader) addEdge(u, v uint64, fields []string) error {
	f := r.graph.Weights
	if r.attributes = r.attributes[:0]; f.IsWanted() {
		name := sink.Value
		if f.Name == "weight" { // as other programs call it
			name = f.Name
		}
		if len(fields) > 0 && isPajekNumber(fields[0]) {
			r.attributes, fields = append(r.attributes, sink.Attribute{Name: name, Text: fields[0]}), fields[1:]
		} else if f.Name == name {
			r.attributes = append(r.attributes, sink.Attribute{Name: name, Text: "1"})
		}
		r.withPairs(fields)
	}
	weight, err := f.Read(r.attributes...)
	if len(r.size) == 2 && u > r.size[1] && v <= r.size[1] { // The first mode is the first side.
		u, v = v, u
	}
	if r.labels == nil && !r.fromZero && r.label == "" {
		r.graph.NumberedEdge(u, v, weight)
	} else {
		r.graph.Edge(r.name(u), r.name(v), weight)
	}
	return err
}

// matrixShape gives the rows and columns of a matrix, and how many vertices come before its first column.
func (r *pajekReader) matrixShape() (rows, columns, shift uint64) {
	switch {
	case r.size == nil:
		return 0, 0, 0
	case len(r.size) == 2 && r.size[1] > 0:
		return r.size[1], r.size[0] - r.size[1], r.size[1]
	}
	return r.size[0], r.size[0], 0
}

func (r *pajekReader) readEntries(fields []string) error {
	rows, columns, shift := r.matrixShape()
	for i, field := range fields {
		entry, ok := ruleset.ParseNumber(field)
		switch {
		case !ok:
			return fmt.Errorf("the entry %s is not a finite number; fix it", text.Quote(field))
		case r.cells == rows*columns:
			return fmt.Errorf("the matrix has more than %d rows of %d entries; fix it, or *Vertices", rows, columns)
		case entry != 0:
			if err := r.addEdge(1+r.cells/columns, 1+shift+r.cells%columns, fields[i:i+1]); err != nil {
				return err
			}
		}
		r.cells++
	}
	return nil
}

// maxFields bounds the words of a line in Pajek and SIF.
const maxFields = 1 << 20

var errTooManyFields = fmt.Errorf("the line has more than the limit of %d words; break it into several", maxFields)

// appendPajekFields splits a line at blanks. A field in double quotes ends at a quote before a blank.
func appendPajekFields(fields []string, line string) ([]string, error) {
	for line != "" && line[0] != '%' {
		isQuoted, end := line[0] == '"', 1
		for end < len(line) && (line[end] > ' ' || isQuoted && (end == 1 || line[end-1] != '"' || line[end-2] == '\\')) {
			end++
		}
		field := line[:end]
		switch {
		case len(fields) == maxFields:
			return nil, errTooManyFields
		case isQuoted && (end == 1 || field[end-1] != '"'):
			return nil, errors.New("a quote is not closed; close it")
		case isQuoted:
			field = pajekEscapes.Replace(field[1 : end-1])
		}
		fields, line = append(fields, field), strings.TrimLeft(line[end:], " \t")
	}
	return fields, nil
}

// pajekEscapes undoes what igraph writes for a quote and a backslash.
var pajekEscapes = strings.NewReplacer(`\"`, `"`, `&#34;`, `"`, `\\`, `\`)

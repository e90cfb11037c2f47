package graphfile

import (
	"cmp"
	"errors"
	"regexp"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// readRDF reads N-Triples, N-Quads and Dgraph's dialect of them, where an IRI need not be absolute
// and facets in parentheses may follow. As on a server, the vertices are the ends of the edges, and
// the nodes that have a priority.
func readRDF(l *loader) error {
	chosen := choosePredicates(l.predicates)
	facets := make([]sink.Attribute, 8)
	open := 0
	for line, ok := l.in.Next(); ok; line, ok = l.in.Next() {
		for line = strings.TrimSpace(line); line != "" && line[0] != '#'; line = strings.TrimSpace(line) {
			if line[0] != '<' && line[0] != '_' {
				if wrapper := mutationWrapper.FindString(line); wrapper != "" {
					open += strings.Count(wrapper, "{") - strings.Count(wrapper, "}")
					line = line[len(wrapper):]
					continue
				}
			}
			t, rest, err := parseTriple(line, facets[:0])
			if err != nil {
				return l.in.Errorf("%s %w; fix the line, or convert Turtle to N-Quads", text.Quote(line), err)
			}
			line = rest
			if t.isValue && l.namesNodeAttribute() {
				if err := l.addLiteral(t); err != nil {
					return l.in.Errorf("%w", err)
				}
			}
			if t.isValue || !chosen.has(t.predicate) {
				continue
			}
			if err := l.addLabeledEdge(t.subject, t.object, t.facets); err != nil {
				return l.in.Errorf("%w", err)
			}
		}
	}
	if open != 0 {
		return errors.New("the braces of the mutation do not match, so the file looks truncated; copy it again")
	}
	return chosen.check()
}

// addLiteral takes a scalar predicate as an attribute of its subject.
func (l *loader) addLiteral(t triple) error {
	if t.predicate == strings.Trim(l.rules.Source, "<>") && l.reading == rdf {
		source, err := strconv.Unquote(`"` + t.object + `"`)
		if err != nil {
			source = t.object
		}
		if err := cmp.Or(l.in.CheckLabel(t.subject), l.graph.Node(t.subject, sink.Attribute{Name: l.rules.Source, Text: source})); err != nil {
			return err
		}
	}
	f := l.graph.Priorities
	if f.Name == "" {
		return nil
	}
	if t.predicate == strings.Trim(f.Name, "<>") {
		t.predicate = f.Name
	}
	priority, err := f.Read(sink.Attribute{Name: t.predicate, Text: t.object})
	if err != nil || t.predicate != f.Name {
		return err
	}
	l.graph.Vertex(t.subject, priority)
	return l.in.CheckLabel(t.subject)
}

// mutationWrapper matches a piece of the "{ set { ... } }" round a Dgraph mutation.
var mutationWrapper = regexp.MustCompile(`^(?i:set\s*\{|set$|[{}])`)

type triple struct {
	subject, predicate, object string
	isValue                    bool // the object is a literal, here without its quotes
	facets                     []sink.Attribute
}

// parseTriple appends to facets.
func parseTriple(line string, facets []sink.Attribute) (t triple, rest string, err error) {
	var ok bool
	if t.subject, rest, ok = rdfNode(line); !ok {
		return t, "", errors.New("does not start with a subject")
	}
	if t.predicate, rest, ok = rdfNode(rest); !ok {
		return t, "", errors.New("has no predicate")
	}
	if t.isValue = strings.HasPrefix(rest, `"`); t.isValue {
		t.object, rest, ok = rdfLiteral(rest)
	} else {
		t.object, rest, ok = rdfNode(rest)
	}
	if !ok {
		return t, "", errors.New("has no whole object")
	}
	// Dgraph's exports put the graph label before the facets, and its parser takes it after.
	for range 2 {
		if _, after, ok := rdfNode(rest); ok {
			rest = after
		} else if strings.HasPrefix(rest, "(") {
			t.facets, rest, _ = sink.AppendPairs(facets, rest) // Nothing is left if they are not closed.
			rest = strings.TrimSpace(rest)
		}
	}
	if rest, ok = strings.CutPrefix(rest, "."); !ok {
		return t, "", errors.New("does not end with a full stop")
	}
	return t, rest, nil
}

// rdfNode reads an IRI, less its brackets, or a blank node.
func rdfNode(s string) (label, rest string, ok bool) {
	switch {
	case strings.HasPrefix(s, "<"):
		label, rest, ok = strings.Cut(s[1:], ">")
		if ok = ok && label != "" && !strings.Contains(label, "<"); ok && strings.Contains(label, `\`) {
			var err error
			label, err = strconv.Unquote(`"` + label + `"`)
			ok = err == nil
		}
		// This is how Dgraph 1.0 exports a uid.
		if hex, isUID := strings.CutPrefix(label, "_:uid"); isUID {
			if _, err := strconv.ParseUint(hex, 16, 64); err == nil {
				label = "0x" + hex
			}
		}
	case strings.HasPrefix(s, "_:"):
		end := strings.IndexAny(s, " \t<\"(")
		if end < 0 {
			end = len(s)
		}
		label = strings.TrimRight(s[:end], ".")
		rest, ok = s[len(label):], len(label) > len("_:")
	}
	return label, strings.TrimSpace(rest), ok
}

// rdfLiteral reads a string, with its escapes as they are, and passes its language or type.
func rdfLiteral(s string) (value, rest string, ok bool) {
	if rest, ok = skipString(s); !ok {
		return "", "", false
	}
	value = s[1:strings.LastIndexByte(s[:len(s)-len(rest)], '"')]
	if datatype, typed := strings.CutPrefix(rest, "^^"); typed {
		_, rest, ok = rdfNode(strings.TrimSpace(datatype))
	} else if strings.HasPrefix(rest, "@") {
		rest = strings.TrimLeftFunc(rest[1:], func(r rune) bool { return !strings.ContainsRune(" \t.<(", r) })
	}
	return value, strings.TrimSpace(rest), ok
}

func skipString(s string) (rest string, ok bool) {
	for i := 1; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case '"':
			return strings.TrimSpace(s[i+1:]), true
		}
	}
	return "", false
}

package graphfile

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// readGraphML takes a node's id as its vertex. A graph nested in a node is part of the one graph.
func readGraphML(l *loader) error {
	source := &tokenSource{in: l.in}
	decoder := xml.NewDecoder(source)
	decoder.Entity = xml.HTMLEntity
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	var depth, dataDepth, graphs int // dataDepth is that of an element whose content is no part of the graph
	for {
		source.size = 0
		token, err := decoder.Token()
		switch {
		case errors.Is(err, io.EOF) && graphs == 0:
			return errors.New("there is no graph element; check the file, or give `format`")
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return xmlError(l.in.Line+1, err)
		}
		switch element := token.(type) {
		case xml.EndElement:
			if depth--; depth < dataDepth {
				dataDepth = 0
			}
		case xml.StartElement:
			depth++
			switch name := strings.ToLower(element.Name.Local); {
			case depth > maxDepth:
				err = fmt.Errorf("elements nest deeper than the limit of %d; is this a graph?", maxDepth)
			case dataDepth > 0:
			case depth == 1 && name != "graphml":
				err = fmt.Errorf("this is XML with the root %s, not GraphML; export the graph as GraphML, or RDF as N-Quads", text.Quote(element.Name.Local))
			case name == "graph" && depth == 2:
				if graphs++; graphs > 1 {
					err = errSecondGraph
				}
			case name == "node" || name == "edge":
				err = l.addElement(name, element.Attr)
			case name == "hyperedge" || name == "locator":
				err = fmt.Errorf("a %s is not read; write the graph with nodes and edges alone", name)
			case name == "data" || name == "key" || name == "desc":
				dataDepth = depth
			}
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", l.in.Line+1, err)
		}
	}
}

func (l *loader) addElement(name string, attributes []xml.Attr) error {
	value := func(key string) string {
		for _, a := range attributes {
			if a.Name.Space == "" && strings.EqualFold(a.Name.Local, key) {
				return strings.TrimSpace(a.Value)
			}
		}
		return ""
	}
	if id := value("id"); name == "node" && id != "" {
		l.graph.AddLabeledVertex(id)
		return l.in.CheckLabel(id)
	}
	if u, v := value("source"), value("target"); name == "edge" && u != "" && v != "" {
		return l.addLabeledEdge(u, v)
	}
	return errIncomplete
}

func xmlError(line int, err error) error {
	var syntax *xml.SyntaxError
	switch {
	case !errors.As(err, &syntax):
		return fmt.Errorf("line %d: %w", line, err)
	case strings.HasPrefix(syntax.Msg, "unexpected EOF"):
		return fmt.Errorf("line %d: the file ends within an element, so it looks truncated; copy it again", line)
	case syntax.Msg == "invalid UTF-8":
		return fmt.Errorf("line %d: the text is not UTF-8; give the file's encoding, as in `encoding=windows-1252`", line)
	}
	return fmt.Errorf("line %d: the XML is malformed: %s; mend the line", line, text.Quote(syntax.Msg))
}

// tokenSource bounds the size of one token, which encoding/xml would collect whatever its length.
type tokenSource struct {
	in   *text.Reader
	size int
}

func (s *tokenSource) ReadByte() (byte, error) {
	if s.size++; s.size > text.MaxLine {
		return 0, fmt.Errorf("a tag or text is longer than the limit of %d MiB; is this a graph?", text.MaxLine>>20)
	}
	return s.in.ReadByte()
}

// Read completes io.Reader. A decoder never calls it, since there is ReadByte.
func (*tokenSource) Read([]byte) (int, error) { return 0, errors.ErrUnsupported }

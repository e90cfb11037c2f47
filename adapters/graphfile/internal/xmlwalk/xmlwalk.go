// Package xmlwalk passes on the tags of XML, within limits that encoding/xml does not set.
package xmlwalk

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

const (
	maxDepth      = 256
	maxAttributes = 1 << 20
)

// Tag is a start tag or an end tag. It is valid until the next.
type Tag struct {
	// Path has the names of the open elements in lower case, and ends with Name.
	Path  []string
	Name  string
	IsEnd bool
	// Text is what lies directly within the element that ends.
	Text       []byte
	attributes []xml.Attr
}

// Starts reports whether the tag starts an element with the last of these names, within the others.
func (t *Tag) Starts(names ...string) bool { return !t.IsEnd && t.isAt(names) }

// Ends is [Tag.Starts] for an end tag.
func (t *Tag) Ends(names ...string) bool { return t.IsEnd && t.isAt(names) }

func (t *Tag) isAt(names []string) bool {
	return slices.Equal(t.Path[max(0, len(t.Path)-len(names)):], names)
}

// Attribute returns that of a start tag, or "". One without a prefix comes before one with.
func (t *Tag) Attribute(name string) (value string) {
	for _, a := range t.attributes {
		if a.Name.Space != "xmlns" && strings.EqualFold(a.Name.Local, name) && (value == "" || a.Name.Space == "") {
			value = strings.TrimSpace(a.Value)
		}
	}
	return value
}

// Walk passes each tag of UTF-8 text to visit. A tag or a text may have limit bytes.
func Walk(in io.ByteReader, limit int, visit func(*Tag) error) error {
	source := &source{in: in, limit: limit}
	decoder := xml.NewDecoder(source)
	decoder.Entity = xml.HTMLEntity
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	var tag Tag
	var text []byte
	starts := []int{0} // of each open element's part of text
	for {
		source.size, source.equalSigns = len(text), 0
		token, err := decoder.Token()
		if err != nil {
			return explain(err)
		}
		start := starts[len(starts)-1]
		switch token := token.(type) {
		case xml.StartElement:
			if len(tag.Path) == maxDepth {
				return fmt.Errorf("elements nest deeper than the limit of %d; is this a graph?", maxDepth)
			}
			if len(bytes.TrimSpace(text[start:])) == 0 {
				text = text[:start]
			}
			name := strings.ToLower(token.Name.Local)
			tag, starts = Tag{Path: append(tag.Path, name), Name: name, attributes: token.Attr}, append(starts, len(text))
			err = visit(&tag)
		case xml.EndElement:
			last := len(tag.Path) - 1
			tag = Tag{Path: tag.Path, Name: tag.Path[last], IsEnd: true, Text: text[start:]}
			err = visit(&tag)
			tag.Path, starts, text = tag.Path[:last], starts[:last+1], text[:start]
		case xml.CharData:
			text = append(text, token...)
		}
		if err != nil {
			return err
		}
	}
}

func explain(err error) error {
	switch syntax, isSyntax := errors.AsType[*xml.SyntaxError](err); {
	case errors.Is(err, io.EOF):
		return nil
	case !isSyntax:
		return err
	case strings.HasPrefix(syntax.Msg, "unexpected EOF"):
		return errors.New("the file ends within an element, so it looks truncated; copy it again")
	case syntax.Msg == "invalid UTF-8":
		return errors.New("the text is not UTF-8; give the file's encoding, as in `encoding=windows-1252`")
	default:
		return fmt.Errorf("the XML is malformed: %.80q; fix it, or export the file again", syntax.Msg)
	}
}

// source bounds the size of one token, which encoding/xml would collect whatever its length.
type source struct {
	io.Reader // A decoder needs the method, but calls only ReadByte.
	in        io.ByteReader
	// size is that of the token so far, and equalSigns at least the number of its attributes.
	limit, size, equalSigns int
}

func (s *source) ReadByte() (byte, error) {
	c, err := s.in.ReadByte()
	if s.size++; c == '=' {
		s.equalSigns++
	}
	if s.size > s.limit || s.equalSigns > maxAttributes {
		return 0, fmt.Errorf("a tag or text is past the limit of %d MiB or %d attributes; is this a graph?", s.limit>>20, maxAttributes)
	}
	return c, err
}

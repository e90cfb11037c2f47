package graphfile

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// readXML passes each tag and each text of the file on, and adds the line to an error.
func (l *loader) readXML(start func(xml.StartElement) error, end func() error, data func(xml.CharData)) error {
	source := &tokenSource{in: l.in}
	decoder := xml.NewDecoder(source)
	decoder.Entity = xml.HTMLEntity
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	l.graph.Position = func() string { return l.in.Where(l.in.Line + 1) }
	for {
		source.size, source.equalSigns = 0, 0
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return xmlError(l.in.Line+1, err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			err = start(token)
		case xml.EndElement:
			err = end()
		case xml.CharData:
			data(token)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", l.graph.Position(), err)
		}
	}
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
	in *text.Reader
	// size is that of the token so far, and equalSigns at least the number of its attributes.
	size, equalSigns int
}

func (s *tokenSource) ReadByte() (byte, error) {
	if s.size++; s.size > text.MaxLine {
		return 0, fmt.Errorf("a tag or text is longer than the limit of %d MiB; is this a graph?", text.MaxLine>>20)
	}
	c, err := s.in.ReadByte()
	if c == '=' {
		if s.equalSigns++; s.equalSigns > maxFields {
			return 0, fmt.Errorf("a tag has more than the limit of %d attributes; is this a graph?", maxFields)
		}
	}
	return c, err
}

// Read completes io.Reader. A decoder never calls it, since there is ReadByte.
func (*tokenSource) Read([]byte) (int, error) { return 0, errors.ErrUnsupported }

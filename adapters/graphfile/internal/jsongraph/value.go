package jsongraph

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

const (
	maxDepth = 256
	// maxValues bounds the values within one node, edge or row, which is held whole.
	maxValues = 1 << 20
)

// value is a JSON value, with its name if it is a member of an object.
type value struct {
	name string
	kind jsontext.Kind
	// text is that of a string, a number or a boolean.
	text  string
	parts []value
}

func (v value) isScalar() bool { return v.kind != '{' && v.kind != '[' }

// member returns the first of the named members that an object has, or a value of kind 0.
func (v value) member(names ...string) value {
	for _, name := range names {
		if i := slices.IndexFunc(v.parts, func(m value) bool { return strings.EqualFold(m.name, name) }); i >= 0 {
			return v.parts[i]
		}
	}
	return value{}
}

// wrappers are the members in which one layout or another keeps the attributes of a node or an edge.
var wrappers = []string{"data", "attributes", "properties", "metadata", "value"}

// unwrapped returns an object with the members of its wrappers after its own.
func (v value) unwrapped() value {
	isWrapper := func(m value) bool { return m.kind == '{' && slices.Contains(wrappers, m.name) }
	if !slices.ContainsFunc(v.parts, isWrapper) {
		return v
	}
	own := slices.DeleteFunc(slices.Clone(v.parts), isWrapper)
	taken := map[string]bool{}
	for _, m := range own {
		taken[m.name] = true
	}
	for _, wrapper := range v.parts {
		for _, m := range wrapper.parts {
			if isWrapper(wrapper) && !taken[m.name] {
				own = append(own, m)
			}
		}
	}
	v.parts = own
	return v
}

// eachLeaf visits the scalars and lists of an object. Those of an object within it are named as in a.b.
func (v value) eachLeaf(prefix string, visit func(name string, leaf value)) {
	for _, m := range v.parts {
		if m.kind != '{' {
			visit(prefix+m.name, m)
		} else if len(prefix)+len(m.name) < maxDepth {
			m.eachLeaf(prefix+m.name+".", visit)
		}
	}
}

// appendAttributes appends the scalars of an object.
func (v value) appendAttributes(attributes []sink.Attribute) []sink.Attribute {
	v.eachLeaf("", func(name string, leaf value) {
		if leaf.isScalar() {
			attributes = append(attributes, sink.Attribute{Name: name, Text: leaf.text})
		}
	})
	return attributes
}

// id returns the vertex that a value names, or "". An array is a tuple, written as Python prints it,
// and an object is a whole node in the place of its id.
func (v value) id() string {
	switch v.kind {
	case '[':
		ids := make([]string, len(v.parts))
		for i, part := range v.parts {
			ids[i] = part.id()
		}
		return "(" + strings.Join(ids, ", ") + ")"
	case '{':
		return v.member("id", "key", "index", "name").id()
	}
	return v.text
}

// wholeNumber writes 2.0 and 1e3 as integers, since JSON has one kind of number.
func wholeNumber(number string) string {
	if strings.ContainsAny(number, ".eE") {
		if f, err := strconv.ParseFloat(number, 64); err == nil && f > -1<<53 && f < 1<<53 && f == float64(int64(f)) {
			return strconv.FormatInt(int64(f), 10)
		}
	}
	return number
}

// decoder reads values, within the limits.
type decoder struct {
	*jsontext.Decoder
	in *text.Reader
	// values counts those of the item being read.
	values int
}

func newDecoder(in *text.Reader) *decoder {
	// A label is checked for its encoding when it is used.
	return &decoder{Decoder: jsontext.NewDecoder(&source{in: in}, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)), in: in}
}

func (d *decoder) token() (jsontext.Token, error) {
	token, err := d.ReadToken()
	syntax, isSyntax := errors.AsType[*jsontext.SyntacticError](err)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		err = errors.New("the file ends within a value, so it looks truncated; copy it again")
	case isSyntax:
		err = fmt.Errorf("%s: the JSON is malformed: %s; fix the line", d.line(), text.Quote(syntax.Err.Error()))
	case errors.Is(err, errLongToken):
		err = errLongToken
	case d.StackDepth() > maxDepth:
		err = fmt.Errorf("%s: values nest deeper than the limit of %d; is this a graph?", d.line(), maxDepth)
	}
	return token, err
}

// line returns the line that was read last.
func (d *decoder) line() string {
	if unread := d.UnreadBuffer(); len(unread) > 0 && unread[len(unread)-1] == '\n' {
		return "line " + strconv.Itoa(d.in.Line)
	}
	return "line " + strconv.Itoa(d.in.Line+1)
}

// each reads an array or an object, and calls read at each of its values, with a member's name.
func (d *decoder) each(read func(name string) error) error {
	open, err := d.token()
	isObject := open.Kind() == '{'
	for err == nil {
		if kind := d.PeekKind(); kind == ']' || kind == '}' || kind == 0 {
			_, err = d.token()
			break
		}
		var name string
		if isObject {
			if name, err = d.scalar(); err != nil {
				break
			}
		}
		err = read(name)
	}
	return err
}

// scalar returns the text of the next token, or "" for null.
func (d *decoder) scalar() (string, error) {
	token, err := d.token()
	if err != nil || token.Kind() == 'n' {
		return "", err
	}
	return token.String(), nil
}

// item reads a node, an edge or a row.
func (d *decoder) item(name string) (value, error) {
	d.values = 0
	return d.value(name)
}

func (d *decoder) value(name string) (v value, err error) {
	if d.values++; d.values > maxValues {
		return v, fmt.Errorf("%s: a node, an edge or a row holds more than the limit of %d values; save one edge a row", d.line(), maxValues)
	}
	if v = (value{name: name, kind: d.PeekKind()}); v.isScalar() {
		if v.text, err = d.scalar(); v.kind == '0' {
			v.text = wholeNumber(v.text)
		}
		return v, err
	}
	v.parts = make([]value, 0, 4)
	err = d.each(func(name string) error {
		part, err := d.value(name)
		v.parts = append(v.parts, part)
		return err
	})
	return v, err
}

// skip passes over a value of any size.
func (d *decoder) skip() error {
	if kind := d.PeekKind(); kind == '{' || kind == '[' {
		return d.each(func(string) error { return d.skip() })
	}
	_, err := d.token()
	return err
}

var errLongToken = fmt.Errorf("a string, a number or a run of blanks is longer than the limit of %d MiB; is this a graph?", text.MaxLine>>20)

// source gives the decoder at most a line at a time, so that the line's number is known. It bounds
// the length of a token, and rewrites the NaN and Infinity that Python writes as null and 1e999.
type source struct {
	in                *text.Reader
	inString, escaped bool
	size              int // of the token so far
	pending           string
	// expected is the rest of the word that is being rewritten.
	expected string
}

func (s *source) Read(p []byte) (n int, _ error) {
	for n < len(p) && (n == 0 || p[n-1] != '\n') {
		if s.pending != "" {
			p[n], s.pending = s.pending[0], s.pending[1:]
			n++
			continue
		}
		c, err := s.in.ReadByte()
		if s.size++; err == nil && s.size > text.MaxLine {
			err = errLongToken
		}
		switch {
		case err != nil && n > 0:
			return n, nil
		case err != nil:
			return 0, err
		case s.escaped:
			s.escaped = false
		case s.inString:
			s.inString, s.escaped = c != '"', c == '\\'
		case s.expected != "" && c == s.expected[0]:
			s.expected = s.expected[1:]
			continue
		case s.expected != "":
			c, s.expected = '?', ""
		case c == '"':
			s.inString = true
		case c == 'N':
			c, s.pending, s.expected = 'n', "ull", "aN"
		case c == 'I':
			c, s.pending, s.expected = '1', "e999", "nfinity"
		case c == ',' || c == '}' || c == ']':
			s.size = 0
		}
		p[n] = c
		n++
	}
	return n, nil
}

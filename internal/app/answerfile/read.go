package answerfile

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// Question is a line that names a vertex.
type Question struct {
	Line  int
	Label string
}

// Questions reads one vertex a line, and yields the lines at hand without waiting for more.
func Questions(r io.Reader) iter.Seq2[[]Question, error] {
	return batches(r, func(number int, line string) (Question, error) {
		line = trim(line)
		if strings.Contains(line, "\t") {
			return Question{}, errors.New(`it has several fields; give one vertex a line, with \t for a tab in a name`)
		}
		return Question{number, parseField(line)}, nil
	})
}

// Line is a line that names a vertex and its answer. The answer has Labels, and no ids or weight.
type Line struct {
	Question
	Answer answer.Labelled
}

// Read reads the answers to a problem. The first line tells whether they are TSV, CSV or JSON Lines.
func Read(r io.Reader, p lca.Problem) iter.Seq2[[]Line, error] {
	return func(yield func([]Line, error) bool) {
		in := bufio.NewReaderSize(decoded(r), readSize)
		start, err := in.Peek(len(`"vertex","answer",`))
		switch header := csvHeader.FindSubmatch(start); {
		case err != nil && !errors.Is(err, io.EOF):
			yield(nil, err)
		case header != nil:
			readCSV(in, header[1][0], p, yield)
		default:
			readLines(in, p)(yield)
		}
	}
}

func readLines(r io.Reader, p lca.Problem) iter.Seq2[[]Line, error] {
	kind := problem.KindOf(p)
	var split func(line string, isList bool) (vertex string, fields []string, err error)
	return batches(r, func(number int, text string) (Line, error) {
		if split == nil {
			split = splitTSV
			// A name may begin with a brace too, but a tab follows it.
			if object := strings.TrimLeft(text, " \t"); object[0] == '{' && !strings.Contains(object, "\t") {
				split = splitJSON
			}
		}
		vertex, fields, err := split(text, kind == problem.ClusterAnswer)
		if err != nil {
			return Line{}, err
		}
		line := Line{Question{number, vertex}, answer.Labelled{Kind: kind}}
		err = line.parse(p, fields)
		return line, err
	})
}

// parse fills in the answer from its fields.
func (l *Line) parse(p lca.Problem, fields []string) error {
	switch value := &l.Answer; {
	case len(fields) == 0 && value.Kind != problem.PartnerAnswer:
		return fmt.Errorf("%.60q has no answer; write the vertex, a tab and the answer, or CSV under the header vertex,answer", l.Label)
	case value.Kind.NamesVertices():
		value.Labels = fields
	case value.Kind == problem.ColorAnswer:
		color, err := strconv.ParseUint(fields[0], 10, strconv.IntSize-1)
		if err != nil {
			return fmt.Errorf("%.60q is not a colour; write a whole number from 0, and no header", fields[0])
		}
		value.Color = int(color)
	case value.Kind == problem.MemberAnswer:
		value.Member = strings.EqualFold(fields[0], "true")
		if !value.Member && !strings.EqualFold(fields[0], "false") {
			return fmt.Errorf("%.60q is not an answer of %s; write true or false, and no header", fields[0], p)
		}
	default:
		return fmt.Errorf("%w: no problem is called %.40q", lca.ErrInvalidOptions, p)
	}
	return nil
}

func splitTSV(line string, isList bool) (string, []string, error) {
	// Editors drop the tab of an unmatched vertex, and spreadsheets add empty columns.
	fields := strings.Split(strings.TrimRight(line, " \t"), "\t")
	for i, field := range fields {
		switch field = trim(field); {
		case !isList && (field == "" || i > 1):
			return "", nil, errors.New("expected two fields: the vertex, a tab and the answer")
		case field == "":
			return "", nil, fmt.Errorf("field %d is empty; write the vertex and each member of its cluster, with one tab between them", i+1)
		}
		fields[i] = parseField(field)
	}
	return fields[0], fields[1:], nil
}

func splitJSON(line string, isList bool) (string, []string, error) {
	var object struct {
		Vertex scalar
		Answer json.RawMessage
	}
	err := json.Unmarshal([]byte(line), &object)
	if err != nil || object.Vertex.text == nil || object.Answer == nil {
		return "", nil, errNoObject
	}
	if !isList {
		var one scalar
		if err := one.UnmarshalJSON(object.Answer); err != nil {
			return "", nil, errNoObject
		} else if one.text == nil {
			return *object.Vertex.text, nil, nil
		}
		return *object.Vertex.text, []string{*one.text}, nil
	}
	var list []scalar
	if json.Unmarshal(object.Answer, &list) != nil || slices.Contains(list, scalar{}) {
		return "", nil, errors.New(`the answer must be an array of vertices, such as ["a","b"]`)
	}
	fields := make([]string, len(list))
	for i, member := range list {
		fields[i] = *member.text
	}
	return *object.Vertex.text, fields, nil
}

var errNoObject = errors.New(`expected one JSON object a line: {"vertex":..., "answer":...}`)

// scalar is a JSON string, number or boolean, or null if it has no text. A number keeps every digit.
type scalar struct{ text *string }

func (s *scalar) UnmarshalJSON(data []byte) error {
	switch data[0] {
	case '"', 'n':
		return json.Unmarshal(data, &s.text)
	case '{', '[':
		return errors.New("not a scalar")
	}
	s.text = new(string(data))
	return nil
}

package answerfile

import (
	"bytes"
	"context"
	"io"
	"iter"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// names labels vertex i with its element i.
type names []string

func (n names) Labels(_ context.Context, vertices []lca.Vertex) (labels []string, _ error) {
	for _, v := range vertices {
		labels = append(labels, n[v])
	}
	return labels, nil
}

func (n names) Resolve(_ context.Context, labels []string) (vertices []lca.Vertex, _ error) {
	for _, label := range labels {
		i := slices.Index(n, label)
		if i < 0 {
			return nil, lca.ErrUnknownVertex
		}
		vertices = append(vertices, lca.Vertex(i))
	}
	return vertices, nil
}

func collect[T any](batches iter.Seq2[[]T, error]) (all []T, _ error) {
	for batch, err := range batches {
		if err != nil {
			return all, err
		}
		all = append(all, batch...)
	}
	return all, nil
}

// checkReadAs checks that a text holds the answers of two vertices, less their weights.
func checkReadAs(t *testing.T, text string, graph names, p lca.Problem, want lca.Answers) {
	t.Helper()
	lines, err := collect(Read(strings.NewReader(text), p))
	if err != nil || len(lines) != 2 {
		t.Fatalf("%q was read as %+v, %v", text, lines, err)
	}
	want.Weights = nil
	for i, line := range lines {
		vertices, _ := graph.Resolve(t.Context(), line.Answer.Labels)
		if line.Answer.SetVertices(vertices); !reflect.DeepEqual(line.Answer.Answer, want.At(i)) {
			t.Errorf("%q was read as %+v", text, line.Answer)
		}
	}
}

func TestLines(t *testing.T) {
	graph := names{"a\tb", `c"\é`}
	covered := map[problem.Kind]bool{}
	for _, test := range []struct {
		problem   lca.Problem
		answers   lca.Answers
		tsv, json string
	}{
		{lca.MIS, lca.Answers{Members: []bool{true, false}}, `a\tb|true;c"\\é|false;`,
			`{"vertex":"a\tb","answer":true};{"vertex":"c\"\\é","answer":false};`},
		{lca.Color, lca.Answers{Colors: []int{0, 12}}, `a\tb|0;c"\\é|12;`,
			`{"vertex":"a\tb","answer":0};{"vertex":"c\"\\é","answer":12};`},
		{lca.Cluster, lca.Answers{Pivots: []lca.Vertex{0, 0}}, `a\tb|a\tb;c"\\é|a\tb;`,
			`{"vertex":"a\tb","answer":"a\tb"};{"vertex":"c\"\\é","answer":"a\tb"};`},
		{lca.Match, lca.Answers{Partners: []lca.Partner{{}, {Matched: true}}}, `a\tb|;c"\\é|a\tb;`,
			`{"vertex":"a\tb","answer":null};{"vertex":"c\"\\é","answer":"a\tb"};`},
		{lca.Match, lca.Answers{Partners: []lca.Partner{{}, {Matched: true}}, Weights: []float64{0, 0}}, `a\tb|;c"\\é|a\tb;`,
			`{"vertex":"a\tb","answer":null};{"vertex":"c\"\\é","answer":"a\tb","weight":0};`},
		{lca.Members, lca.Answers{Clusters: [][]lca.Vertex{{0}, {1, 0}}}, `a\tb|a\tb;c"\\é|c"\\é|a\tb;`,
			`{"vertex":"a\tb","answer":["a\tb"]};{"vertex":"c\"\\é","answer":["c\"\\é","a\tb"]};`},
	} {
		covered[problem.Find(test.problem).Answer] = true
		for format, want := range map[*Format]string{&TSV: test.tsv, &JSON: test.json} {
			want = strings.NewReplacer("|", "\t", ";", "\n").Replace(want)
			var got strings.Builder
			if err := format.NewWriter(&got, graph, test.problem).Write(t.Context(), []lca.Vertex{0, 1}, test.answers); err != nil || got.String() != want {
				t.Errorf("got %q, %v; want %q", &got, err, want)
			}

			checkReadAs(t, want, graph, test.problem, test.answers)
		}
	}
	for _, spec := range problem.All {
		if !covered[spec.Answer] {
			t.Errorf("no case writes and reads the answers of %s", spec.Name)
		}
	}
}

type writerFunc func([]byte) (int, error)

func (w writerFunc) Write(text []byte) (int, error) { return w(text) }

func TestALargeClusterIsWrittenInPiecesOfWholeLines(t *testing.T) {
	const n = 1000
	cluster := make([]lca.Vertex, n)
	lines := 0
	err := TSV.NewWriter(writerFunc(func(text []byte) (int, error) {
		if len(text) > 2*writeSize || !bytes.HasSuffix(text, []byte("\n")) {
			t.Errorf("got %d bytes that end in %q", len(text), text[len(text)-1])
		}
		lines += bytes.Count(text, []byte("\n"))
		return len(text), nil
	}), names{"a"}, lca.Members).Write(t.Context(), cluster, lca.Answers{Clusters: slices.Repeat([][]lca.Vertex{cluster}, n)})
	if err != nil || lines != n {
		t.Errorf("got %d lines, %v", lines, err)
	}
}

func FuzzLabelsComeBack(f *testing.F) {
	for _, label := range []string{
		"", " ", " a ", "a b", "\t", "a\r\nb", `\`, `\\t`, `\e`, `\x41`, "\x00\x1b[2J\x7f", "é\xff", "\ufeffa", `{"a":1}`, `{"a":`, "null", "\u2028",
	} {
		f.Add(label, label+"}")
	}
	f.Fuzz(func(t *testing.T, vertex, partner string) {
		matched := lca.Answers{Partners: []lca.Partner{{Vertex: 1, Matched: true}}}
		formats := []Format{TSV, CSV}
		if utf8.ValidString(vertex) && utf8.ValidString(partner) {
			formats = append(formats, JSON)
		}
		for _, format := range formats {
			var line strings.Builder
			_ = format.NewWriter(&line, names{vertex, partner}, lca.Match).Write(t.Context(), []lca.Vertex{0}, matched)
			got, err := collect(Read(strings.NewReader(line.String()), lca.Match))
			if err != nil || len(got) != 1 || got[0].Label != vertex || !slices.Equal(got[0].Answer.Labels, []string{partner}) {
				t.Errorf("%q gave %+v, %v", &line, got, err)
			}
		}
		got, err := collect(Questions(strings.NewReader(string(appendField(nil, vertex)))))
		if err != nil || !slices.Equal(got, []Question{{1, vertex}}) {
			t.Errorf("the question %q came back as %+v, %v", vertex, got, err)
		}
		for _, spec := range problem.All {
			_, _ = collect(Read(strings.NewReader(vertex+partner), lca.Problem(spec.Name))) // Any text must be survived.
		}
	})
}

func TestQuestionsAsPeopleSaveThem(t *testing.T) {
	want := []Question{{1, "1"}, {3, `é\q`}}
	for name, text := range map[string]string{
		"plain":            "1\n\né\\q\n",
		"CRLF and BOM":     "\ufeff1\r\n\r\né\\q\r\n",
		"bare CR":          "1\r\ré\\q\r",
		"spaces, no LF":    " 1\t\n \t\né\\q ",
		"UTF-16":           "\xff\xfe1\x00\n\x00\n\x00\xe9\x00\\\x00q\x00",
		"escaped entirely": "\\x31\n\n\\xc3\\xa9\\\\q",
	} {
		for _, r := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
			if got, err := collect(Questions(r)); err != nil || !slices.Equal(got, want) {
				t.Errorf("%s: got %v, %v", name, got, err)
			}
		}
	}
}

func TestBadLinesAreNamed(t *testing.T) {
	for _, test := range []struct {
		problem    lca.Problem
		text, want string
	}{
		{lca.MIS, "a\ttrue\n\nb\tyes\n", `line 3: "yes" is not an answer of mis`},
		{lca.MIS, "a true\n", `line 1: "a true" has no answer`},
		{lca.Color, "a\t-1\n", `line 1: "-1" is not a colour`},
		{lca.Cluster, "a\t\n", `line 1: "a" has no answer`},
		{lca.Match, "a\tb\tc\n", "line 1: expected two fields"},
		{lca.Match, "\tb\n", "line 1: expected two fields"},
		{lca.Match, `{"vertex":"a","partner":"b"}`, "line 1: expected one JSON object"},
		{lca.Match, `{"vertex":"a","answer":null}` + "\n" + `{"vertex":"b","ans`, "line 2: expected one JSON object"},
		{lca.Match, `{"vertex":"a","answer":["b"]}`, "line 1: expected one JSON object"},
		{lca.Members, "a\ta\t\tb\n", "line 1: field 3 is empty"},
		{lca.Members, `{"vertex":"a","answer":[]}`, `line 1: "a" has no answer`},
		{lca.Members, `{"vertex":"a","answer":"a"}`, "line 1: the answer must be an array"},
		{lca.Members, `{"vertex":"a","answer":["a",null]}`, "line 1: the answer must be an array"},
		{lca.Match, "caf\xe9\tb\n", "line 1: this is not UTF-8"},
		{lca.Match, strings.Repeat("a", maxLine+1), "line 1 is longer than 16 MiB"},
	} {
		if _, err := collect(Read(strings.NewReader(test.text), test.problem)); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%.40q: got %v, want %s", test.text, err, test.want)
		}
	}
}

func TestAFastWriterGetsLargeBatches(t *testing.T) {
	count := 0
	for _, err := range Questions(strings.NewReader(strings.Repeat("1234567\n", 100_000))) {
		if err != nil {
			t.Fatal(err)
		}
		count++
	}
	if count > 4 {
		t.Errorf("100,000 questions came in %d batches", count)
	}
}

func TestResolveUsesAllBeforeAnUnknownVertex(t *testing.T) {
	graph := names{"a", "b", "c"}
	var used []lca.Vertex
	err := Resolve(t.Context(), graph, []Question{{1, "c"}, {2, "a"}, {4, "b"}, {5, "x"}, {6, "a"}}, func(vertices []lca.Vertex) error {
		used = append(used, vertices...)
		return nil
	})
	if err == nil || err.Error() != "line 5: unknown vertex" || !slices.Equal(used, []lca.Vertex{2, 0, 1}) {
		t.Errorf("used %v, error %v", used, err)
	}
}

package render_test

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

func orFail[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func sceneOf(t *testing.T, session *lca.Session, query lca.Query, v lca.Vertex, limit int) *render.Scene {
	facts, plan := orFail(session.Explain(t.Context(), query, v, limit)), orFail(session.Plan(t.Context(), query))
	return orFail(orFail(render.New(t.Context(), session, plan, facts)).NewScene(t.Context(), session))
}

type shape struct {
	Class string `xml:"class,attr"`
	Title string `xml:"title"`
	Texts []struct {
		Class string `xml:"class,attr"`
		Text  string `xml:",chardata"`
	} `xml:"text"`
	Paths []struct {
		Width string `xml:"stroke-width,attr"`
	} `xml:"path"`
}

// shapesOf reads the vertices and the edges back from the file.
func shapesOf(t *testing.T, scene *render.Scene) (vertices, edges []shape) {
	var file bytes.Buffer
	var svg struct {
		Shapes []shape `xml:"g>svg>g"`
	}
	if err := scene.WriteSVG(&file); err != nil {
		t.Fatal(err)
	}
	if err := xml.Unmarshal(file.Bytes(), &svg); err != nil || strings.Contains(file.String(), "NaN") || strings.Contains(file.String(), "%!") {
		t.Fatalf("%v in %s", err, &file)
	}
	for _, s := range svg.Shapes {
		if s.Class == "vertex" {
			vertices = append(vertices, s)
		} else {
			edges = append(edges, s)
		}
	}
	return vertices, edges
}

// wordsFor returns what a picture may say of the answer for v.
func wordsFor(problem lca.Problem, v lca.Vertex, a lca.Answer) []string {
	not := map[bool]string{false: "not "}[a.Member]
	switch {
	case problem == lca.MIS:
		return []string{not + "in the set"}
	case problem == lca.Cover:
		return []string{not + "in the cover"}
	case problem == lca.Color:
		return []string{fmt.Sprint("colour ", a.Color)}
	case problem == lca.Match && a.Partner.Matched:
		return []string{fmt.Sprint("pairs with ", a.Partner.Vertex), "has a partner"}
	case problem == lca.Match:
		return []string{"no partner"}
	case problem == lca.Members:
		a.Pivot = a.Cluster[0]
	}
	if a.Pivot == v {
		return []string{"pivot"}
	}
	return []string{fmt.Sprint("joins ", a.Pivot), "joins a pivot that is not drawn"}
}

func TestPicturesTellTheTruth(t *testing.T) {
	const n = 60
	random := rand.New(rand.NewPCG(5, 6))
	for _, kind := range []lca.EdgeScore{"", lca.Weights, lca.Distances} {
		var builder memory.Builder
		builder.SetScores(lca.Scores{Edges: kind, Priorities: kind == lca.Distances})
		weights := map[[2]lca.Vertex]float64{}
		for i := range uint64(2 * n) {
			u, v := i%n, (i+1+random.Uint64N(n-1))%n
			if _, known := weights[[2]lca.Vertex{u, v}]; known {
				continue
			}
			w := float64(random.IntN(8)) / 4
			if weights[[2]lca.Vertex{u, v}], weights[[2]lca.Vertex{v, u}] = w, w; kind == "" {
				builder.AddEdge(u, v)
			} else {
				builder.AddWeightedEdge(u, v, w)
			}
			if kind == lca.Distances && i < n/2 {
				builder.SetPriority(u, w)
			}
		}
		session := open(t, orFail(builder.Build(t.Context())))
		for _, spec := range problem.All {
			query, asked := lca.NewQuery(lca.Problem(spec.Name), lca.Seed(random.Uint64())), random.Uint64N(n)
			scene := sceneOf(t, session, query, asked, 0)
			vertices, edges := shapesOf(t, scene)
			answerOf := func(v lca.Vertex) lca.Answer { return orFail(session.Ask(t.Context(), query, []lca.Vertex{v})).At(0) }
			drawn := map[lca.Vertex]bool{}
			for _, s := range vertices {
				label, text, _ := strings.Cut(s.Title, ": ")
				v, says := orFail(strconv.ParseUint(label, 10, 64)), strings.Split(text, ", ")
				drawn[v] = true
				degree := fmt.Sprint("degree ", len(orFail(session.Neighbors(t.Context(), []lca.Vertex{v}))[0]))
				if want := wordsFor(lca.Problem(spec.Name), v, answerOf(v)); !slices.Contains(want, says[0]) || says[1] != degree ||
					!scene.Cut && (says[2] == "read") != slices.Contains(scene.Read, v) {
					t.Errorf("%s %s: got %q, want %q and %s; read were %v", kind, spec.Name, s.Title, want, degree, scene.Read)
				}
			}
			for _, u := range orFail(session.Neighbors(t.Context(), []lca.Vertex{asked}))[0] {
				if !drawn[u] {
					t.Errorf("%s %s: the neighbour %d is missing", kind, spec.Name, u)
				}
			}
			for _, s := range edges {
				var u, v lca.Vertex
				orFail(fmt.Sscanf(s.Title, "%d – %d", &u, &v))
				w, exists := weights[[2]lca.Vertex{u, v}]
				thick := s.Paths[len(s.Paths)-1].Width == "6"
				if !exists || kind != "" && !strings.HasSuffix(s.Title, fmt.Sprint(" ", w)) ||
					lca.Problem(spec.Name) == lca.Match && thick != (answerOf(u).Partner == lca.Partner{Vertex: v, Matched: true}) {
					t.Errorf("%s %s: the edge %q, thick %v, is not so in the graph", kind, spec.Name, s.Title, thick)
				}
			}
			if len(edges) < len(vertices)-1 || len(vertices) < 10 {
				t.Errorf("%s %s: only %d vertices and %d edges", kind, spec.Name, len(vertices), len(edges))
			}
		}
	}
}

func TestAHubIsCutToItsBestEdges(t *testing.T) {
	var builder memory.Builder
	builder.SetScores(lca.Scores{Edges: lca.Distances})
	for v := range uint64(5000) {
		builder.AddWeightedEdge(0, v+1, float64(5000-v))
	}
	scene := sceneOf(t, open(t, orFail(builder.Build(t.Context()))), lca.NewQuery(lca.Match), 0, 0)
	drawn, all := scene.Neighbours()
	if all != 5000 || len(drawn) != 16 || drawn[0] != (render.Neighbour{Label: "5000", Weight: "1", Answer: "pairs with 0", Read: true}) || drawn[15].Weight != "16" {
		t.Errorf("got %v of %d", drawn, all)
	}
	if notes := scene.Notes(); !slices.Equal(notes, []string{"0 has 5,000 edges, of which 16 are drawn."}) {
		t.Errorf("got the notes %q", notes)
	}
}

func TestAClusterIsDrawnWholeOrWithANote(t *testing.T) {
	for size, whole := range map[uint64]bool{16: true, 100: false} {
		var builder memory.Builder
		builder.SetScores(lca.Scores{Priorities: true})
		builder.SetPriority(0, 1)
		for v := uint64(1); v < size; v++ {
			builder.AddEdge(0, v)
		}
		scene := sceneOf(t, open(t, orFail(builder.Build(t.Context()))), lca.NewQuery(lca.Members), 1, 0)
		vertices, _ := shapesOf(t, scene)
		if title := scene.Title(); whole != strings.HasSuffix(title, ", 14, 15") || !whole && title != "The cluster of 1 has 100 members" {
			t.Errorf("%d members have the title %q", size, title)
		}
		note := fmt.Sprintf("The cluster has %d members, of which %d are drawn.", size, len(vertices))
		if notes := scene.Notes(); whole != (len(vertices) == int(size)) || whole == slices.Contains(notes, note) {
			t.Errorf("of %d members, %d are drawn, with the notes %q", size, len(vertices), notes)
		}
	}
}

// risingPath has weights that rise from vertex 0 to vertex 100, so a question near 0 reads it all.
func risingPath(builder *memory.Builder) {
	builder.SetScores(lca.Scores{Edges: lca.Weights})
	for v := range uint64(100) {
		builder.AddWeightedEdge(v, v+1, float64(v))
	}
}

func TestACutExplanationCallsNothingUnread(t *testing.T) {
	var builder memory.Builder
	risingPath(&builder)
	scene := sceneOf(t, open(t, orFail(builder.Build(t.Context()))), lca.NewQuery(lca.Match), 0, 2)
	vertices, _ := shapesOf(t, scene)
	if _, atLeast := scene.ListsRead(); !atLeast || len(vertices) < 10 || slices.ContainsFunc(vertices, func(s shape) bool { return strings.Contains(s.Title, "not read") }) {
		t.Errorf("got %v", vertices)
	}
}

func TestSurroundingsOverTheBudgetGoWithoutAnswers(t *testing.T) {
	var builder memory.Builder
	risingPath(&builder)
	builder.AddWeightedEdge(200, 201, 9)
	builder.AddWeightedEdge(200, 0, -1)
	provider := lca.NewProvider()
	defer provider.Close()
	session := orFail(provider.Open(t.Context(), lca.Config{Oracle: orFail(builder.Build(t.Context())), Budget: 200, Strategy: lca.Local}))
	scene := sceneOf(t, session, lca.NewQuery(lca.Match), 200, 0)
	if vertices, _ := shapesOf(t, scene); vertices[0].Title != "200: pairs with 201, degree 2, read" || !strings.Contains(strings.Join(scene.Notes(), ""), "over the budget") {
		t.Errorf("got %v and the notes %q", vertices, scene.Notes())
	}
}

func TestNamesStayTextInSVG(t *testing.T) {
	explanation, graph := diamond(t, awkward[0], awkward[1], awkward[2], "]]></svg>\xff%s")
	session := open(t, graph)
	vertices, _ := shapesOf(t, sceneOf(t, session, lca.NewQuery(lca.MIS), explanation.Facts[0].Vertex, 0))
	var got []string
	for _, s := range vertices {
		got = append(got, s.Texts[len(s.Texts)-1].Text)
	}
	want := []string{awkward[0], awkward[1], `bell\a\n\uffff`, `]]></svg>\xff%s`, "unread"}
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("the picture has the vertices %q, want %q", got, want)
	}
}

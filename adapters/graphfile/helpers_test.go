package graphfile_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/lca"
)

type options = graphfile.Options

// whole is what every graph from a file can do.
type whole interface {
	lca.Oracle
	lca.Resident
	lca.Lister
	lca.Namer
	lca.Describer
	lca.Snapshotter
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func read(name, content string, o options) (whole, error) {
	ctx := hclog.WithContext(context.Background(), hclog.NewNullLogger())
	g, err := graphfile.Read(ctx, strings.NewReader(content), name, o)
	if err != nil {
		return nil, err
	}
	return g.(whole), nil
}

func write(t testing.TB, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// render writes a graph's edges and isolated vertices in a fixed order, as in "1-2 1-3 4".
// A weight follows its edge, as in "1-2=0.5", and a priority is an item of its own, as in "1^3".
func render(g whole) string {
	ctx := context.Background()
	var items []string
	for _, v := range must(g.Vertices(ctx, 0, math.MaxInt)) {
		label, neighbors := must(g.Labels(ctx, []lca.Vertex{v}))[0], must(g.AppendNeighbors(nil, v))
		if len(neighbors) == 0 {
			items = append(items, label)
		}
		var scored lca.ScoredList
		if lca.ScoresOf(g) != (lca.Scores{}) {
			scored = must(g.(lca.ScoreReader).ScoredNeighbors(ctx, []lca.Vertex{v}))[0]
		}
		if lca.ScoresOf(g).Priorities && scored.Priority != lca.NoPriority() {
			items = append(items, fmt.Sprint(label, "^", scored.Priority))
		}
		for i, other := range must(g.Labels(ctx, neighbors)) {
			switch {
			case label > other:
			case lca.ScoresOf(g).Edges == "":
				items = append(items, label+"-"+other)
			default:
				items = append(items, fmt.Sprint(label, "-", other, "=", scored.Weights[i]))
			}
		}
	}
	slices.Sort(items)
	return strings.Join(items, " ")
}

// sample is a file and either its graph or, after "!", a part of its error.
type sample struct {
	name, content, want string
	options
}

func (s sample) check(t *testing.T) {
	t.Helper()
	g, err := read(cmp.Or(s.name, "input"), s.content, s.options)
	message, wantError := strings.CutPrefix(s.want, "!")
	switch {
	case err != nil && (!wantError || !strings.Contains(err.Error(), message) || !isFault(err)):
		t.Errorf("%s %.200q %s:\n got %v\nwant %s", s.name, s.content, s.given(), err, s.want)
	case err == nil && render(g) != s.want:
		t.Errorf("%s %.200q %s:\n got %.200q\nwant %q", s.name, s.content, s.given(), render(g), s.want)
	}
}

// given returns the options that are set.
func (s sample) given() string {
	url, _ := graphfile.URL("f", s.options)
	_, query, _ := strings.Cut(url, "?")
	return query
}

func checkAll(t *testing.T, samples []sample) {
	t.Helper()
	for _, s := range samples {
		s.check(t)
	}
}

// isFault reports whether an error is typed and fits on a line.
func isFault(err error) bool {
	return !strings.ContainsAny(err.Error(), "\r\n") &&
		(errors.Is(err, lca.ErrBadGraph) || errors.Is(err, lca.ErrInconsistent) || errors.Is(err, lca.ErrInvalidOptions))
}

package dql

import (
	"cmp"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/internal/app/option"
)

// graphOptions are the named arguments that describe a graph.
var graphOptions = append(option.Graphs(option.Dgraph),
	option.Graph{Description: option.Description{Name: "inverse"}, Repeats: true},
	option.Graph{Description: option.Description{Name: "type"}, Repeats: true},
	option.Graph{Description: option.Description{Name: "symmetric"}},
	option.Graph{Description: option.Description{Name: "inherit"}},
)

// findGraphArgument describes an argument, if it is about the graph. A predicate has no name.
func findGraphArgument(name string) (option.Graph, bool) {
	if i := slices.IndexFunc(graphOptions, func(o option.Graph) bool { return o.Argument() == name }); i >= 0 {
		return graphOptions[i], true
	}
	return option.Graph{Repeats: name == ""}, name == ""
}

func graphArgumentNames() string {
	names := make([]string, len(graphOptions))
	for i, o := range graphOptions {
		names[i] = o.Argument()
	}
	return strings.Join(names, ", ")
}

// graphArguments holds what a call says of its graph, under the names that a URL uses.
type graphArguments map[string][]string

func (g graphArguments) add(name, value string) error {
	switch {
	case value == "":
		// Most likely a variable that was not filled in. To ignore it would answer another question.
		return invalid("`%s` is empty; give it a value or leave it out", cmp.Or(name, "edge"))
	case (name == "symmetric" || name == "inherit") && value != "true" && value != "false":
		return invalid("%s must be true or false, not %.40q", name, value)
	}
	g[name] = append(g[name], value)
	return nil
}

// over returns the call's graph. If that has only predicates of the served one, it is the served one
// but for what the arguments say.
func (g graphArguments) over(served dgraph.Options) dgraph.Options {
	graph := dgraph.Options{Edges: g[""], TrustSnapshots: served.TrustSnapshots}
	isForeign := func(edge string) bool { return !slices.Contains(served.Edges, edge) }
	if !slices.ContainsFunc(g[""], isForeign) && !slices.Contains(g["inherit"], "false") {
		graph = withEdges(served, g[""])
	}
	if g["inverse"] != nil {
		graph.Edges, graph.Inverses = g[""], g["inverse"]
	}
	if g["type"] != nil {
		graph.Types = g["type"]
	}
	if g["symmetric"] != nil {
		graph.Symmetric = g["symmetric"][0] == "true"
	}
	s := &graph.Scores
	keepsScore := func(name, facet string) bool { return g[name] == nil || g[name][0] == facet }
	if !keepsScore("weight", s.Weight) || !keepsScore("distance", s.Distance) {
		// Those numbers were on the scale of another score.
		s.Weight, s.Distance, s.Threshold, s.DefaultWeight = "", "", "", ""
	}
	for name, field := range s.Parameters() {
		if g[name] != nil {
			*field = g[name][0]
		}
	}
	for name, field := range s.RepeatedParameters() {
		if g[name] != nil {
			*field = scoring.AllOf(g[name]...)
		}
	}
	return graph
}

// withEdges returns a graph with only some of its predicates, each still with its inverse.
func withEdges(graph dgraph.Options, kept []string) dgraph.Options {
	edges, inverses := graph.Edges, graph.Inverses
	graph.Edges, graph.Inverses = nil, nil
	for i, edge := range edges {
		if !slices.Contains(kept, edge) {
			continue
		}
		if graph.Edges = append(graph.Edges, edge); i < len(inverses) {
			graph.Inverses = append(graph.Inverses, inverses[i])
		}
	}
	return graph
}

package graphfile

import (
	"context"
	"io"
	"os"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/delimited"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/lca"
)

// Columns returns the first row of the table at path.
func Columns(ctx context.Context, path string) (names []string, err error) {
	l := &loader{graph: new(sink.Sink)}
	err = l.readBeside(ctx, path, func(in *text.Reader, _ *sink.Sink, _ delimited.Options) error {
		names = delimited.Columns(in)
		return nil
	})
	return names, err
}

// SameEnds returns the columns that stand for a graph's first and second end in the table of pairs at path, whatever
// their order there: those named as the graph's are, or else after its sides. If there are none, it returns the
// From and To of like, which has the graph's options. The graph may be of any backend. A pipe is left unread.
func SameEnds(ctx context.Context, path, graph string, like Options) (from, to string) {
	s, err := like.parse()
	if err != nil || !isRegular(path) {
		return like.From, like.To
	}
	graphEnds := endNames(ctx, graph)
	if graphEnds[0] == "" {
		graphEnds = [2]string{like.From, like.To}
	}
	header, _ := Columns(ctx, path) // Reading the table will meet any fault again.
	if ends := delimited.SameEnds(header, graphEnds, s.rules.Sides); ends[0] != "" {
		return ends[0], ends[1]
	}
	return like.From, like.To
}

func isRegular(path string) bool {
	stat, err := os.Stat(path)
	return err == nil && stat.Mode().IsRegular()
}

// endNames returns the columns of a graph's ends, if it is a file whose header names them.
func endNames(ctx context.Context, graph string) (names [2]string) {
	path, _, _ := ParseURL(graph)
	l, err := newLoader(graph)
	if err != nil || !isRegular(path) || IsIndex(path) {
		return names
	}
	_ = withFile(ctx, path, func(file io.Reader) error { // Opening the graph reports any fault.
		return l.readText(ctx, file, path, l.sheet, func() error {
			names = delimited.EndNames(l.in, l.table, l.graph.Weights.Name)
			return nil
		})
	})
	return names
}

// ReadDecisions returns a graph without edges that has the decisions in the table that the options name.
func ReadDecisions(ctx context.Context, options Options) (lca.Oracle, error) {
	s, err := options.parse()
	if err != nil {
		return nil, err
	}
	if s.rules.Decisions == "" {
		return nil, invalid("`decisions` names no table; give it one")
	}
	l := &loader{settings: s, graph: sink.New(s.rules, false)}
	if err := l.readBeside(ctx, s.rules.Decisions, delimited.ReadDecisions); err != nil {
		return nil, err
	}
	if err := l.graph.EndFile(l.in); err != nil {
		return nil, err
	}
	g, err := l.graph.Build(ctx)
	if err != nil {
		return nil, err
	}
	return g, nil
}

package graphfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/delimited"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

// fileGraph is a graph in memory that knows how it was read.
type fileGraph struct {
	*memory.Graph
	format, weightCandidates string
	hints                    sink.Hints
}

// Resolve implements [lca.Namer]. It says so if an unknown label is another name of a vertex.
func (g *fileGraph) Resolve(ctx context.Context, labels []string) ([]lca.Vertex, error) {
	if g.hints.IsEmpty() {
		return g.Graph.Resolve(ctx, labels)
	}
	isVertex := func(label string) bool {
		v, _ := lca.ParseVertex(label)
		_, err := g.Degree(v)
		return err == nil
	}
	if i := slices.IndexFunc(labels, func(label string) bool { return !isVertex(label) }); i >= 0 {
		if advice := g.hints.For(labels[i], isVertex); advice != "" {
			return nil, fmt.Errorf("%w: %q is not in the graph; %s", lca.ErrUnknownVertex, labels[i], advice)
		}
	}
	return g.Graph.Resolve(ctx, labels)
}

// Info implements [lca.Describer].
func (g *fileGraph) Info(ctx context.Context) (lca.Info, error) {
	info, err := g.Graph.Info(ctx)
	info.Format, info.WeightCandidates = g.format, g.weightCandidates
	return info, err
}

// loader holds the state of reading one file.
type loader struct {
	settings
	// in is the file being read.
	in    *text.Reader
	graph *sink.Sink
	// named is the format that the file's name suggests, and reading the one in use.
	named, reading format
	// notes say what was detected besides the format.
	notes []string
	// hasRows means that the graph was read as a table.
	hasRows bool
	// missingRows can be judged only by the graph, once that is built.
	missingRows *delimited.MissingRows
}

func (l *loader) addLabeledEdge(u, v string, attributes []sink.Attribute) error {
	weight, err := l.graph.Weights.Read(attributes...)
	if err = cmp.Or(l.in.CheckLabel(u), l.in.CheckLabel(v), err); err == nil {
		l.graph.Edge(u, v, weight)
	}
	return err
}

func load(ctx context.Context, r io.Reader, name string, s settings) (*fileGraph, error) {
	l := &loader{settings: s, graph: sink.New(s.rules, s.vertices != ""), reading: s.format}
	if s.label != "" {
		l.graph.LabelBy(s.label)
	}
	// The vertices come first, since `vertex-where` decides which edges stay.
	if err := l.readBeside(ctx, s.vertices, delimited.ReadVertices); err != nil {
		return nil, err
	}
	if err := l.readText(ctx, r, name, s.sheet, l.readGraph); err != nil {
		return nil, err
	}
	format := strings.Join(slices.Concat([]string{string(l.reading)}, l.notes, l.in.Notes), ", ")
	if err := l.readBeside(ctx, s.rules.Decisions, delimited.ReadDecisions); err != nil {
		return nil, err
	}
	g, err := l.graph.Build(ctx)
	if errors.Is(err, lca.ErrInconsistent) {
		return nil, fileError(name, err)
	} else if err != nil {
		return nil, err
	}
	if l.missingRows != nil {
		info, err := g.Info(ctx)
		if err != nil {
			return nil, err
		}
		if err := l.missingRows.Judge(info); err != nil {
			return nil, fileError(name, err)
		}
	}
	return &fileGraph{g, format, l.graph.Weights.Candidates(), l.graph.Hints}, nil
}

// readBeside reads a table that goes with the graph's file, if there is one.
func (l *loader) readBeside(ctx context.Context, path string, read func(*text.Reader, *sink.Sink, delimited.Options) error) error {
	if path == "" {
		return nil
	}
	return withFile(ctx, path, func(file io.Reader) error {
		return l.readText(ctx, file, path, "", func() error { return read(l.in, l.graph, l.table) })
	})
}

// withFile opens a file for read, and closes it early if the context ends.
func withFile(ctx context.Context, path string, read func(io.Reader) error) error {
	file, err := os.Open(path)
	if err != nil {
		return fileError(path, err)
	}
	defer file.Close()
	defer context.AfterFunc(ctx, func() { file.Close() })() // ends a read from a silent pipe
	return read(file)
}

// readText makes r the loader's input while parse runs. Its errors name the file.
func (l *loader) readText(ctx context.Context, r io.Reader, name, sheet string, parse func() error) (err error) {
	if l.in, err = text.Open(ctx, r, name, text.Options{Encoding: l.encoding, Sheet: sheet}); err != nil {
		return fileError(name, err)
	}
	defer l.in.Close()
	l.graph.Position = func() string { return l.in.Where(l.in.Line) }
	switch err = parse(); {
	case errors.Is(err, lca.ErrInvalidOptions):
		return err
	case l.in.Err() != nil: // A failed read explains whatever the parser made of the text before it.
		return fileError(name, l.in.Err())
	case err != nil:
		return fileError(name, err)
	}
	return nil
}

func (l *loader) readGraph() (err error) {
	if l.named = suffixes[suffixOf(l.in.Name)]; l.reading == "" {
		if l.reading, err = l.detect(); err != nil {
			return err
		}
	}
	if err := cmp.Or(l.checkContainer(), l.fit(l.reading)); err != nil {
		return err
	}
	isEmpty := len(l.in.Buffered()) == 0 && l.in.Rows == nil
	switch err := readers[l.reading](l); {
	case err != nil && isEmpty && !l.hasRows && l.rules.Priority == "":
		return fmt.Errorf("the file is empty, which no %s file is; copy or export it again", l.reading)
	case err == nil && isEmpty && l.format == "":
		return fmt.Errorf("the file is empty; export it again, or give `format=%s` if the graph has no vertices", l.reading)
	case err != nil:
		return fmt.Errorf("read as %s: %w", l.reading, err)
	case l.rules.Where != nil && !l.hasRows:
		return invalid("`where` is for a table with a row for each edge, which this %s file is not; leave it out", l.reading)
	}
	return l.graph.EndFile(l.in)
}

// Package graphfile reads a graph from a file or a pipe: edge lists, CSV and TSV, adjacency lists,
// METIS, DIMACS, Matrix Market, KONECT, GML, GraphML and RDF N-Quads, each plain or compressed
// with gzip, bzip2 or zstd. It also opens a .nsx index.
//
// The content decides the format, helped by the name. Where a file could mean two things, the
// error names the option that settles it. docs/files.md has the rules and the limits.
package graphfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/delimited"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/adapters/nsx"
	"github.com/nearsight/nearsight/lca"
)

// Open is the [lca.Opener] for files. The graph is a path, taken literally, or a [URL].
// The Oracle has every optional interface of package lca.
//
// A snapshot token stands for the graph in the file, so it also opens a copy. If the file has gone
// or holds another graph, or is a pipe, the error is [lca.ErrSnapshotExpired].
func Open(ctx context.Context, graph, snapshot string) (lca.Oracle, error) {
	path, options, err := ParseURL(graph)
	if err != nil {
		return nil, err
	}
	s, err := options.parse()
	if err != nil {
		return nil, err
	}
	stat, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && snapshot != "":
		return nil, expired(path, "has gone")
	case err != nil:
		return nil, fileError(path, err)
	case stat.IsDir():
		return nil, fileError(path, errors.New("is a directory; name a file in it"))
	case !stat.Mode().IsRegular() && snapshot != "":
		return nil, expired(path, "is a pipe or a device, which cannot be read again")
	case stat.Mode().IsRegular() && isIndex(path):
		if err := s.fit("a .nsx index"); err != nil {
			return nil, err
		}
		index, err := nsx.Open(ctx, path, snapshot)
		if err != nil {
			return nil, err
		}
		return index, nil
	}
	return openText(ctx, path, snapshot, s)
}

// isIndex goes by the name too, so that an index which has lost its start is not read as text.
func isIndex(path string) bool {
	if strings.EqualFold(filepath.Ext(path), ".nsx") {
		return true
	}
	file, err := os.Open(path)
	if err != nil {
		return false // openText reports it
	}
	defer file.Close()
	magic := make([]byte, len(nsx.Magic))
	n, _ := file.ReadAt(magic, 0)
	return string(magic[:n]) == nsx.Magic
}

func openText(ctx context.Context, path, snapshot string, s settings) (lca.Oracle, error) {
	g, err := untilDone(ctx, func() (*fileGraph, error) {
		file, err := os.Open(path)
		if err != nil {
			return nil, fileError(path, err)
		}
		defer file.Close()
		defer context.AfterFunc(ctx, func() { file.Close() })() // ends a read from a silent pipe
		return load(ctx, file, path, s)
	})
	var system *fs.PathError
	switch {
	case snapshot != "" && !errors.As(err, &system) && (errors.Is(err, lca.ErrBadGraph) || errors.Is(err, lca.ErrInconsistent)):
		return nil, expired(path, fmt.Sprintf("no longer reads as it did (%v)", err))
	case err != nil:
		return nil, err
	case snapshot != "" && snapshot != g.Snapshot():
		return nil, expired(path, "does not hold the graph that the token names")
	}
	return g, nil
}

// Read reads r to its end, as [Open] would a file. The name appears in errors and helps to tell
// the format. If the context ends first, Read returns at once, and a call to r may outlast it.
func Read(ctx context.Context, r io.Reader, name string, options Options) (lca.Oracle, error) {
	s, err := options.parse()
	if err != nil {
		return nil, err
	}
	g, err := untilDone(ctx, func() (*fileGraph, error) { return load(ctx, r, name, s) })
	if err != nil {
		return nil, err
	}
	return g, nil
}

// untilDone stops waiting for work when the context ends, since opening or reading a pipe can
// block for ever.
func untilDone(ctx context.Context, work func() (*fileGraph, error)) (*fileGraph, error) {
	var (
		g    *fileGraph
		err  error
		done = make(chan struct{})
	)
	go func() {
		defer close(done)
		g, err = work()
	}()
	select {
	case <-done:
		if ctx.Err() == nil {
			return g, err
		}
	case <-ctx.Done():
	}
	return nil, ctx.Err()
}

// fileGraph is a graph in memory that knows how it was read.
type fileGraph struct {
	*memory.Graph
	format string
}

// Info implements [lca.Describer].
func (g *fileGraph) Info(ctx context.Context) (lca.Info, error) {
	info, err := g.Graph.Info(ctx)
	info.Format = g.format
	return info, err
}

// loader holds the state of reading one file.
type loader struct {
	settings
	in    *text.Reader
	graph memory.Builder
	// named is the format that the file's name suggests, and reading the one in use.
	named, reading format
	// notes say what was detected besides the format.
	notes   []string
	warning string
	// missingRows can be judged only by the graph, once that is built.
	missingRows *delimited.MissingRows
}

func (l *loader) addLabeledEdge(u, v string) error {
	if err := cmp.Or(l.in.CheckLabel(u), l.in.CheckLabel(v)); err != nil {
		return err
	}
	l.graph.AddLabeledEdge(u, v)
	return nil
}

func load(ctx context.Context, r io.Reader, name string, s settings) (*fileGraph, error) {
	in, err := text.Open(ctx, r, name, s.encoding)
	if err != nil {
		return nil, fileError(name, err)
	}
	defer in.Close()
	l := &loader{settings: s, in: in, named: formatOfName(filepath.Base(name)), reading: s.format}
	if l.reading == "" {
		if l.reading, err = l.detect(); err != nil {
			return nil, fileError(name, err)
		}
	}
	if err := s.fit(l.reading); err != nil {
		return nil, err
	}
	isEmpty := len(in.Buffered()) == 0
	switch err := readers[l.reading](l); {
	case in.Err() != nil: // A failed read explains whatever the parser made of the text before it.
		return nil, fileError(name, in.Err())
	case err != nil && isEmpty:
		return nil, fileError(name, fmt.Errorf("the file is empty, which no %s file is; copy or export it again", l.reading))
	case err != nil:
		return nil, fileError(name, fmt.Errorf("read as %s: %w", l.reading, err))
	}
	g, err := l.graph.Build(ctx)
	if errors.Is(err, lca.ErrInconsistent) {
		return nil, fileError(name, err)
	} else if err != nil {
		return nil, err
	}
	warnings := []string{l.warning}
	if l.missingRows != nil {
		info, err := g.Info(ctx)
		if err != nil {
			return nil, err
		}
		warning, err := l.missingRows.Judge(info)
		if err != nil {
			return nil, fileError(name, err)
		}
		warnings = append(warnings, warning)
	}
	for _, warning := range warnings {
		if warning != "" {
			hclog.FromContext(ctx).Warn(printable(name) + ": " + warning)
		}
	}
	return &fileGraph{g, strings.Join(slices.Concat([]string{string(l.reading)}, l.notes, in.Notes), ", ")}, nil
}

// fileError names the file and, unless the cause has a sentinel, makes it an ErrBadGraph.
func fileError(name string, cause error) error {
	if errors.Is(cause, lca.ErrInconsistent) {
		return fmt.Errorf("%s: %w", printable(name), cause)
	}
	var system *fs.PathError
	if errors.As(cause, &system) {
		cause = systemError{system}
	}
	return fmt.Errorf("%w: %s: %w", lca.ErrBadGraph, printable(name), cause)
}

// systemError leaves out the path, which the message has already.
type systemError struct{ cause *fs.PathError }

func (e systemError) Unwrap() error { return e.cause }

func (e systemError) Error() string {
	return e.cause.Err.Error() + "; check the path and that the file can be read"
}

func expired(path, why string) error {
	return fmt.Errorf("%w: %s %s; open it without a snapshot", lca.ErrSnapshotExpired, printable(path), why)
}

// printable keeps a file's name from breaking a one-line message.
func printable(name string) string {
	if name == "" || strings.ContainsFunc(name, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(name)
	}
	return name
}

// Package graphfile reads a graph from a file or a pipe: edge lists, CSV and TSV, adjacency lists,
// Parquet, xlsx, JSON, METIS, DIMACS, Matrix Market, KONECT, GML, GraphML, GEXF, Pajek, DOT, SIF and RDF
// N-Quads, each plain, in a zip archive or compressed
// with gzip, bzip2, xz or zstd. It also opens a .nsx index. Weights and priorities are read when
// [Options] name them.
//
// The content decides the format, helped by the name. Where a file could mean two things, the
// error names the option that settles it. docs/files.md and docs/tables.md have the rules.
package graphfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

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
	stat, err := checkFile(path, snapshot)
	if err != nil {
		return nil, err
	}
	if stat.Mode().IsRegular() && IsIndex(path) {
		if err := s.fit(indexFormat); err != nil {
			return nil, err
		}
		index, err := nsx.Open(ctx, path, snapshot)
		if err != nil {
			return nil, err
		}
		return index, nil
	}
	for _, table := range []string{s.vertices, s.rules.Decisions} {
		if table == "" {
			continue
		}
		if _, err := checkFile(table, snapshot); err != nil {
			return nil, err
		}
	}
	return openText(ctx, path, snapshot, s)
}

// checkFile reports a path that cannot be read, or not again at a snapshot.
func checkFile(path, snapshot string) (fs.FileInfo, error) {
	stat, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && snapshot != "":
		return nil, expired(path, "has gone")
	case err != nil:
		return nil, fileError(path, err)
	case !stat.Mode().IsRegular() && !stat.IsDir() && snapshot != "":
		return nil, expired(path, "is a pipe or a device, which cannot be read again")
	}
	return stat, nil
}

// IsIndex reports whether a regular file is an index. It goes by the name too, so that an index which has lost
// its start is not read as text.
func IsIndex(path string) bool {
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
	g, err := untilDone(ctx, func() (g *fileGraph, err error) {
		err = withFile(ctx, path, func(file io.Reader) error {
			g, err = load(ctx, file, path, s)
			return err
		})
		return g, err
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

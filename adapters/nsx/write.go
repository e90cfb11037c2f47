package nsx

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/base/paging"
	"github.com/nearsight/nearsight/internal/base/retry"
	"github.com/nearsight/nearsight/lca"
)

// Source is a graph that can be indexed. Its labels are kept if it is also an [lca.Namer], and its
// scores if it is an [lca.ScoreReader]. An [*lca.Session] is a Source, and adds retries and the
// splitting of requests to any backend.
type Source interface {
	lca.Oracle
	lca.Lister
}

// WriteOption configures [Write].
type WriteOption func(*writeOptions)

type writeOptions struct {
	progress func(vertices uint64)
}

// WithProgress makes [Write] call report, after each page, with the number of vertices
// written so far.
func WithProgress(report func(vertices uint64)) WriteOption {
	return func(o *writeOptions) { o.progress = report }
}

// pageSize is how many lists are in memory at once. It fills a session's requests in flight.
const pageSize = 4000

// Write reads the source once, a page of vertices at a time, and writes its index to path. A source
// with weights that is an [lca.Describer] is also asked for its Info.
//
// The path changes only when the new index is whole and on disk. Write does not replace a file that
// is neither an index nor named *.nsx. A source whose lists contradict each other fails with
// [lca.ErrInconsistent].
func Write(ctx context.Context, path string, source Source, options ...WriteOption) error {
	o := writeOptions{progress: func(uint64) {}}
	for _, option := range options {
		option(&o)
	}
	g, err := lca.NewGraph(source)
	if err == nil {
		err = graph.Of(g).WithLabels(ctx, replace(path, func(file *os.File) error { return o.encode(ctx, file, g) }))
	}
	if err != nil {
		return fmt.Errorf("cannot write %q: %w", path, err)
	}
	return nil
}

func (o writeOptions) encode(ctx context.Context, file *os.File, source *lca.Graph) error {
	e, err := newEncoder(file, source.Scores())
	if err != nil {
		return err
	}
	defer e.close()
	err = eachPage(ctx, source, func(vertices []lca.Vertex) error {
		lists, err := graph.Of(source).CleanLists(ctx, vertices)
		if err != nil {
			return err
		}
		labels, err := retry.Halving(ctx, vertices, graph.Of(source).LabelsOrNumbers)
		for i := 0; err == nil && i < len(vertices); i++ {
			err = e.add(vertices[i], &lists[i], labels[i])
		}
		o.progress(e.header.Vertices)
		return err
	})
	if err != nil {
		return err
	}
	if source.Scores().Edges != "" { // No list shows how many edges a threshold dropped.
		info, err := source.Info(ctx)
		if e.header.Dropped = info.Weights.Dropped; err != nil && !errors.Is(err, lca.ErrUnsupported) {
			return err
		}
	}
	if err := e.finish(ctx); err != nil || e.imbalance == 0 {
		return err
	}
	return findAsymmetry(ctx, file.Name(), source)
}

// findAsymmetry reads the source again, beside the index just written from it, and names an edge whose
// ends disagree. One is known to exist.
func findAsymmetry(ctx context.Context, path string, source *lca.Graph) error {
	index, err := Open(ctx, path, "")
	if err != nil {
		return err
	}
	defer index.Close()
	written, err := lca.NewGraph(index)
	if err != nil {
		return err
	}
	return cmp.Or(eachPage(ctx, source, func(vertices []lca.Vertex) error {
		return graph.CheckAgainst(ctx, vertices, graph.Of(source).CleanLists, graph.Of(written))
	}), graph.ErrChanged)
}

func eachPage(ctx context.Context, source lca.Lister, visit func([]lca.Vertex) error) error {
	var listed, previous uint64
	for page, err := range paging.Vertices(ctx, source) {
		if err != nil {
			return err
		}
		for _, v := range page {
			if listed > 0 && v <= previous {
				return fmt.Errorf("%w: the source lists vertex %d out of order", lca.ErrInconsistent, v)
			}
			listed, previous = listed+1, v
		}
		for vertices := range slices.Chunk(page, pageSize) {
			if err := cmp.Or(ctx.Err(), visit(vertices)); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

// replace has fill write a new file beside path, then syncs it and renames it to path.
func replace(path string, fill func(*os.File) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	old, err := replaceable(path)
	if err != nil {
		return err
	}
	// Unlike os.CreateTemp, this leaves the mode to the umask.
	temporary := filepath.Join(filepath.Dir(path), ".nsx-"+rand.Text()[:12]+".tmp")
	file, err := os.OpenFile(temporary, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return fmt.Errorf("cannot create a file in %q: %w", filepath.Dir(path), errors.Unwrap(err))
	}
	defer os.Remove(temporary)
	defer file.Close()
	if old != nil {
		_ = file.Chmod(old.Mode().Perm()) // Some file systems have no modes.
	}
	if err := fill(file); err != nil {
		return err
	}
	if err := file.Sync(); err != nil {
		return err
	}
	// Windows does not rename an open file.
	if err := file.Close(); err != nil {
		return err
	}
	if err := os.Rename(temporary, path); err != nil {
		return err
	}
	// Not every system syncs a directory. Without it, a power cut may bring back the old file, whole.
	if dir, err := os.Open(filepath.Dir(path)); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
	return nil
}

// replaceable describes the file at path, if any. It fails if losing that file looks like a slip,
// such as naming the source as the output.
func replaceable(path string) (fs.FileInfo, error) {
	old, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && path != "":
		return nil, nil
	case err != nil:
		return nil, err
	case !old.Mode().IsRegular():
		return nil, fmt.Errorf("%w: it is not a regular file; name one", lca.ErrInvalidOptions)
	case old.Size() == 0 || strings.EqualFold(filepath.Ext(path), ".nsx"):
		return old, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if start, _ := io.ReadAll(io.LimitReader(file, int64(len(Magic)))); string(start) != Magic {
		return nil, fmt.Errorf("%w: it exists and is not an index; remove it or name another file", lca.ErrInvalidOptions)
	}
	return old, nil
}

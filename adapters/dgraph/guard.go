package dgraph

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/lca"
)

// Dgraph keeps no old version of a list for a reader's sake, and since v20 it reads whatever is left
// with no error. Only a list that has been written since the snapshot is at risk, so a reply is used
// only if nothing has been written at all, or if it is the same at the snapshot and now.

func (g *Graph) guarded() bool { return !g.trusting && !g.version.reportsRollups() }

// query runs a query at a snapshot, behind the guard, and returns its JSON.
func (g *Graph) query(ctx context.Context, at dgraphconn.Pin, text string, vars map[string]string) ([]byte, error) {
	if at == now || !g.guarded() {
		reply, _, err := g.send(ctx, at, g.reads, text, vars)
		return reply, err
	}
	// While nothing is written, this is the read at the snapshot, and the guard costs nothing.
	present, latest, err := g.send(ctx, now, dgraphconn.Reads{WithoutZero: true}, text, vars)
	if err != nil {
		return nil, err
	}
	if latest.StartTs > at.StartTs {
		g.outdated.Store(true)
		then, _, err := g.send(ctx, at, dgraphconn.Reads{}, text, vars)
		if err != nil {
			return nil, err
		}
		if g.allowsChanged {
			return then, nil
		}
		if !bytes.Equal(then, present) {
			return nil, g.errChanged()
		}
	}
	if latest.StartTs < at.StartTs || g.reads.Uncommitted { // The Alpha lags, or there is more to see.
		present, _, err = g.send(ctx, at, g.reads, text, vars)
	}
	return present, err
}

func (g *Graph) send(ctx context.Context, at dgraphconn.Pin, reads dgraphconn.Reads, text string, vars map[string]string) ([]byte, dgraphconn.Pin, error) {
	if g.closed.Load() {
		return nil, now, fmt.Errorf("%w: the Dgraph graph", lca.ErrClosed)
	}
	return g.client.Query(ctx, at, reads, text, vars)
}

func (g *Graph) errChanged() error {
	return fmt.Errorf("%w: this part of the graph has been written since snapshot %d, which this Dgraph release may no longer read "+
		"correctly; ask again at a new snapshot, or accept the risk with trust-snapshots=true", lca.ErrSnapshotExpired, g.pin.StartTs)
}

// checkEmptied finds a list that has been emptied since the snapshot and so reads the same, empty, at
// both times. A has() at the root goes to storage, and still finds its node.
func (g *Graph) checkEmptied(ctx context.Context, rows []row) error {
	if !g.outdated.Load() || !g.version.forgetsEmptied() {
		return nil
	}
	var blocks []string
	asked := map[string]string{}
	for _, r := range rows {
		for l, link := range g.links {
			if !link.isScalar() && r.shown&(1<<l) == 0 {
				name := fmt.Sprint("e", len(blocks))
				asked[name] = dgraphconn.FormatUID(r.uid)
				blocks = append(blocks, fmt.Sprintf("%s(func: %s, first: 1, after: %#x) { uid n: count(<%s>) }", name, has(link.predicate), r.uid-1, link.predicate))
			}
		}
	}
	for part := range slices.Chunk(blocks, blocksPerRequest) {
		data, _, err := g.send(ctx, g.pin, dgraphconn.Reads{}, "{ "+strings.Join(part, " ")+" }", nil)
		if err != nil {
			return err
		}
		var reply map[string][]struct {
			UID string
			N   int
		}
		if err := decodeInto(&reply, data); err != nil {
			return err
		}
		for name, found := range reply {
			if len(found) > 0 && found[0].UID == asked[name] && found[0].N == 0 {
				return g.errChanged()
			}
		}
	}
	return nil
}

// blocksPerRequest bounds the goroutines that one request starts on the server.
const blocksPerRequest = 2000

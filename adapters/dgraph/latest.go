package dgraph

import (
	"context"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/lca"
)

// renewalSpan bounds how long graphs rely on what one opening found of the schema and the server.
const renewalSpan = time.Minute

// sharedConn is a connection that is closed by the last of the graphs that use it.
type sharedConn struct {
	io.Closer
	opened time.Time
	others atomic.Int64
}

func (c *sharedConn) Close() error {
	if c.others.Add(-1) >= 0 {
		return nil
	}
	return c.Closer.Close()
}

// EditRules implements [lca.EditRuler].
func (g *Graph) EditRules() lca.EditRules { return g.rules.ForEdits() }

// Latest implements [lca.Renewer] for a graph from [Open], in one request that reads nothing. Zero gives
// read-only requests the same timestamp until a transaction takes one.
func (g *Graph) Latest(ctx context.Context) (lca.Oracle, error) {
	if g.conn == nil || g.closed.Load() {
		return nil, fmt.Errorf("%w: only an open graph with a connection of its own can be renewed", lca.ErrUnsupported)
	}
	current, err := g.client.Now(ctx)
	switch {
	case err != nil || current == g.pin:
		return nil, err
	case time.Since(g.conn.opened) > renewalSpan:
		return nil, fmt.Errorf("%w: the graph was opened over %v ago; open it again", lca.ErrSnapshotExpired, renewalSpan)
	}
	latest, err := g.variant(dgraphconn.Variant{Snapshot: current.String()})
	if err != nil {
		return nil, err
	}
	g.conn.others.Add(1)
	latest.conn = g.conn
	return latest, nil
}

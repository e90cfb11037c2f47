package postgres

import (
	"context"
	"fmt"
	"time"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/lca"
)

// renewSQL gives the version, and unless that is $1 or $2 is false, exports it. All of one statement sees one snapshot.
const renewSQL = `SELECT version, ` + fingerprintSQL + `, CASE WHEN version <> $1 AND $2 THEN pg_export_snapshot() ELSE '' END
	FROM (SELECT ` + versionSQL + `) now(version)`

// EditRules implements [lca.EditRuler].
func (g *Graph) EditRules() lca.EditRules { return g.source.rules.ForEdits() }

// Latest implements [lca.Renewer], in one small statement if nothing has been committed. The Graphs that it
// returns within 20 seconds share one connection, and each of their tokens works until all are closed.
func (g *Graph) Latest(ctx context.Context) (lca.Oracle, error) {
	next, err := g.snapshot.latest(ctx)
	if next == nil {
		return nil, err
	}
	latest := newGraph(ctx, next)
	latest.description = g.description
	latest.finishOpening(next.id)
	return latest, nil
}

// latest returns nil if nothing has been committed since s.
func (s *snapshot) latest(ctx context.Context) (*snapshot, error) {
	if !s.renewable || s.closed.Load() {
		return nil, fmt.Errorf("%w: only an open graph that was opened without a token can be renewed", lca.ErrUnsupported)
	}
	next := &snapshot{pool: s.pool, server: s.server, layout: s.layout, prepare: s.prepare, renewable: true}
	var version string
	isYoung := time.Since(s.holder.Began) < graphname.HolderSpan
	err := s.holder.Query(ctx, renewSQL, []any{s.fingerprint, isYoung}, &version, &next.fingerprint, &next.id)
	if err != nil || version == s.fingerprint {
		return nil, pgsource.Classify(ctx, err)
	}
	s.pool.Retain()
	if next.id != "" {
		next.holder = s.pool.ShareHolder(next.id)
	} else {
		err = next.take(ctx, false)
	}
	if err == nil {
		err = next.checkLayout(ctx)
	}
	if err != nil {
		next.close()
		return nil, err
	}
	return next, nil
}

func (s *snapshot) checkLayout(ctx context.Context) error {
	conn, err := s.pool.Acquire(ctx)
	if err != nil {
		return err
	}
	defer conn.Release(ctx)
	return (&transaction{snapshot: s, conn: conn, imported: true}).compareLayout(ctx)
}

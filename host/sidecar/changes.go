package sidecar

import (
	"cmp"
	"context"

	"github.com/nearsight/nearsight/host/sidecar/internal/sidecarpb"
	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/app/versions"
	"github.com/nearsight/nearsight/lca"
)

func (a api) Changes(ctx context.Context, r *sidecarpb.ChangesRequest) (reply *sidecarpb.ChangesResponse, _ error) {
	edited := r.GetWith() != nil
	switch {
	case edited && (r.GetBeforeSnapshot() != "" || len(r.GetTouched()) > 0):
		return nil, invalid("`with` lists what its own edits would change; leave out `before_snapshot` and `touched`")
	case edited:
		err := a.solve(ctx, r, func(q question) (err error) {
			reply, err = a.changes(ctx, q, q.stored, r)
			return err
		})
		return reply, err
	case r.GetBeforeSnapshot() == "":
		return nil, invalid("name the older snapshot in `before_snapshot`, or give edits in `with`")
	case r.GetAll() == (len(r.GetTouched()) > 0):
		return nil, invalid("give either the `touched` vertices or `all`")
	}
	if err := a.checkBatch(len(r.GetTouched()), "vertices"); err != nil {
		return nil, err
	}
	// The callbacks return no error, or the expiry of one snapshot would have the other discarded too.
	var newerErr, compareErr error
	olderErr := a.use(ctx, r.GetBeforeSnapshot(), func(before *lca.Session) error {
		newerErr = a.solve(ctx, r, func(q question) error {
			reply, compareErr = a.changes(ctx, q, before, r)
			return nil
		})
		return nil
	})
	return reply, cmp.Or(olderErr, newerErr, compareErr)
}

func (a api) changes(ctx context.Context, q question, before *lca.Session, r *sidecarpb.ChangesRequest) (*sidecarpb.ChangesResponse, error) {
	pair := versions.Pair{Before: before, After: q.Session, Query: q.query, IgnoreUnknown: r.GetIgnoreUnknown()}
	reply := &sidecarpb.ChangesResponse{Snapshot: q.stored.Snapshot(), SnapshotTtl: q.ttl, Seed: q.query.Seed, BeforeSnapshot: before.Snapshot()}
	members := 0
	add := func(changes []answer.Change) error {
		for _, c := range changes {
			labels := []string{c.Label}
			for _, v := range []*answer.Labelled{c.Old, c.New} {
				if v != nil {
					labels, members = append(labels, v.Labels...), members+len(v.Cluster)
				}
			}
			if err := checkUTF8(labels); err != nil {
				return err
			}
			reply.Changes = append(reply.Changes, &sidecarpb.Change{Vertex: c.Label, Old: encodeAnswer(c.Label, c.Old), New: encodeAnswer(c.Label, c.New)})
		}
		return cmp.Or(a.checkBatch(len(reply.GetChanges()), "changes"), a.checkBatch(members, "members of clusters"))
	}
	if r.GetAll() {
		return reply, pair.All(ctx, add)
	}
	if r.GetWith() != nil {
		return reply, pair.Near(ctx, q.touched, add)
	}
	return reply, pair.Touched(ctx, r.GetTouched(), add)
}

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
	switch {
	case r.GetBeforeSnapshot() == "":
		return nil, invalid("name the older snapshot in `before_snapshot`; copy its token from a reply")
	case r.GetAll() == (len(r.GetTouched()) > 0):
		return nil, invalid("give either the `touched` vertices or `all`")
	}
	if err := a.checkBatch(len(r.GetTouched()), "vertices"); err != nil {
		return nil, err
	}
	// The callbacks return no error, or the expiry of one snapshot would have the other discarded too.
	var newerErr, compareErr error
	olderErr := a.use(ctx, r.GetBeforeSnapshot(), func(before *lca.Session) error {
		newerErr = a.solve(ctx, r, func(after *lca.Session, query lca.Query) error {
			reply, compareErr = a.changes(ctx, versions.Pair{Before: before, After: after, Query: query, IgnoreUnknown: r.GetIgnoreUnknown()}, r)
			return nil
		})
		return nil
	})
	return reply, cmp.Or(olderErr, newerErr, compareErr)
}

func (a api) changes(ctx context.Context, pair versions.Pair, r *sidecarpb.ChangesRequest) (*sidecarpb.ChangesResponse, error) {
	reply := &sidecarpb.ChangesResponse{Snapshot: pair.After.Snapshot(), Seed: pair.Query.Seed, BeforeSnapshot: pair.Before.Snapshot()}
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
	return reply, pair.Touched(ctx, r.GetTouched(), add)
}

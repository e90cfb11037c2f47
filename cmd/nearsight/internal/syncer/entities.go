package syncer

import (
	"cmp"
	"maps"
	"slices"

	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/lca"
)

// Member is a vertex with the entity that it had before a run, and the representative that it has after.
type Member struct {
	Vertex string
	// Entity is 0 for a vertex that was added, and Representative is nil for one that was removed.
	Entity         int64
	Representative *string
}

// EntityEvent says that an Entity was created, was split from Other, was merged into Other, or was retired.
type EntityEvent struct {
	Kind          string
	Entity, Other int64
}

// share is the members that an old entity and a new cluster have in common.
type share struct {
	entity  int64
	cluster string
	count   int
	least   lca.Vertex
}

// AssignEntities returns the stable id of each cluster, by its representative. It needs every member of
// the entities and the clusters that have changed. New ids follow last, which it advances.
//
// Each old id is offered to the cluster that holds most of its members, or in a tie the least of them.
// A cluster keeps the offer that brings the most members, or in a tie the least id.
func AssignEntities(members []Member, last *int64) (map[string]int64, []EntityEvent) {
	shares, ids, old := map[share]share{}, map[string]int64{}, map[int64]bool{}
	for _, m := range members {
		if m.Entity != 0 {
			old[m.Entity], *last = true, max(*last, m.Entity)
		}
		if m.Representative == nil {
			continue
		}
		ids[*m.Representative] = 0
		if key, v := (share{entity: m.Entity, cluster: *m.Representative}), label.ID(m.Vertex); m.Entity != 0 {
			s, seen := shares[key]
			if !seen {
				s, s.least = key, v
			}
			s.count, s.least = s.count+1, min(s.least, v)
			shares[key] = s
		}
	}
	// In this order an entity's first share is its offer, and a cluster's first offer is its best.
	offered, origin := map[int64]string{}, map[string]int64{}
	for _, s := range slices.SortedFunc(maps.Values(shares), func(a, b share) int {
		return cmp.Or(cmp.Compare(b.count, a.count), cmp.Compare(a.entity, b.entity), cmp.Compare(a.least, b.least))
	}) {
		origin[s.cluster] = cmp.Or(origin[s.cluster], s.entity)
		if !has(offered, s.entity) {
			offered[s.entity], ids[s.cluster] = s.cluster, cmp.Or(ids[s.cluster], s.entity)
		}
	}

	var events []EntityEvent
	for _, cluster := range slices.Sorted(maps.Keys(ids)) {
		if ids[cluster] != 0 {
			continue
		}
		*last++
		event := EntityEvent{"created", *last, origin[cluster]}
		if ids[cluster] = *last; event.Other != 0 {
			event.Kind = "split"
		}
		events = append(events, event)
	}
	for _, entity := range slices.Sorted(maps.Keys(old)) {
		switch cluster, hasMembers := offered[entity]; {
		case !hasMembers:
			events = append(events, EntityEvent{"retired", entity, 0})
		case ids[cluster] != entity:
			events = append(events, EntityEvent{"merged", entity, ids[cluster]})
		}
	}
	return ids, events
}

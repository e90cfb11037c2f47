package pgsync

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/lca"
)

func (t *table) hasEntities() bool { return t.problem == lca.Cluster }

// indexSQL makes the index by which a cluster's members are found.
func (t *table) indexSQL() string {
	return "CREATE INDEX ON " + t.conn.table + " (" + list(t.columns[len(t.key()):], "%[1]s") + ")"
}

// newEntity returns the id of a cluster in a table that is being filled.
func (t *table) newEntity(representative string) int64 {
	if t.filled[representative] == 0 {
		t.lastEntity++
		t.filled[representative] = t.lastEntity
	}
	return t.filled[representative]
}

// members returns the rows that a clause selects.
func (t *table) members(ctx context.Context, where string, arguments []any) (members []syncer.Member, err error) {
	var m syncer.Member
	sql := fmt.Sprintf("SELECT %s, coalesce(entity, 0), %s FROM %s%s", t.label(vertexKey), t.label(answerKey), t.conn.table, where)
	err = t.conn.each(ctx, sql, arguments, []any{&m.Vertex, &m.Entity, &m.Representative}, func() { members = append(members, m) })
	return members, err
}

// inherit keeps the entities of a table that is about to be replaced, as when the type of the ids has changed.
func (t *table) inherit(ctx context.Context, found *catalogue) error {
	old := newTable(t.conn, found.record.Options)
	if found.table == nil || !old.hasEntities() || !t.hasEntities() {
		return nil
	}
	members, err := old.members(ctx, "", nil)
	t.inherited = make(map[string]int64, len(members))
	for _, m := range members {
		t.inherited[m.Vertex] = m.Entity
	}
	return err
}

// Members implements [syncer.ClusterStore].
func (t *table) Members(ctx context.Context, representatives []string) (map[string][]string, error) {
	where, arguments := t.where(answerKey, representatives)
	members, err := t.members(ctx, where, arguments)
	clusters := map[string][]string{}
	for _, m := range members {
		clusters[*m.Representative] = append(clusters[*m.Representative], m.Vertex)
	}
	return clusters, err
}

// regroup gives stable ids to the clusters that the run has changed, or to all. Until then each row
// has the entity that it had before the run, or none.
func (t *table) regroup(ctx context.Context, all bool) ([]syncer.EntityEvent, error) {
	if t.created {
		all = t.inherited != nil
	}
	if !t.hasEntities() || !all && len(t.changedClusters) == 0 {
		return nil, nil
	}
	var where string
	var arguments []any
	if !all {
		where, arguments = t.where(answerKey, slices.Collect(maps.Keys(t.changedClusters)))
	}
	members, err := t.members(ctx, where, arguments)
	if err != nil {
		return nil, err
	}
	before := slices.Concat(members, t.left)
	if t.created {
		for i, m := range before {
			before[i].Entity = t.inherited[m.Vertex]
		}
	}
	ids, events := syncer.AssignEntities(before, &t.lastEntity)

	var moved []string
	renamed := map[string]bool{}
	for _, m := range members {
		if m.Entity != ids[*m.Representative] {
			moved, renamed[*m.Representative] = append(moved, m.Vertex), true
		}
	}
	if err := t.keepOld(ctx, moved); err != nil || moved == nil {
		return events, err
	}
	var sides, values []string
	var entities []int64
	for representative := range renamed {
		side, id := t.split(representative)
		sides, values, entities = append(sides, side), append(values, id), append(entities, ids[representative])
	}
	sql := fmt.Sprintf(`UPDATE %s t SET entity = r.entity FROM unnest($1::text[], $2::text[]::%s[], $3::bigint[]) r(side, id, entity)
		WHERE t.answer = r.id AND t.entity IS DISTINCT FROM r.entity`, t.conn.table, t.idType)
	if t.sided() {
		sql += " AND t.answer_side = r.side"
	}
	return events, t.conn.exec(ctx, sql, sides, values, entities)
}

// noteClusters is told of changes before they are written, and keeps what regroup needs.
func (t *table) noteClusters(ctx context.Context, changes []syncer.Change) error {
	var gone []string
	for _, c := range changes {
		if c.Old != nil {
			t.changedClusters[c.Old.Labels[0]] = true
		}
		if c.New != nil {
			t.changedClusters[c.New.Labels[0]] = true
		} else {
			gone = append(gone, c.Label)
		}
	}
	if gone == nil {
		return nil
	}
	where, arguments := t.where(vertexKey, gone)
	left, err := t.members(ctx, where, arguments)
	for _, m := range left {
		t.left = append(t.left, syncer.Member{Vertex: m.Vertex, Entity: m.Entity})
	}
	return err
}

package pgsync

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
)

// DefaultEventsAge is how long events are kept, unless a run has said otherwise.
const DefaultEventsAge = 7 * 24 * time.Hour

// eventColumns are those of the feed. Runs take turns, so seq has no gaps, and is in the order of commits.
var eventColumns = []column{
	{"seq", "bigint", " PRIMARY KEY"}, {"at", "timestamptz", " NOT NULL DEFAULT now()"}, {"kind", "text", notNull},
	{"vertex", "text", ""}, {"old", "jsonb", ""}, {"new", "jsonb", ""}, {"entity", "bigint", ""}, {"other", "bigint", ""},
}

// rowJSON is the SQL for a row of the solution, without any columns of the user's.
func (t *table) rowJSON() string {
	return "jsonb_build_object(" + list(t.allColumns(), "'%[1]s', %[1]s") + ")"
}

// readJSON sets the entry of each label to its row, or to nil.
func (t *table) readJSON(ctx context.Context, labels []string, rows map[string]*string) error {
	for _, label := range labels {
		rows[label] = nil
	}
	var label string
	var row *string
	where, arguments := t.where(vertexKey, labels)
	sql := fmt.Sprintf("SELECT %s, %s::text FROM %s%s", t.label(vertexKey), t.rowJSON(), t.conn.table, where)
	return t.conn.each(ctx, sql, arguments, []any{&label, &row}, func() { rows[label] = row })
}

// keepOld is told of rows before they are written, and keeps each as it was before the run.
func (t *table) keepOld(ctx context.Context, labels []string) error {
	if t.old == nil || len(labels) == 0 {
		return nil
	}
	return t.readJSON(ctx, slices.DeleteFunc(slices.Clone(labels), func(label string) bool { _, kept := t.old[label]; return kept }), t.old)
}

// feed appends the events of one run.
type feed struct {
	*table
	last *int64
}

// append appends what the run has done, and removes the events that are older than age.
func (f feed) append(ctx context.Context, events []syncer.EntityEvent, age time.Duration) (err error) {
	if f.old == nil {
		err = f.restart(ctx)
	} else {
		err = f.describe(ctx, events)
	}
	if err != nil {
		return err
	}
	return f.trim(ctx, age)
}

// add appends the rows of a query, which gives the columns that follow seq and at.
func (f feed) add(ctx context.Context, columns, query string, arguments ...any) error {
	tag, err := f.conn.Exec(ctx, fmt.Sprintf("INSERT INTO %s (seq, %s) SELECT %d + row_number() OVER (), * FROM (%s) e",
		f.conn.events, columns, *f.last, query), arguments...)
	*f.last += tag.RowsAffected()
	return classify(ctx, err)
}

// restart describes the whole solution, for when its past is not known.
func (f feed) restart(ctx context.Context) error {
	if err := f.add(ctx, "kind", "SELECT 'reset'"); err != nil {
		return err
	}
	err := f.add(ctx, "kind, vertex, new", fmt.Sprintf("SELECT 'answer', %s, %s FROM %s", f.label(vertexKey), f.rowJSON(), f.conn.table))
	if err != nil || !f.hasEntities() {
		return err
	}
	return f.add(ctx, "kind, entity", "SELECT 'created', entity FROM "+f.conn.table+" GROUP BY entity ORDER BY entity")
}

// describe appends each row that the run has changed, and then what became of the entities.
func (f feed) describe(ctx context.Context, events []syncer.EntityEvent) error {
	for labels := range slices.Chunk(slices.Sorted(maps.Keys(f.old)), 2000) {
		rows := map[string]*string{}
		if err := f.readJSON(ctx, labels, rows); err != nil {
			return err
		}
		var before, after []*string
		for _, label := range labels {
			before, after = append(before, f.old[label]), append(after, rows[label])
		}
		const query = "SELECT 'answer', * FROM unnest($1::text[], $2::text[]::jsonb[], $3::text[]::jsonb[])"
		if err := f.add(ctx, "kind, vertex, old, new", query, labels, before, after); err != nil {
			return err
		}
	}
	if events == nil {
		return nil
	}
	var kinds []string
	var entities, others []int64
	for _, e := range events {
		kinds, entities, others = append(kinds, e.Kind), append(entities, e.Entity), append(others, e.Other)
	}
	const query = "SELECT kind, entity, nullif(other, 0) FROM unnest($1::text[], $2::bigint[], $3::bigint[]) e(kind, entity, other)"
	return f.add(ctx, "kind, entity, other", query, kinds, entities, others)
}

// trim removes old events. The last one always stays, so that a consumer can tell whether it has missed any.
func (f feed) trim(ctx context.Context, age time.Duration) error {
	return f.conn.exec(ctx, fmt.Sprintf(`DELETE FROM %[1]s WHERE seq >= (SELECT min(seq) FROM %[1]s) AND seq < coalesce(
		(SELECT seq FROM %[1]s WHERE at > now() - make_interval(secs => $1) ORDER BY seq LIMIT 1), $2)`, f.conn.events),
		cmp.Or(age, DefaultEventsAge).Seconds(), *f.last)
}

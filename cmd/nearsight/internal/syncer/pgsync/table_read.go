package pgsync

import (
	"context"
	"strconv"

	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/base/problem"
)

// Read implements [syncer.Store].
func (t *table) Read(ctx context.Context, labels []string) ([]*answer.Labelled, error) {
	values := make([]*answer.Labelled, len(labels))
	if t.created {
		return values, nil
	}
	name := t.columns[len(t.columns)-1].name
	sideSQL, valueSQL := "''", "array_remove(ARRAY["+name+"::text], NULL)"
	if t.kind == problem.ClusterAnswer {
		valueSQL = "array_remove(" + name + "::text[], NULL)"
	}
	if t.sided() && t.kind.NamesVertices() && !t.sidesInValue {
		sideSQL = "coalesce(" + name + "_side || ':', '')"
	}
	var label, side string
	var texts []string
	found := make(map[string]*answer.Labelled, len(labels))
	where, arguments := t.where(vertexKey, labels)
	err := t.conn.each(ctx, "SELECT "+t.label(vertexKey)+", "+sideSQL+", "+valueSQL+" FROM "+t.conn.table+where, arguments,
		[]any{&label, &side, &texts}, func() { found[label] = t.decode(side, texts) })
	for i, label := range labels {
		values[i] = found[label]
	}
	return values, err
}

// decode reads a value. The side is that of its first vertex, and the rest of a cluster are its pivot's
// neighbours, so they are on the other. A row that was edited into no answer counts as missing.
func (t *table) decode(side string, texts []string) *answer.Labelled {
	v := &answer.Labelled{Kind: t.kind}
	switch {
	case len(texts) == 0 && t.kind != problem.PartnerAnswer:
		return nil
	case t.kind == problem.MemberAnswer:
		v.Member = texts[0] == "true"
	case t.kind == problem.ColorAnswer:
		v.Color, _ = strconv.Atoi(texts[0]) // The column is an integer.
	case t.sidesInValue:
		v.Labels = texts
	default:
		other := t.sides[0]
		if side == other {
			other = t.sides[1]
		}
		for _, id := range texts {
			v.Labels, side = append(v.Labels, side+id), other
		}
	}
	return v
}

// Labels implements [syncer.Store].
func (t *table) Labels(ctx context.Context, visit func(string)) error {
	if t.created {
		return nil
	}
	var label string
	return t.conn.each(ctx, "SELECT "+t.label(vertexKey)+" FROM "+t.conn.table, nil, []any{&label}, func() { visit(label) })
}

package pgsync

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

var elementEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// appendRow appends the text of each column of a vertex's row.
func (t *table) appendRow(cells []pgtype.Text, label string, v *answer.Labelled) []pgtype.Text {
	add := func(text string, valid bool) { cells = append(cells, pgtype.Text{String: text, Valid: valid}) }
	addVertex := func(label string, valid bool) {
		side, id := t.split(label)
		if t.sided() {
			add(side, valid)
		}
		add(id, valid)
	}
	addVertex(label, true)
	if t.problem == lca.Cover {
		add(strconv.FormatBool(len(v.Labels) > 0), true)
	}
	switch {
	case t.kind == problem.MemberAnswer:
		add(strconv.FormatBool(v.Member), true)
	case t.kind == problem.ColorAnswer:
		add(strconv.Itoa(v.Color), true)
	case len(v.Labels) == 0:
		addVertex("", false)
	case t.sidesInValue:
		add("", true)
	default:
		addVertex(v.Labels[0], true)
	}
	if t.kind == problem.ClusterAnswer {
		ids := make([]string, len(v.Labels))
		for i, label := range v.Labels {
			if !t.sidesInValue {
				_, label = t.split(label)
			}
			ids[i] = elementEscapes.Replace(label)
		}
		cells[len(cells)-1].String = `{"` + strings.Join(ids, `","`) + `"}`
	}
	if t.created && t.hasEntities() {
		add(strconv.FormatInt(t.newEntity(v.Labels[0]), 10), true)
	}
	return cells
}

// writeBytes bounds one statement, since the rows of one large cluster can take gigabytes.
const writeBytes = 4 << 20

// Write implements [syncer.Store].
func (t *table) Write(ctx context.Context, changes []syncer.Change) error {
	send := t.upsert
	if t.created {
		send = t.copyIn
	} else if err := t.beforeWrite(ctx, changes); err != nil {
		return err
	}
	var cells []pgtype.Text
	var gone []string
	var size int
	for i, c := range changes {
		if start := len(cells); c.New == nil {
			gone = append(gone, c.Label)
		} else {
			cells = t.appendRow(cells, c.Label, c.New)
			for _, cell := range cells[start:] {
				size += len(cell.String)
			}
		}
		if len(cells) > 0 && (size >= writeBytes || i == len(changes)-1) {
			if err := send(ctx, cells); err != nil {
				return err
			}
			cells, size = cells[:0], 0
		}
	}
	if gone == nil {
		return nil
	}
	where, arguments := t.where(vertexKey, gone)
	return t.conn.exec(ctx, "DELETE FROM "+t.conn.table+where, arguments...)
}

// beforeWrite keeps what the entities and the events need to know of the rows as they are.
func (t *table) beforeWrite(ctx context.Context, changes []syncer.Change) error {
	labels := make([]string, len(changes))
	for i, c := range changes {
		labels[i] = c.Label
	}
	if err := t.keepOld(ctx, labels); err != nil || !t.hasEntities() {
		return err
	}
	return t.noteClusters(ctx, changes)
}

func (t *table) upsert(ctx context.Context, cells []pgtype.Text) error {
	arguments := make([]any, len(t.columns))
	for i := range arguments {
		texts := make([]*string, 0, len(cells)/len(t.columns))
		for row := range slices.Chunk(cells, len(t.columns)) {
			if texts = append(texts, nil); row[i].Valid {
				texts[len(texts)-1] = &row[i].String
			}
		}
		arguments[i] = texts
	}
	return t.conn.exec(ctx, fmt.Sprintf("INSERT INTO %s (%s) SELECT %s FROM unnest(%s) r(%[2]s) ON CONFLICT (%[5]s) DO UPDATE SET %s",
		t.conn.table, list(t.columns, "%[1]s"), list(t.columns, "%[1]s::%[2]s"), list(t.columns, "$%[3]d::text[]"),
		list(t.key(), "%[1]s"), list(t.columns[len(t.key()):], "%[1]s = excluded.%[1]s")), arguments...)
}

var copyEscapes = strings.NewReplacer(`\`, `\\`, "\t", `\t`, "\n", `\n`, "\r", `\r`)

func (t *table) copyIn(ctx context.Context, cells []pgtype.Text) error {
	var text bytes.Buffer
	for row := range slices.Chunk(cells, len(t.allColumns())) {
		for _, cell := range row {
			if cell.Valid {
				text.WriteString(copyEscapes.Replace(cell.String))
			} else {
				text.WriteString(`\N`)
			}
			text.WriteByte('\t')
		}
		text.Bytes()[text.Len()-1] = '\n'
	}
	_, err := t.conn.PgConn().CopyFrom(ctx, &text, "COPY "+t.conn.table+" FROM STDIN")
	return classify(ctx, err)
}

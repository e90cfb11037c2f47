package pgsync

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// table is the [syncer.Store] of a solution's table, within the connection's transaction.
//
// Its columns are the key, then for a cover its answer, and then the value: the stored problem's
// answer. With sides, the key and a value that names vertices each begin with a column for the side.
// All values travel as text, which the server casts.
type table struct {
	conn    *connection
	problem lca.Problem
	kind    problem.Kind // of the value
	idType  string
	sides   [2]string // each with its colon, or zero
	columns []column
	// sidesInValue says that the members of a cluster may be on any side, and so are stored as labels.
	sidesInValue bool
	// created says that this transaction made the table, so that it holds only what was written since.
	created bool

	lastEntity int64
	// filled holds the entity of each representative in a table that was created. For any other,
	// changedClusters holds the representatives that have gained or lost a member, and left the removed vertices.
	filled          map[string]int64
	changedClusters map[string]bool
	left            []syncer.Member
	// inherited holds, by vertex, the entities in the table that this one has replaced.
	inherited map[string]int64
	// old, unless nil, holds each row that was written as it was before, in JSON, or nil.
	old map[string]*string
}

type column struct{ name, sqlType, constraint string }

const notNull = " NOT NULL"

// newTable returns the table of a solution with the options of a definition.
func newTable(conn *connection, options map[string]string) *table {
	p := lca.Problem(options["problem"])
	t := &table{
		conn: conn, problem: p, kind: problem.KindOf(syncer.Stored(p)), idType: options["id-type"],
		filled: map[string]int64{}, changedClusters: map[string]bool{},
	}
	if first, second, sided := strings.Cut(options["sides"], ","); sided {
		t.sides = [2]string{first + ":", second + ":"}
		t.sidesInValue = p == lca.Members && syncer.IsLinkage(lca.Algorithm(options["algorithm"]))
	}
	addVertex := func(side string, c column) {
		if t.sided() {
			t.columns = append(t.columns, column{side, "text", c.constraint})
		}
		t.columns = append(t.columns, c)
	}
	addVertex("side", column{"vertex", t.idType, notNull})
	switch {
	case p == lca.Cover:
		t.columns = append(t.columns, column{"answer", "boolean", notNull + " CHECK (answer = (partner IS NOT NULL))"})
		addVertex("partner_side", column{"partner", t.idType, ""})
	case t.kind == problem.MemberAnswer:
		t.columns = append(t.columns, column{"answer", "boolean", notNull})
	case t.kind == problem.ColorAnswer:
		t.columns = append(t.columns, column{"answer", "integer", notNull})
	case t.kind == problem.PartnerAnswer:
		addVertex("answer_side", column{"answer", t.idType, ""})
	case t.kind == problem.PivotAnswer:
		addVertex("answer_side", column{"answer", t.idType, notNull})
	case t.sidesInValue:
		t.columns = append(t.columns, column{"answer", "text[]", notNull})
	default:
		addVertex("answer_side", column{"answer", t.idType + "[]", notNull})
	}
	return t
}

var integerTypes = []string{"smallint", "integer", "bigint"}

// idType returns a type that holds every id of the graph, and joins with its columns. A type that
// takes two labels for equal, as citext does, cannot be that of a key.
func idType(source pgsource.Source) (common string) {
	for _, key := range source.Keys {
		c := key.Columns[0]
		a, b := slices.Index(integerTypes, common), slices.Index(integerTypes, c.Type)
		switch {
		case len(key.Columns) > 1:
			return "text"
		case b < 0 && !slices.Contains([]string{"uuid", "character varying", "bpchar"}, c.Type):
			return "text"
		case common == "" || common == c.Type:
			common = c.Type
		case a >= 0 && b >= 0:
			common = integerTypes[max(a, b)]
		default:
			return "text"
		}
	}
	return common
}

func (t *table) sided() bool { return t.sides[0] != "" }

func (t *table) key() []column {
	if t.sided() {
		return t.columns[:2]
	}
	return t.columns[:1]
}

// list joins the text that a format gives each column. Its arguments are the name, the type, the
// position from 1 and the constraint.
func list(columns []column, format string) string {
	parts := make([]string, len(columns))
	for i, c := range columns {
		parts[i] = fmt.Sprintf(format, c.name, c.sqlType, i+1, c.constraint)
	}
	return strings.Join(parts, ", ")
}

// allColumns adds the entity, which is not part of an answer.
func (t *table) allColumns() []column {
	if t.hasEntities() {
		return append(slices.Clip(t.columns), column{"entity", "bigint", ""})
	}
	return t.columns
}

// replaces reports whether the table has to be made, or made again. Keeping one keeps its entities,
// indexes, grants and views, and lets readers go on.
func (t *table) replaces(found *catalogue) bool {
	old := newTable(t.conn, found.record.Options)
	return found.table == nil || old.problem != t.problem || old.sides != t.sides || !slices.Equal(old.columns, t.columns)
}

func (t *table) keySQL() string {
	return "ALTER TABLE " + t.conn.table + " ADD PRIMARY KEY (" + list(t.key(), "%[1]s") + ")"
}

// replicatedSQL returns what a subscriber has to run for the table.
func (t *table) replicatedSQL(found *catalogue) []string {
	if !t.replaces(found) {
		return nil
	}
	return []string{"DROP TABLE IF EXISTS " + t.conn.table, createSQL(t.conn.table, t.allColumns()), t.keySQL()}
}

// create makes the table without its indexes, which finish builds in one go.
func (t *table) create(ctx context.Context, found *catalogue) error {
	t.created = true
	sql := createSQL(t.conn.table, t.allColumns())
	if found.table != nil {
		sql = "DROP TABLE " + t.conn.table + ";" + sql
	}
	if found.hidesRows() {
		sql += ";" + secureSQL(t.conn.table)
	}
	return t.conn.exec(ctx, sql)
}

func (t *table) finish(ctx context.Context) error {
	sql := append(t.conn.guardSQL(t), t.keySQL(), "ANALYZE "+t.conn.table)
	if t.hasEntities() {
		sql = append(sql, t.indexSQL())
	}
	return t.conn.exec(ctx, strings.Join(sql, ";"))
}

// vertexColumns names a column that holds vertices, and the one that holds their sides.
type vertexColumns struct{ side, id string }

var vertexKey, answerKey = vertexColumns{"side", "vertex"}, vertexColumns{"answer_side", "answer"}

// label is the SQL for the label of a vertex in a row.
func (t *table) label(c vertexColumns) string {
	if t.sided() {
		return c.side + " || ':' || " + c.id + "::text"
	}
	return c.id + "::text"
}

// split returns a label's side, if the graph has sides, and its id.
func (t *table) split(label string) (side, id string) {
	if !t.sided() {
		return "", label
	}
	side, id, _ = strings.Cut(label, ":")
	return side, id
}

// where returns the clause, and its arguments, that finds the rows that have one of the labels.
func (t *table) where(c vertexColumns, labels []string) (string, []any) {
	sides, ids := []string{}, []string{}
	for _, label := range labels {
		if side, id := t.split(label); pgsource.Holds(t.idType, id) && pgsource.Holds("text", side) {
			sides, ids = append(sides, side), append(ids, id)
		}
	}
	compared := t.idType
	if slices.Contains(integerTypes, compared) {
		compared = "bigint"
	}
	if t.sided() {
		return " WHERE (" + c.side + ", " + c.id + ") IN (SELECT * FROM unnest($1::text[], $2::text[]::" + compared + "[]))", []any{sides, ids}
	}
	return " WHERE " + c.id + " IN (SELECT unnest($1::text[]::" + compared + "[]))", []any{ids}
}

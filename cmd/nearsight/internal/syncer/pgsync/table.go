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

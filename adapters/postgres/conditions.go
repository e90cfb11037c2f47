package postgres

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/lca"
)

// condition is a `where` or a `vertex-where` on one table. Its value never becomes part of a statement:
// the values of all conditions travel as one array, which [source.bind] adds to the arguments.
type condition struct {
	ruleset.Condition
	column *column
	// operand is the SQL for the value, in the type in which it is compared.
	operand string
}

func newConditions(table, option string, given []ruleset.Condition) (conditions []*condition) {
	for _, c := range given {
		conditions = append(conditions, &condition{Condition: c, column: &column{table: table, name: c.Column, option: option}})
	}
	return conditions
}

// valuesMark stands for the parameter that holds the values. No name or literal can contain it.
const valuesMark = "\x00"

// bind makes a step of a statement.
func (s *source) bind(sql string, arguments ...any) step {
	if strings.Contains(sql, valuesMark) {
		arguments = append(slices.Clip(arguments), s.values)
		sql = strings.ReplaceAll(sql, valuesMark, "$"+strconv.Itoa(len(arguments)))
	}
	return step{sql: sql, arguments: arguments}
}

// addValue checks the value of a condition against the type of its column, and sets its operand.
func (s *source) addValue(c *condition) error {
	value, compared := c.Value, c.column.Type
	_, isNumber := ruleset.ParseNumber(value)
	at, isTime := ruleset.ParseTime(value)
	var remedy string
	switch kind := c.column.kind(); {
	case value == "":
		return nil
	case !pgsource.Holds("text", value):
		remedy = "give UTF-8 text"
	case kind == text && c.Orders() && (isNumber || isTime):
		remedy = "name a view that casts it, since text has another order"
	case kind == text:
		compared = "text"
	case kind == moment && !isTime:
		remedy = "give a date or a time, such as 2024-01-31 or 2024-01-31T12:00:00Z"
	case kind == moment:
		// The server's own reading would depend on its time zone.
		if value = at.UTC().Format("2006-01-02 15:04:05.999999+00"); compared == "date" {
			compared = "timestamp"
		}
	case (kind == integer || kind == fraction) && !isNumber:
		remedy = "give a number"
	case kind == integer && pgsource.Holds(compared, value):
		compared = "bigint"
	case kind == integer:
		compared = "numeric"
	case compared == "real":
		compared = "double precision"
	}
	if remedy != "" {
		return pgsource.Fault(lca.ErrInvalidOptions,
			fmt.Sprintf("`%s` has %.60q, but that column of %s has type %s", c.column.option, c.Condition, c.column.table, c.column.Type), remedy)
	}
	s.values = append(s.values, value)
	c.operand = fmt.Sprintf("(%s::text[])[%d]::%s", valuesMark, len(s.values), compared)
	return nil
}

// test is [ruleset.Condition.Test] in SQL. The column stands bare where it can, so that the planner
// knows its statistics, and uses an index that has the same condition.
func (c *condition) test(row string) string {
	column := c.column.in(row)
	value, present := column.value(), column.value()
	switch {
	case column.kind() == text && c.Orders():
		value = column.scoreText()
	case column.kind() == text:
		value, present = value+"::text", column.scoreText()
	case column.Type == "real" || column.Type == "double precision":
		value = column.scoreNumber()
	}
	switch {
	case c.Value == "" && c.Operator == "=":
		return present + " IS NULL"
	case c.Value == "":
		return present + " IS NOT NULL"
	case c.Operator == "!=":
		return fmt.Sprintf("(%[1]s <> %[2]s OR %[1]s IS NULL)", value, c.operand)
	}
	return value + " " + c.Operator + " " + c.operand
}

// passes is the test that a row of the key's table meets its conditions.
func (k *key) passes(row string) string {
	tests := []string{"true"}
	for _, c := range k.conditions {
		tests = append(tests, c.test(row))
	}
	return strings.Join(tests, " AND ")
}

// idOf returns the id in the table of vertices that has the rows for an end.
func (s *source) idOf(end *key) *key { return s.ids[end.side%len(s.ids)] }

// filters reports whether `vertex-where` may remove the vertex at a key, through a row of another table.
func (s *source) filters(k *key) bool {
	return k != nil && k.other != nil && s.rules.VertexWhere != nil
}

func vertexRow(end *key) string { return "v" + strconv.Itoa(end.side) }

// rows is the FROM and WHERE of the rows t that exist in the table of a key. It joins the rows of the
// vertices at that key and at opposite, which may be nil, if [source.kept] needs them.
func (s *source) rows(k, opposite *key) string {
	sql := " FROM " + k.table() + " t"
	for _, end := range []*key{k, opposite} {
		if s.filters(end) {
			id, row := s.idOf(end), vertexRow(end)
			sql += fmt.Sprintf(" LEFT JOIN %s %s ON %s", id.table(), row, id.holds(row, end.Label("t"), end))
		}
	}
	return sql + " WHERE " + k.passes("t")
}

// stays is the test that the vertex at an end has a row that meets `vertex-where`.
func (s *source) stays(end *key) string {
	id, row := s.idOf(end), vertexRow(end)
	return id.last().in(row).value() + " IS NOT NULL AND " + id.passes(row)
}

// rowsWith is those of [source.rows] in which the vertex at the key has not been removed.
func (s *source) rowsWith(k, opposite *key) string {
	if !s.filters(k) {
		return s.rows(k, opposite)
	}
	return s.rows(k, opposite) + " AND " + s.stays(k)
}

// kept makes a field NULL if the vertex at the key has been removed. The row then adds only its other end.
func (s *source) kept(k *key, field string) string {
	if !s.filters(k) {
		return field
	}
	return fmt.Sprintf("CASE WHEN %s THEN %s END", s.stays(k), field)
}

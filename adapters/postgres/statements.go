package postgres

import (
	"fmt"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
)

// statements holds the SQL for one graph. A vertex comes back as text, which is its label.
//
// A column is searched with its own type and collation, so that its index serves. That may match
// too much ("Alice" for "alice"), so callers go by the label in each row's first field, and SQL
// tells values apart only under the "C" collation.
type statements struct {
	// These take an array of values for each column of labels, and give rows for those that are present.
	present string // label
	// lists gives a label, and a neighbour or NULL. With scores, the weight and a priority follow as
	// text. The priority is the neighbour's, or in a row without a neighbour the vertex's own.
	lists string
	// degrees gives a label and its degree. With weights, one of its bad rows follows, or NULL.
	degrees string

	// numbers takes a least value and a limit. It is empty if no column holds numbered vertices.
	numbers string
	// names has a statement for each column, which together give every label that numbers does not.
	names []string
	// weights gives the fields of an lca.WeightInfo, and a bad row or NULL. It is empty without weights.
	weights string
}

func newStatements(s *source) statements {
	var present, lists, numbers, names []string
	for i, c := range s.labels {
		value, from := c.value(), " FROM "+c.table+" t WHERE "
		lists = append(lists, "SELECT "+c.label()+", "+s.neighbor(i)+s.askedRows(i))
		present = append(present, "SELECT "+c.label()+s.askedRows(i))
		if c.numbered() {
			numbers = append(numbers, "(SELECT DISTINCT "+value+from+value+" >= $1::bigint ORDER BY 1 LIMIT $2::bigint)")
			names = append(names, "SELECT "+c.label()+from+value+" < 0")
		} else {
			names = append(names, "SELECT "+c.label()+from+value+" IS NOT NULL")
		}
	}
	sql := statements{
		present: strings.Join(present, " UNION "),
		lists:   strings.Join(lists, " UNION ALL "),
		names:   names,
	}
	sql.degrees = "SELECT v, count(DISTINCT u) FILTER (WHERE u <> v) FROM (" + sql.lists + ") pairs(v, u) GROUP BY v"
	if numbers != nil {
		sql.numbers = "SELECT v::bigint FROM (" + strings.Join(numbers, " UNION ") + ") page(v) ORDER BY 1 LIMIT $2::bigint"
	}
	if s.weight != nil || s.priorities != nil {
		sql.lists = s.scoredListsSQL()
	}
	if s.weight != nil {
		sql.degrees, sql.weights = s.weightedDegreesSQL(), s.weightsSQL()
	}
	return sql
}

// askedRows is the clause that finds, as t, the rows in which column i holds a vertex asked for.
func (s *source) askedRows(i int) string {
	c := s.labels[i]
	values := fmt.Sprintf("SELECT unnest($%d::text[]::%s[])", i+1, c.keyType())
	if c.Relkind == "v" && c.indexed {
		// The planner moves an array, but not a join, inside a view's DISTINCT, GROUP BY or UNION.
		// Without an index it would compare each row with the whole array.
		values = "ARRAY(" + values + ")"
	}
	return fmt.Sprintf(" FROM %s t WHERE %s %s ANY (%s)", c.table, c.value(), c.Equals, values)
}

// neighbor is the label at the other end of a row found by column i.
func (s *source) neighbor(i int) string {
	if i >= 2 {
		return "NULL"
	}
	return s.labels[1-i].label()
}

// value is the column in a table that is called t.
func (c column) value() string { return "t." + c.quoted() }

func (c column) label() string {
	label := c.value() + `::text COLLATE "C"`
	if c.prefix != "" {
		return "(" + pgsource.Literal(c.prefix) + " || " + label + ")"
	}
	return label
}

// numbered reports whether the column's labels are numbers, apart from the negative ones.
func (c column) numbered() bool { return c.kind() == integer && c.prefix == "" }

// mayHoldHexadecimal reports whether a number could stand in the column in a spelling that cannot be guessed.
func (c column) mayHoldHexadecimal() bool { return c.kind() == text && c.prefix == "" }

// arguments gives each column the values that it could hold for the labels.
func (s *source) arguments(labels []string) []any {
	arrays := make([]any, len(s.labels))
	for i, c := range s.labels {
		held := make([]string, 0, len(labels))
		for _, label := range labels {
			if value, ok := strings.CutPrefix(label, c.prefix); ok && pgsource.Holds(c.Type, value) {
				held = append(held, value)
			}
		}
		arrays[i] = held
	}
	return arrays
}

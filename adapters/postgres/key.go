package postgres

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
)

// key is the columns in which a row names a vertex: one end of an edge or of a decision, or an id in a
// table of vertices.
type key struct {
	// Key has its columns once the source has been inspected.
	pgsource.Key
	columns []*column
	// conditions are those that a row of the table must meet.
	conditions []*condition
	// other is the opposite end, or nil for an id. side is 1 for the second end.
	other *key
	side  int
	// priority and source are nil, unless they are named and the key is an id.
	priority, source *column
	// indexed says that the planner has found an index for each table that a search of the key reads.
	indexed bool
}

func newKey(table string, names []string, option, prefix string) *key {
	k := &key{Key: pgsource.Key{Prefix: prefix}}
	for _, name := range names {
		k.columns = append(k.columns, newColumn(table, name, option))
	}
	return k
}

func (k *key) table() string { return k.columns[0].table }

func (k *key) last() *column { return k.columns[len(k.columns)-1] }

func (k *key) composite() bool { return len(k.columns) > 1 }

// bare reports whether a label is just the text of one column.
func (k *key) bare() bool { return k.Prefix == "" && !k.composite() }

// numbered reports whether the labels are numbers, apart from the negative ones.
func (k *key) numbered() bool { return k.bare() && k.last().kind() == integer }

// mayHoldHexadecimal reports whether a number could stand in the key in a spelling that cannot be guessed.
func (k *key) mayHoldHexadecimal() bool { return k.bare() && k.last().kind() == text }

// fits reports whether a label has the side and the number of parts that the key gives.
func (k *key) fits(label string) bool {
	rest, ok := strings.CutPrefix(label, k.Prefix)
	return ok && (!k.composite() || strings.Count(rest, ":") >= len(k.columns)-1)
}

// each joins what a function makes of each column.
func (k *key) each(separator string, part func(i int, c *column) string) string {
	parts := make([]string, len(k.columns))
	for i, c := range k.columns {
		parts[i] = part(i, c)
	}
	return strings.Join(parts, separator)
}

// form shows a user how a label is made, as in "left:dataset:id".
func (k *key) form() string {
	return k.Prefix + k.each(":", func(_ int, c *column) string { return c.name })
}

// among is the condition that the row t holds one of the vertices in the arrays of [pgsource.Key.Arrays],
// which are the parameters from first on.
func (k *key) among(first int) string {
	array := "$%d::text[]"
	if k.last().Relkind == "r" && k.indexed {
		// A planner that sees the array's length plans each request anew, which costs three times the search.
		array = "(SELECT " + array + ")"
	}
	values := func(i int, c *column) string { return fmt.Sprintf("unnest("+array+"::%s[])", first+i, c.keyType()) }
	var tests []string
	if c := k.last(); c.Relkind == "v" && k.indexed {
		// The planner moves an array, but not a join, inside a view's DISTINCT, GROUP BY or UNION.
		// Without an index it would compare each row with the whole array.
		tests = append(tests, k.each(" AND ", func(i int, c *column) string {
			return fmt.Sprintf("%s %s ANY (ARRAY(SELECT DISTINCT %s))", c.value(), c.Equals, values(i, c))
		}))
	}
	if tests == nil || k.composite() {
		named := k.each(", ", func(i int, c *column) string { return fmt.Sprintf("%s AS c%d", values(i, c), i) })
		equal := k.each(" AND ", func(i int, c *column) string { return fmt.Sprintf("%s %s asked.c%d", c.value(), c.Equals, i) })
		tests = append(tests, fmt.Sprintf("EXISTS (SELECT FROM (SELECT %s) asked WHERE %s)", named, equal))
	}
	return strings.Join(tests, " AND ")
}

// holds is the condition that a row of the key's table is that of a label, which came from an end. The
// label is taken apart and converted to the types and collations of the key, so that its index serves.
func (k *key) holds(row, label string, end *key) string {
	after := func(text string) string { return fmt.Sprintf("substr(%[1]s, strpos(%[1]s, ':') + 1)", text) }
	rest := label
	if k.Prefix != "" {
		rest = after(label)
	}
	sameForm := end.Prefix == k.Prefix && slices.EqualFunc(end.columns, k.columns, func(a, b *column) bool { return a.kind() == b.kind() })
	return k.each(" AND ", func(_ int, c *column) string {
		value := rest
		if c != k.last() {
			value, rest = "split_part("+rest+", ':', 1)", after(rest)
		}
		converted := "(" + value + ")::" + c.keyType()
		switch {
		case c.kind() == text:
			converted += " COLLATE " + c.Collation
		case sameForm && !k.composite():
		case c.kind() == uuid:
			converted = fmt.Sprintf("CASE WHEN %s ~ '%s' THEN %s END", value, pgsource.UUIDPattern, converted)
		default:
			converted = fmt.Sprintf("CASE WHEN %[1]s ~ '^-?[0-9]{1,19}$' THEN "+
				"CASE WHEN (%[1]s)::numeric BETWEEN -9223372036854775808 AND 9223372036854775807 THEN %s END END", value, converted)
		}
		return fmt.Sprintf("%s %s (%s)", c.in(row).value(), c.Equals, converted)
	}) + " AND " + k.Label(row) + " = " + label
}

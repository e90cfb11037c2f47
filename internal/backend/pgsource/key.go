package pgsource

import (
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

// Key says how a row names a vertex. The label is Prefix, and then the text of the columns with colons
// between them. Only the last column may hold a colon, so a label splits in one way.
type Key struct {
	Prefix  string   // a side with its colon, or empty
	Columns []Column // of one table
}

// Flaw stands, in the label of a key of several columns, for a NULL and for a colon that is not in the
// last column. The adapter refuses such a label when it reads one.
const Flaw = "\x1f"

// Label returns the SQL for the label in a row with the given name, or NULL if all its columns are.
func (k Key) Label(row string) string {
	var values, parts []string
	for i, c := range k.Columns {
		values = append(values, row+"."+pgx.Identifier{c.Name}.Sanitize())
		part := values[i] + `::text COLLATE "C"`
		if i < len(k.Columns)-1 {
			part = fmt.Sprintf("replace(%s, ':', chr(%d))", part, Flaw[0])
		}
		if len(k.Columns) > 1 {
			part = fmt.Sprintf("coalesce(%s, chr(%d))", part, Flaw[0])
		}
		parts = append(parts, part)
	}
	label := strings.Join(parts, " || ':' || ")
	if len(k.Columns) > 1 {
		label = fmt.Sprintf("CASE WHEN num_nonnulls(%s) > 0 THEN %s END", strings.Join(values, ", "), label)
	}
	if k.Prefix != "" {
		label = "(" + Literal(k.Prefix) + " || " + label + ")"
	}
	return label
}

// Arrays returns an array of text for each column. Read side by side, they hold the values that a row
// would have for each label. Labels that no row could have are left out.
func (k Key) Arrays(labels []string) [][]string {
	arrays, values := make([][]string, len(k.Columns)), make([]string, len(k.Columns))
	for i := range arrays {
		arrays[i] = make([]string, 0, len(labels))
	}
	for _, label := range labels {
		if k.split(label, values) {
			for i, value := range values {
				arrays[i] = append(arrays[i], value)
			}
		}
	}
	return arrays
}

func (k Key) split(label string, values []string) bool {
	rest, ok := strings.CutPrefix(label, k.Prefix)
	for i := 0; ok && i < len(values); i++ {
		if values[i] = rest; i < len(values)-1 {
			values[i], rest, ok = strings.Cut(rest, ":")
		}
		ok = ok && Holds(k.Columns[i].Type, values[i])
	}
	return ok
}

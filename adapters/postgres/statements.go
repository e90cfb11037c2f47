package postgres

import (
	"fmt"
	"slices"
	"strings"
)

// statements holds the SQL for one graph, for [source.bind]. A vertex comes back as text, which is its label.
//
// A column is searched with its own type and collation, so that its index serves. That may match
// too much ("Alice" for "alice"), so callers go by the label in each row's first field, and SQL
// tells values apart only under the "C" collation.
type statements struct {
	// These take [source.arguments], and give rows for the labels that are present.
	present string // label
	// lists gives a label, and a neighbour or NULL. With scores, the other fields up to decisionField follow.
	lists string
	// degrees gives a label and its degree. With weights, one of its bad rows follows, or NULL.
	degrees string
	// adjacent gives the other end of each edge and decision, whatever `vertex-where` says of either end.
	adjacent string

	// numbers takes a least value and a limit. It is empty if no key holds numbered vertices.
	numbers string
	// names has a statement for each key, which together give every label that numbers does not.
	names []string
	// weights gives the fields of an lca.WeightInfo, and a bad row or NULL. It is empty without weights.
	weights string
}

func newStatements(s *source) statements {
	var present, lists, adjacent, numbers, names []string
	for _, k := range s.keys() {
		label := "SELECT " + k.Label("t")
		present = append(present, label+s.askedRows(k, nil))
		lists = append(lists, label+", "+s.neighbor(k)+s.askedRows(k, s.opposite(k)))
		if k.other != nil {
			other := k.other.Label("t")
			adjacent = append(adjacent, fmt.Sprintf("SELECT %[1]s FROM %s t WHERE %[1]s IS NOT NULL AND %[3]s AND %s",
				other, k.table(), k.passes("t"), s.asked(k)))
		} else {
			adjacent = append(adjacent, label+" FROM "+k.table()+" t WHERE false AND "+s.asked(k)) // Each parameter needs a type.
		}
		value, rows := k.last().value(), s.rowsWith(k, nil)+" AND "
		if k.numbered() {
			numbers = append(numbers, "(SELECT DISTINCT "+value+rows+value+" >= $1::bigint ORDER BY 1 LIMIT $2::bigint)")
			names = append(names, label+rows+value+" < 0")
		} else {
			names = append(names, label+rows+k.field()+" IS NOT NULL")
		}
	}
	sql := statements{
		present:  strings.Join(present, " UNION "),
		lists:    strings.Join(lists, " UNION ALL "),
		adjacent: strings.Join(adjacent, " UNION "),
		names:    names,
	}
	sql.degrees = "SELECT v, count(DISTINCT u) FILTER (WHERE u <> v) FROM (" + sql.lists + ") pairs(v, u) GROUP BY v"
	if numbers != nil {
		sql.numbers = "SELECT v::bigint FROM (" + strings.Join(numbers, " UNION ") + ") page(v) ORDER BY 1 LIMIT $2::bigint"
	}
	if s.scored() {
		sql.lists = s.scoredListsSQL()
	}
	if s.weight != nil {
		sql.degrees, sql.weights = s.weightedDegreesSQL(), s.weightsSQL()
	}
	return sql
}

// asked is the condition that a key of the row t holds a vertex asked for.
func (s *source) asked(k *key) string {
	keys, first := s.keys(), 1
	for _, earlier := range keys[:slices.Index(keys, k)] {
		first += len(earlier.columns)
	}
	return k.among(first)
}

// askedRows is those of [source.rowsWith] that were asked for.
func (s *source) askedRows(k, opposite *key) string {
	return s.rowsWith(k, opposite) + " AND " + s.asked(k)
}

// opposite returns the other end of an edge, or nil if the key is not an end of one.
func (s *source) opposite(k *key) *key {
	if slices.Contains(s.edge, k) {
		return k.other
	}
	return nil
}

// neighbor is the label at the other end of an edge found by a key, or NULL.
func (s *source) neighbor(k *key) string {
	if s.opposite(k) == nil {
		return "NULL"
	}
	return s.kept(k.other, k.other.Label("t"))
}

// arguments gives each column of each key the values that it could hold for the labels.
func (s *source) arguments(labels []string) (arrays []any) {
	for _, k := range s.keys() {
		for _, values := range k.Arrays(labels) {
			arrays = append(arrays, values)
		}
	}
	return arrays
}

package postgres

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/lca"
)

// The statements for scores read a weight in two forms. Its text goes to us, who parse it as a file's.
// Its number is the same float64, computed by the server for the threshold and the aggregates. A row
// with two ends whose number is NULL is a bad row: it is never dropped, so that it becomes an error.

// scoreText is the text of a weight or a priority, or NULL if the row has none.
func (c column) scoreText() string {
	if c.kind() == text {
		return `nullif(btrim(` + c.value() + `::text COLLATE "C", E' \t'), '')`
	}
	return c.value() + `::text COLLATE "C"`
}

// scoreNumber is [ruleset.ParseNumber] of scoreText in SQL. It never fails, and gives NULL instead.
func (c column) scoreNumber() string {
	// The server refuses to round a decimal to zero or to infinity.
	const inRange = "CASE WHEN abs(%[1]s) < 2.4703282292062328e-324 THEN 0 WHEN abs(%[1]s) <= 1.797693134862315807e308 THEN %[2]s::float8 END"
	const decimal = `^[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?0*[0-9]{1,3})?$`
	// A longer exponent may be too much for a numeric. If it is negative, the number rounds to zero.
	const tiny = `^[+-]?([0-9]{1,200}([.][0-9]*)?|[.][0-9]+)[eE]-0*[1-9][0-9]{3,}$`
	switch value, written := c.value(), c.scoreText(); {
	case c.kind() == text:
		return fmt.Sprintf("CASE WHEN length(%[1]s) < 10000 AND %[1]s ~ '%s' THEN %s WHEN %[1]s ~ '%[4]s' THEN 0 END",
			written, decimal, fmt.Sprintf(inRange, written+"::numeric", written), tiny)
	case c.Type == "numeric":
		return fmt.Sprintf(inRange, value, value)
	case c.Type == "real":
		// A plain cast would make 0.1 into 0.10000000149.
		return fmt.Sprintf("CASE WHEN abs(%[1]s) < 'Infinity' THEN %[1]s::text::float8 END", value)
	default:
		return fmt.Sprintf("CASE WHEN abs(%[1]s::float8) < 'Infinity' THEN %[1]s::float8 END", value)
	}
}

func floatLiteral(x float64) string { return "'" + strconv.FormatFloat(x, 'g', -1, 64) + "'::float8" }

// weightFields is the text and the number of a row's weight.
func (s *source) weightFields() string {
	written, number := s.weight.scoreText(), s.weight.scoreNumber()
	if s.rules.Default != nil {
		missing := s.weight.value()
		if s.weight.kind() == text {
			missing = written
		}
		number = fmt.Sprintf("CASE WHEN %s IS NULL THEN %s ELSE %s END", missing, floatLiteral(*s.rules.Default), number)
	}
	return written + ", " + number
}

// dropped is the condition that the number w fails the threshold. It is never NULL.
func (s *source) dropped() string {
	switch {
	case s.rules.Threshold == nil:
		return "false"
	case s.rules.Scores.Edges == lca.Distances:
		return "(w > " + floatLiteral(*s.rules.Threshold) + ") IS TRUE"
	}
	return "(w < " + floatLiteral(*s.rules.Threshold) + ") IS TRUE"
}

// badRowSQL is an aggregate that gives the ends and the weight's text of a bad row, or NULL.
const badRowSQL = "min(ARRAY[v, u, written]) FILTER (WHERE u IS NOT NULL AND w IS NULL)"

// weightedRows gives the rows found by column i as (v, u, written, w).
func (s *source) weightedRows(i int) string {
	fields := "NULL, NULL"
	if i < 2 && s.weight != nil {
		fields = s.weightFields()
	}
	return "SELECT " + s.labels[i].label() + ", " + s.neighbor(i) + ", " + fields + s.askedRows(i)
}

func (s *source) scoredListsSQL() string {
	var parts []string
	for i := range 2 {
		rows := "SELECT v, u, written FROM (" + s.weightedRows(i) + ") r(v, u, written, w)"
		if s.rules.Threshold != nil {
			// All the rows that a vertex loses become one without a neighbour, which shows that it exists.
			// OFFSET keeps the planner from computing w once for each use.
			rows = fmt.Sprintf("SELECT DISTINCT v, CASE WHEN NOT %[1]s THEN u END, CASE WHEN NOT %[1]s THEN written END FROM (%s OFFSET 0) r(v, u, written, w)",
				s.dropped(), s.weightedRows(i))
		}
		priority, join := "NULL", ""
		if s.priorities != nil {
			table := (1 - i) % len(s.priorities)
			priority, join = s.priorities[table].scoreText(), joinNeighbor(s.labels[1-i], s.labels[2+table])
		}
		parts = append(parts, "SELECT e.v, e.u, e.written, "+priority+" FROM ("+rows+") e(v, u, written)"+join)
	}
	for table, id := range s.labels[2:] {
		priority := "NULL"
		if s.priorities != nil {
			priority = s.priorities[table].scoreText()
		}
		parts = append(parts, "SELECT "+id.label()+", NULL, NULL, "+priority+s.askedRows(2+table))
	}
	return strings.Join(parts, " UNION ALL ")
}

// joinNeighbor joins the label e.u, which came from the column end, to its rows in a table of vertices.
// The label is converted to the type and the collation of id, so that the index of id serves.
func joinNeighbor(end, id column) string {
	value := "e.u"
	if id.prefix != "" {
		value = "substr(e.u, strpos(e.u, ':') + 1)"
	}
	key := value + "::" + id.keyType()
	switch sameForm := end.kind() == id.kind() && end.prefix == id.prefix; {
	case id.kind() == text:
		key += " COLLATE " + id.Collation
	case sameForm:
	case id.kind() == uuid:
		key = fmt.Sprintf("CASE WHEN %s ~ '%s' THEN %s END", value, pgsource.UUIDPattern, key)
	default:
		key = fmt.Sprintf("CASE WHEN %[1]s ~ '^-?[0-9]{1,19}$' THEN "+
			"CASE WHEN %[1]s::numeric BETWEEN -9223372036854775808 AND 9223372036854775807 THEN %s END END", value, key)
	}
	return fmt.Sprintf(" LEFT JOIN %s t ON %s %s (%s) AND %s = e.u", id.table, id.value(), id.Equals, key, id.label())
}

func (s *source) weightedDegreesSQL() string {
	var parts []string
	for i := range s.labels {
		parts = append(parts, s.weightedRows(i))
	}
	return "SELECT v, count(DISTINCT u) FILTER (WHERE u <> v AND NOT " + s.dropped() + "), " + badRowSQL +
		" FROM (" + strings.Join(parts, " UNION ALL ") + ") r(v, u, written, w) GROUP BY v"
}

func (s *source) weightsSQL() string {
	from, to, best := s.labels[0], s.labels[1], "max"
	if s.rules.Scores.Edges == lca.Distances {
		best = "min"
	}
	rows := fmt.Sprintf("SELECT %s, %s, %s FROM %s t WHERE %s IS NOT NULL AND %s IS NOT NULL",
		from.label(), to.label(), s.weightFields(), from.table, from.value(), to.value())
	return fmt.Sprintf(`SELECT coalesce(min(w) FILTER (WHERE a <> b AND NOT %[1]s), 0), coalesce(max(w) FILTER (WHERE a <> b AND NOT %[1]s), 0),
			count(*) FILTER (WHERE a <> b AND %[1]s), min(bad)
		FROM (SELECT least(v, u), greatest(v, u), %s(w), %s FROM (%s) r(v, u, written, w) GROUP BY 1, 2) pairs(a, b, w, bad)`,
		s.dropped(), best, badRowSQL, rows)
}

package postgres

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/lca"
)

// The statements for scores read a weight in two forms. Its text goes to us, who parse it as a file's.
// Its number is the same float64, computed by the server for the threshold and the aggregates. A row
// with two ends whose number is NULL is a bad row: it is never dropped, so that it becomes an error.

// scoreText is the text of a weight, a priority, a source or a decision, or NULL if the row or the graph has none.
func (c *column) scoreText() string {
	switch {
	case c == nil:
		return "NULL::text"
	case c.kind() == text:
		return `nullif(btrim(` + c.value() + `::text COLLATE "C", E' \t'), '')`
	case c.kind() == moment:
		return `(to_json(` + c.value() + `) #>> '{}') COLLATE "C"` // ISO 8601, whatever the DateStyle
	}
	return c.value() + `::text COLLATE "C"`
}

// scoreNumber is [ruleset.ParseNumber] of scoreText in SQL. It never fails, and gives NULL instead.
func (c *column) scoreNumber() string {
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

// weightedRows gives the rows found by a key as (v, u, written, w).
func (s *source) weightedRows(k *key) string {
	fields := "NULL, NULL"
	if s.opposite(k) != nil && s.weight != nil {
		fields = s.weightFields()
	}
	return "SELECT " + k.Label("t") + ", " + s.neighbor(k) + ", " + fields + s.askedRows(k, s.opposite(k))
}

// The fields of a row of scoredListsSQL, all of which are text.
const (
	vertexField = iota
	otherField  // the other end of an edge or a decision, or NULL
	weightField
	// The priority and the source are the neighbour's, or in a row without one the vertex's own.
	priorityField
	sourceField
	decisionField // NULL, unless the row is a decision
)

func (k *key) dataFields() string { return k.priority.scoreText() + ", " + k.source.scoreText() }

func (s *source) scoredListsSQL() string {
	var parts []string
	for _, k := range s.edge {
		rows := "SELECT v, u, written FROM (" + s.weightedRows(k) + ") r(v, u, written, w)"
		if s.rules.Threshold != nil {
			// All the rows that a vertex loses become one without a neighbour, which shows that it exists.
			// OFFSET keeps the planner from computing w once for each use.
			rows = fmt.Sprintf("SELECT DISTINCT v, CASE WHEN NOT %[1]s THEN u END, CASE WHEN NOT %[1]s THEN written END FROM (%s OFFSET 0) r(v, u, written, w)",
				s.dropped(), s.weightedRows(k))
		}
		data, join := "NULL, NULL", ""
		if s.rules.Priority != "" || s.rules.Source != "" {
			id := s.idOf(k.other)
			data, join = id.dataFields(), fmt.Sprintf(" LEFT JOIN %s t ON %s AND %s", id.table(), id.holds("t", "e.u", k.other), id.passes("t"))
		}
		parts = append(parts, "SELECT e.v, e.u, e.written, "+data+", NULL FROM ("+rows+") e(v, u, written)"+join)
	}
	for _, id := range s.ids {
		parts = append(parts, "SELECT "+id.Label("t")+", NULL, NULL, "+id.dataFields()+", NULL"+s.askedRows(id, nil))
	}
	for _, k := range s.decided {
		parts = append(parts, fmt.Sprintf("SELECT %s, %s, NULL, NULL, NULL, coalesce(%s, '')%s",
			k.Label("t"), s.kept(k.other, k.other.Label("t")), s.decision.scoreText(), s.askedRows(k, k.other)))
	}
	return strings.Join(parts, " UNION ALL ")
}

func (s *source) weightedDegreesSQL() string {
	var parts []string
	for _, k := range s.keys() {
		parts = append(parts, s.weightedRows(k))
	}
	return "SELECT v, count(DISTINCT u) FILTER (WHERE u <> v AND NOT " + s.dropped() + "), " + badRowSQL +
		" FROM (" + strings.Join(parts, " UNION ALL ") + ") r(v, u, written, w) GROUP BY v"
}

func (s *source) weightsSQL() string {
	from, to, best := s.edge[0], s.edge[1], "max"
	if s.rules.Scores.Edges == lca.Distances {
		best = "min"
	}
	rows := fmt.Sprintf("SELECT %s, %s, %s%s AND %s IS NOT NULL AND %s IS NOT NULL",
		from.Label("t"), to.Label("t"), s.weightFields(), s.rowsWith(from, to), from.field(), s.kept(to, to.field()))
	return fmt.Sprintf(`SELECT coalesce(min(w) FILTER (WHERE a <> b AND NOT %[1]s), 0), coalesce(max(w) FILTER (WHERE a <> b AND NOT %[1]s), 0),
			count(*) FILTER (WHERE a <> b AND %[1]s), min(bad)
		FROM (SELECT least(v, u), greatest(v, u), %s(w), %s FROM (%s) r(v, u, written, w) GROUP BY 1, 2) pairs(a, b, w, bad)`,
		s.dropped(), best, badRowSQL, rows)
}

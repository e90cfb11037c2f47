// Package scoring holds the options by which a graph's scores, sides, sources and decisions are named.
// Every adapter takes them, so that the same data gives the same graph
// wherever it is stored. docs/scores.md describes the options.
package scoring

import "strings"

// Options name the scores of a graph. Each field is the text of the URL parameter, the flag and the
// DQL argument of the same name, or empty if that is not given.
type Options struct {
	// Weight names the column, attribute or facet of a number for which higher is better, and
	// Distance one for which lower is better. At most one is set.
	Weight, Distance string
	// DefaultWeight is the weight or distance of an edge that has none. Without it, that is an error.
	DefaultWeight string
	// Threshold keeps the edges with a weight of at least this, or a distance of at most this.
	Threshold string
	// Priority names the column, attribute or predicate of a vertex's priority: a number, a date or a
	// time. Higher goes first, or with a minus sign before the name, lower.
	Priority string
	// Sides is "A,B" if the two ends of an edge are ids of different things, which become the names
	// A:label and B:label. "none" says that they are ids of the same things.
	Sides string
	// Source names, where Priority would be, what says which source a vertex's record came from.
	Source string
	// Decisions names the file or the PostgreSQL table of decisions. In Dgraph, Same and Different each
	// name a predicate.
	Decisions, Same, Different string
	// Where keeps the edges that meet its conditions, and VertexWhere the vertices, with the edges among them.
	Where, VertexWhere Conditions
}

// Conditions is one condition, such as "city=Oslo" or "score>=0.5", or several that [AllOf] has joined.
type Conditions string

// AllOf joins conditions that must all hold.
func AllOf(conditions ...string) Conditions {
	var joined strings.Builder
	for _, condition := range conditions {
		// A condition that holds the separator gets an empty one beside it, and so is refused.
		joined.WriteString(strings.ReplaceAll(condition, "\x00", "\x00\x00") + "\x00")
	}
	return Conditions(joined.String())
}

// All returns each condition.
func (c Conditions) All() []string {
	if c == "" {
		return nil
	}
	return strings.Split(strings.TrimSuffix(string(c), "\x00"), "\x00")
}

// RepeatedParameters returns the fields whose URL parameter is given once for each condition.
func (o *Options) RepeatedParameters() map[string]*Conditions {
	return map[string]*Conditions{"where": &o.Where, "vertex-where": &o.VertexWhere}
}

// Parameters returns each other field under the name of its URL parameter.
func (o *Options) Parameters() map[string]*string {
	return map[string]*string{
		"weight": &o.Weight, "distance": &o.Distance, "default-weight": &o.DefaultWeight,
		"threshold": &o.Threshold, "priority": &o.Priority, "sides": &o.Sides, "source": &o.Source,
		"decisions": &o.Decisions, "same": &o.Same, "different": &o.Different,
	}
}

package delimited

import (
	"slices"
	"strings"
	"unicode"
)

// endNames are the usual names of an edge's two columns, the likeliest first.
var endNames = [][2]string{
	{"source", "target"}, {"src", "dst"}, {"from", "to"}, {"source", "destination"}, {"source", "dest"},
	{"src", "dest"}, {"src", "tgt"}, {"src", "trg"}, {"src", "target"}, {"origin", "destination"},
	{"origin", "dest"}, {"follower", "followee"}, {"follower", "followed"}, {"sender", "receiver"},
	{"sender", "recipient"}, {"subject", "object"}, {"parent", "child"}, {"head", "tail"},
	{"start", "end"}, {"1", "2"}, {"a", "b"}, {"u", "v"},
}

// vertexWords may go with an end's name, as in FromNodeId or user_1.
var vertexWords = []string{"node", "vertex", "user", "person", "protein", "gene", "id", "name", "label"}

// columnWords are others that head columns far more often than they name vertices.
var columnWords = []string{
	"friend", "friends", "neighbor", "neighbour", "neighbors", "neighbours", "follows", "following",
	"item", "author", "actor", "movie", "employee", "manager", "customer", "product", "city", "partner",
	"weight", "type", "time", "timestamp", "date", "value", "edge",
}

// plain keeps the letters and digits of a column's name, in lower case.
func plain(name string) string {
	name, _, _ = strings.Cut(name, "(") // as in :START_ID(Person)
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// role is a column's name without its vertex words: "from" for FromNodeId.
func role(name string) string {
	name = plain(name)
	for _, word := range vertexWords {
		name = strings.TrimSuffix(strings.TrimPrefix(name, word), word)
	}
	for _, word := range vertexWords {
		name = strings.TrimSuffix(name, word)
	}
	return name
}

// usualEnds finds the two columns that have the usual names of ends. A bare 1, a or u does not
// count, since those are common vertices.
func usualEnds(fields []string) (from, to int, ok bool) {
	return findEnds(fields, func(field string) bool { return len(plain(field)) > 1 })
}

func findEnds(fields []string, counts func(field string) bool) (from, to int, ok bool) {
	roles := make([]string, len(fields))
	for i, field := range fields {
		if counts(field) {
			roles[i] = role(field)
		}
	}
	for _, names := range endNames {
		if from, to = slices.Index(roles, names[0]), slices.Index(roles, names[1]); from >= 0 && to >= 0 {
			return from, to, true
		}
	}
	return 0, 0, false
}

// isColumnWord reports whether a field reads as a column's name.
func isColumnWord(field string) bool {
	r := role(field)
	return r == "" && plain(field) != "" || slices.Contains(columnWords, r) ||
		len(r) > 1 && slices.ContainsFunc(endNames, func(names [2]string) bool { return names[0] == r || names[1] == r })
}

// column finds the column that an option names.
func column(header []string, name string) int {
	if i := slices.Index(header, name); i >= 0 {
		return i
	}
	return slices.IndexFunc(header, func(field string) bool { return strings.EqualFold(strings.TrimSpace(field), name) })
}

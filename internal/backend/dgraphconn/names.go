package dgraphconn

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// keywords keep their meaning in a selection even between angle brackets.
var keywords = []string{"uid", "expand", "val", "count", "math", "min", "max", "sum", "avg", "checkpwd"}

// NameProblem says why a name cannot be selected as a predicate, or returns "".
func NameProblem(name string) string {
	switch {
	case strings.HasPrefix(name, "~"):
		return "leave out the ~, since both directions are read"
	case strings.HasPrefix(name, "dgraph."):
		return "names that start with dgraph. are reserved"
	case slices.Contains(keywords, strings.ToLower(name)):
		return "it is a DQL keyword"
	}
	return SpellingProblem(name)
}

// SpellingProblem says why a name cannot safely go between angle brackets, or returns "".
func SpellingProblem(name string) string {
	illegal := func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r) || strings.ContainsRune("<>\"{}|^`\\~@", r)
	}
	switch {
	case name == "" || len(name) > 65535 || !utf8.ValidString(name):
		return "a name is 1 to 65,535 bytes of UTF-8"
	case strings.ContainsFunc(name, illegal):
		return "a name has no white space and none of < > \" { } | ^ ` \\ ~ @"
	case strings.HasPrefix(name, "$"):
		return "DQL would read it as a variable"
	}
	return ""
}

// PlainName matches the names that every server accepts in a schema query, which takes neither
// variables nor, in old versions, angle brackets.
var PlainName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_.]*$`)

// SchemaQuery asks for some fields of the predicates' schema. The reply may hold other predicates too.
func SchemaQuery(names []string, fields string) string {
	if slices.ContainsFunc(names, func(name string) bool { return !PlainName.MatchString(name) }) {
		return "schema { " + fields + " }"
	}
	return "schema(pred: [" + strings.Join(names, ", ") + "]) { " + fields + " }"
}

// Back returns the predicate that leads back along edges[i].
func Back(edges, inverses []string, symmetric bool, i int) string {
	switch {
	case i < len(inverses):
		return inverses[i]
	case symmetric:
		return edges[i]
	}
	return "~" + edges[i]
}

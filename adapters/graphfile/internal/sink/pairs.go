package sink

import (
	"regexp"
	"strings"
)

// numpyScalar matches a number as NumPy 2 prints it within a dictionary.
var numpyScalar = regexp.MustCompile(`^np\.\w+\((.*)\)$`)

// AppendPairs appends the attributes in the brackets at the start of s: Dgraph's facets, as in
// (weight=3, note="a"), or a Python dictionary, as in {'weight': 3}. It returns what follows them,
// or false if they are not closed. A value that is itself in brackets is kept as text.
func AppendPairs(attributes []Attribute, s string) (_ []Attribute, rest string, ok bool) {
	assign, quotes := byte('='), `"`
	if s[0] == '{' {
		assign, quotes = ':', `"'`
	}
	var quote byte
	depth, start, middle := 0, 1, 0
	for i := 1; i < len(s); i++ {
		switch c := s[i]; {
		case quote != 0 && c == '\\':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case strings.IndexByte(quotes, c) >= 0:
			quote = c
		case assign == ':' && (c == '(' || c == '[' || c == '{'):
			depth++
		case depth > 0:
			if c == ')' || c == ']' || c == '}' {
				depth--
			}
		case c == assign && middle < start:
			middle = i
		case c == ',', c == ')' && assign == '=', c == '}' && assign == ':':
			if middle >= start {
				attributes = append(attributes, Attribute{unquoted(s[start:middle]), pairValue(s[middle+1 : i])})
			}
			if start = i + 1; c != ',' {
				return attributes, s[start:], true
			}
		}
	}
	return attributes, "", false
}

func pairValue(s string) string {
	if s = strings.TrimSpace(s); s == "None" {
		return ""
	}
	if strings.HasPrefix(s, "np.") {
		s = numpyScalar.ReplaceAllString(s, "$1")
	}
	return unquoted(s)
}

func unquoted(s string) string {
	if s = strings.TrimSpace(s); len(s) >= 2 && (s[0] == '"' || s[0] == '\'') && s[len(s)-1] == s[0] {
		return s[1 : len(s)-1]
	}
	return s
}

package dql

import "strings"

type kind uint8

const (
	end     kind = iota
	word         // a name or a number
	quoted       // "text"
	iri          // <name>
	pattern      // /regular expression/
	symbol       // any other byte
)

// A token's text is the source's own, so that of a symbol is never that of another kind.
type token struct {
	kind  kind
	text  string
	start int
}

// is reports whether the token is a keyword, in any case.
func (t token) is(keyword string) bool { return strings.EqualFold(t.text, keyword) }

// lexer splits DQL where Dgraph does, as far as it matters for telling code from text. It accepts
// any input: judging the syntax is left to Dgraph. A copy of a lexer looks ahead.
type lexer struct {
	src  string
	pos  int
	last token
}

func (l *lexer) next() token {
	l.skipBlank()
	start, k := l.pos, end
	if start < len(l.src) {
		var size int
		k, size = measure(l.src[start:], l.last.text == ",")
		l.pos += size
	}
	l.last = token{k, l.src[start:l.pos], start}
	return l.last
}

func (l *lexer) peek() token {
	ahead := *l
	return ahead.next()
}

// accept takes the next token if it has the given text.
func (l *lexer) accept(text string) bool {
	if l.peek().text != text {
		return false
	}
	l.next()
	return true
}

func (l *lexer) skipBlank() {
	for inComment := false; l.pos < len(l.src); l.pos++ {
		switch c := l.src[l.pos]; {
		case c == '\n' || c == '\r':
			inComment = false
		case c == '#':
			inComment = true
		case c != ' ' && c != '\t' && !inComment:
			return
		}
	}
}

// measure returns the kind and length of the token that s begins with. A slash opens a regular
// expression only after a comma. Elsewhere it divides.
func measure(s string, afterComma bool) (kind, int) {
	switch c := s[0]; {
	case c == '"':
		return quoted, delimited(s)
	case c == '/' && afterComma:
		return pattern, delimited(s)
	case c == '<':
		if n := iriLength(s); n > 0 {
			return iri, n
		}
	case beginsWord(c):
		n := 1
		for n < len(s) && (beginsWord(s[n]) || s[n] == '.') {
			n++
		}
		return word, n
	}
	return symbol, 1
}

func beginsWord(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '_' || c == '~'
}

// delimited returns the length of s up to the next unescaped copy of its first byte, or all of it.
func delimited(s string) int {
	for i := 1; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case s[0]:
			return i + 1
		}
	}
	return len(s)
}

// iriLength returns the length of the IRI that s begins with, or 0 if its "<" is a comparison.
func iriLength(s string) int {
	if strings.HasPrefix(s, "<=") {
		return 0
	}
	for i := 1; i < len(s); i++ {
		switch c := s[i]; {
		case c == '>':
			return i + 1
		case c <= ' ' || strings.IndexByte("<\"{}|^`", c) >= 0:
			return 0
		}
	}
	return 0
}

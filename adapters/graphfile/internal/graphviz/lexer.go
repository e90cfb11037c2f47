package graphviz

import (
	"errors"
	"fmt"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// The kinds of token, besides a mark of punctuation, which is its own kind.
const (
	endOfFile = 0
	word      = 'w'
	quoted    = '"'
	edgeMark  = '-'
)

type token struct {
	kind byte
	text string
}

func (t token) isID() bool { return t.kind == word || t.kind == quoted }

func (t token) is(keyword string) bool { return t.kind == word && strings.EqualFold(t.text, keyword) }

var errTruncated = errors.New("the file ends within the graph, so it looks truncated; copy it again")

// lexer cuts text into tokens. It has read one token and two bytes ahead.
//
// After a failure the token is the end of the file for good, so a parser may check err once.
type lexer struct {
	in    *text.Reader
	token token
	// line is that of the token before this one.
	line int
	err  error

	c, after         byte // 0 at the end
	cLine, tokenLine int
	word             []byte
}

func newLexer(in *text.Reader) *lexer {
	l := &lexer{in: in, cLine: 1}
	l.step()
	l.step()
	l.next()
	return l
}

func (l *lexer) fail(err error) {
	if l.err == nil && err != nil {
		l.err, l.token = fmt.Errorf("line %d: %w", max(l.line, 1), err), token{}
	}
}

func (l *lexer) step() {
	if l.c == '\n' {
		l.cLine++
	}
	c, err := l.in.ReadByte() // The caller reports a failed read.
	if l.c, l.after = l.after, c; c == 0 && err == nil {
		l.fail(errors.New("a NUL byte, so the file looks damaged; copy it again"))
	}
}

// keep moves the current byte to the word.
func (l *lexer) keep() {
	if l.word = append(l.word, l.c); len(l.word) > text.MaxLine {
		l.fail(fmt.Errorf("a name or string is longer than the limit of %d MiB; is this a graph?", text.MaxLine>>20))
	}
	l.step()
}

func (l *lexer) more() bool { return l.c != 0 && l.err == nil }

// next returns the current token, and reads another.
func (l *lexer) next() token {
	current := l.token
	l.line = l.tokenLine
	l.skipBlanks()
	l.tokenLine, l.word = l.cLine, l.word[:0]
	kind := l.c
	switch {
	case !l.more():
	case l.c == '"':
		l.readString()
	case l.c == '<':
		kind = quoted
		l.readHTML()
	case l.c == '-' && (l.after == '-' || l.after == '>'):
		l.keep()
		l.keep()
	case isWordByte(l.c), l.c == '-' && isWordByte(l.after):
		kind = word
		// Graphviz has no exponents, but programs write them.
		for l.keep(); l.more() && (isWordByte(l.c) || l.isExponentSign()); {
			l.keep()
		}
		if l.c == '-' && isWordByte(l.after) { // It would pass for two nodes.
			l.line = l.tokenLine
			l.fail(fmt.Errorf("%s runs into a hyphen; put a name that holds one in double quotes", text.Quote(string(l.word))))
		}
	default:
		if kind == '-' {
			kind = '?'
		}
		l.keep()
	}
	if l.token = (token{kind, string(l.word)}); l.err != nil {
		l.token = token{}
	}
	return current
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func isWordByte(c byte) bool {
	return c|0x20-'a' < 26 || isDigit(c) || c == '_' || c == '.' || c >= 0x80
}

func (l *lexer) isExponentSign() bool {
	return (l.c == '-' || l.c == '+') && isDigit(l.after) && l.word[len(l.word)-1]|0x20 == 'e' && (isDigit(l.word[0]) || l.word[0] == '-' || l.word[0] == '.')
}

func (l *lexer) skipBlanks() {
	for l.more() {
		switch {
		case l.c <= ' ':
			l.step()
		case l.c == '#', l.c == '/' && l.after == '/':
			for l.more() && l.c != '\n' {
				l.step()
			}
		case l.c == '/' && l.after == '*':
			l.step()
			for l.step(); l.more() && (l.c != '*' || l.after != '/'); {
				l.step()
			}
			l.step()
			l.step()
		default:
			return
		}
	}
}

// readString reads a quoted string, and any that plus signs join to it. Only \" is an escape, and a
// backslash at the end of a line joins it to the next.
func (l *lexer) readString() {
	for l.step(); l.more(); {
		switch {
		case l.c == '\\' && l.after == '\n':
			l.step()
			l.step()
		case l.c == '\\' && l.after == '"':
			l.step()
			l.keep()
		case l.c == '\\' && l.after == '\\':
			l.keep()
			l.keep()
		case l.c != '"':
			l.keep()
		default:
			l.step()
			if l.skipBlanks(); l.c != '+' {
				return
			}
			l.step()
			if l.skipBlanks(); l.c != '"' {
				l.fail(errors.New("a quoted string must follow +; fix the line"))
			}
			l.step()
		}
	}
	l.line = l.tokenLine
	l.fail(errors.New("the file ends within a string; close the quote, or copy the file again"))
}

func (l *lexer) readHTML() {
	depth := 1
	for l.step(); l.more(); l.keep() {
		switch l.c {
		case '<':
			depth++
		case '>':
			if depth--; depth == 0 {
				l.step()
				return
			}
		}
	}
	l.fail(errTruncated)
}

// accept passes the current token if it is of a kind.
func (l *lexer) accept(kind byte) bool {
	if l.token.kind != kind {
		return false
	}
	l.next()
	return true
}

func (l *lexer) unexpected(wanted string) {
	if l.line = l.tokenLine; l.token.kind == endOfFile {
		l.fail(errTruncated)
	} else {
		l.fail(fmt.Errorf("%s stands where DOT needs %s; fix the line, or put a name that holds it in double quotes", text.Quote(l.token.text), wanted))
	}
}

func (l *lexer) expect(kind byte) {
	if !l.accept(kind) {
		l.unexpected(string(rune(kind)))
	}
}

func (l *lexer) id() string {
	if !l.token.isID() {
		l.unexpected("a name")
	}
	return l.next().text
}

// Package jsonscan reads the JSON of Dgraph's replies in place, many times faster than
// encoding/json. It checks the structure only, and hands on strings and numbers as they were
// written, so no digit is lost and the +Inf that Dgraph can write is for the caller to judge.
package jsonscan

import "bytes"

// A Scanner is a position in a text. Its methods return slices of that text, and allocate nothing.
//
// The first failure cuts the text off at the position. From then on nothing is accepted, so every
// loop ends, and the caller needs to check only once, with [Scanner.Finish].
type Scanner struct {
	data   []byte
	at     int
	failed bool
}

// New returns a Scanner at the start of data.
func New(data []byte) Scanner { return Scanner{data: data} }

// Require makes the scan fail unless ok.
func (s *Scanner) Require(ok bool) {
	if !ok {
		s.failed, s.data = true, s.data[:s.at]
	}
}

// Finish reports whether the whole text has been read without a failure.
func (s *Scanner) Finish() bool {
	s.Peek()
	return !s.failed && s.at == len(s.data)
}

// Offset returns the number of bytes read.
func (s *Scanner) Offset() int { return s.at }

// Rest returns the bytes not yet read, for a caller that recognises a common text by itself.
func (s *Scanner) Rest() []byte { return s.data[s.at:] }

// Skip passes over the first n bytes of [Scanner.Rest].
func (s *Scanner) Skip(n int) { s.at += n }

// Peek skips white space and returns the next byte, or 0 at the end.
func (s *Scanner) Peek() byte {
	for ; s.at < len(s.data); s.at++ {
		if c := s.data[s.at]; c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
	return 0
}

func (s *Scanner) accept(c byte) bool {
	if s.Peek() != c {
		return false
	}
	s.at++
	return true
}

// Text reads a string, and returns what stands between its quotes. Escapes are not decoded.
func (s *Scanner) Text() []byte {
	s.Require(s.accept('"'))
	rest := s.Rest()
	for i := 0; i < len(rest); i++ {
		switch rest[i] {
		case '\\':
			i++
		case '"':
			s.at += i + 1
			return rest[:i]
		}
	}
	s.Require(false)
	return nil
}

// Scalar reads a value that is neither an object nor an array. A string keeps its quotes.
func (s *Scanner) Scalar() []byte {
	first, start := s.Peek(), s.at
	if first == '"' {
		s.Text()
	} else {
		s.at += max(0, bytes.IndexAny(s.Rest(), ",:[]{} \n\r\t"))
	}
	s.Require(s.at > start)
	return s.data[start:s.at]
}

// Array reads an array. Each call of element must read one value.
func (s *Scanner) Array(element func()) { s.sequence('[', ']', element) }

// Object reads an object. Each call of member must read the value of that key, which is given as by
// [Scanner.Text].
func (s *Scanner) Object(member func(key []byte)) {
	s.sequence('{', '}', func() {
		key := s.Text()
		s.Require(s.accept(':'))
		member(key)
	})
}

func (s *Scanner) sequence(start, end byte, element func()) {
	if s.Require(s.accept(start)); s.failed || s.accept(end) {
		return
	}
	for more := true; more; more = s.accept(',') {
		element()
	}
	s.Require(s.accept(end))
}

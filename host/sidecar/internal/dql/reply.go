package dql

import (
	"bytes"
	"errors"
	"slices"
	"strconv"

	"github.com/nearsight/nearsight/lca"
)

// maxReplyDepth is the depth at which encoding/json gives up too.
const maxReplyDepth = 10_000

var errMalformed = errors.New("the Alpha's reply is not the JSON expected; check that the address is an Alpha's")

// node is a JSON value, opened only as far as it holds placeholders. All else stays the bytes that
// Dgraph sent, which keeps the order of keys and the digits of numbers.
type node struct {
	// key is the quoted name under which the value stands in an object.
	key []byte
	raw []byte
	// children are the members or elements, if a placeholder is somewhere below.
	children []node
	// call is set if the node is a placeholder, for the vertices in uids. There are several when
	// @normalize merges the levels of @recurse.
	call *call
	uids []lca.Vertex
}

// scanner reads one reply. It checks the structure only, so that it passes on whatever Dgraph
// writes for a number or in a string.
type scanner struct {
	query *Query
	src   []byte
	pos   int
	stack []node
	// found is told of each placeholder.
	found func(*call, []lca.Vertex)
}

func (q *Query) scan(reply []byte, found func(*call, []lca.Vertex)) (node, error) {
	s := scanner{query: q, src: reply, found: found}
	root, err := s.value(0)
	if s.peek(); err == nil && (s.pos < len(reply) || root.raw[0] != '{') {
		err = errMalformed
	}
	return root, err
}

// peek skips white space and returns the next byte, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.pos < len(s.src); s.pos++ {
		if c := s.src[s.pos]; c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
	return 0
}

func (s *scanner) accept(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.pos++
	return true
}

func (s *scanner) value(depth int) (n node, err error) {
	first := s.peek()
	start := s.pos
	switch first {
	case '{', '[':
		n.children, err = s.container(depth)
	case '"':
		for s.pos++; s.pos < len(s.src) && s.src[s.pos] != '"'; s.pos++ {
			if s.src[s.pos] == '\\' {
				s.pos++
			}
		}
		s.pos++
	default:
		s.pos += max(0, bytes.IndexAny(s.src[start:], ",:]} \n\r\t"))
	}
	if err == nil && (s.pos == start || s.pos > len(s.src)) {
		err = errMalformed
	}
	if err != nil {
		return node{}, err
	}
	n.raw = s.src[start:s.pos]
	return n, nil
}

// container reads an object or an array, and returns its children if they lead to a placeholder.
func (s *scanner) container(depth int) ([]node, error) {
	if depth > maxReplyDepth {
		return nil, tooLarge("the reply is nested more than %d deep; give @recurse a depth", maxReplyDepth)
	}
	read, closer := s.value, byte(']')
	if s.src[s.pos] == '{' {
		read, closer = s.member, '}'
	}
	s.pos++
	base, open := len(s.stack), false
	for !s.accept(closer) {
		if len(s.stack) > base && !s.accept(',') {
			return nil, errMalformed
		}
		child, err := read(depth + 1)
		if err != nil {
			return nil, err
		}
		s.stack = append(s.stack, child)
		open = open || child.call != nil || child.children != nil
	}
	children := s.stack[base:]
	s.stack = s.stack[:base]
	if !open {
		return nil, nil
	}
	return slices.Clone(children), nil
}

func (s *scanner) member(depth int) (node, error) {
	if s.peek() != '"' {
		return node{}, errMalformed
	}
	key, err := s.value(depth)
	if err != nil || !s.accept(':') {
		return node{}, errMalformed
	}
	n, err := s.value(depth)
	n.key = key.raw
	index, isPlaceholder := bytes.CutPrefix(key.raw[1:len(key.raw)-1], []byte(s.query.marker))
	if err != nil || !isPlaceholder {
		return n, err
	}
	if n.uids, err = parseUIDs(n.raw); err != nil {
		return n, err
	}
	if string(index) == rowAlias {
		n.call = rowCall
		return n, nil
	}
	i, err := strconv.Atoi(string(index))
	if err != nil || i < 0 || i >= len(s.query.calls) {
		return n, errMalformed
	}
	n.call = s.query.calls[i]
	s.found(n.call, n.uids)
	return n, nil
}

// parseUIDs reads a uid or a list of them.
func parseUIDs(raw []byte) ([]lca.Vertex, error) {
	var uids []lca.Vertex
	for text := range bytes.SplitSeq(raw, []byte(",")) {
		uid, isName := lca.ParseVertex(string(bytes.Trim(text, "[]\" \n\r\t")))
		if isName {
			return nil, errMalformed
		}
		uids = append(uids, uid)
	}
	return uids, nil
}

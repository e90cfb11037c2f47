package dql

import (
	"bytes"
	"errors"
	"slices"
	"strconv"

	"github.com/nearsight/nearsight/internal/base/jsonscan"
	"github.com/nearsight/nearsight/lca"
)

// maxReplyDepth is the depth at which encoding/json gives up too.
const maxReplyDepth = 10_000

var errMalformed = errors.New("the Alpha's reply is not the JSON expected; check that the address is an Alpha's")

// node is a JSON value, opened only as far as it holds placeholders. All else stays the bytes that
// Dgraph sent, which keeps the order of keys and the digits of numbers.
type node struct {
	// key is the name under which the value stands in an object, as written between its quotes.
	key []byte
	raw []byte
	// children are the members or elements, if a placeholder is somewhere below.
	children []node
	// call is set if the node is a placeholder, for the vertices in uids. There are several when
	// @normalize merges the levels of @recurse.
	call *call
	uids []lca.Vertex
}

// replyReader makes the tree of one reply.
type replyReader struct {
	jsonscan.Scanner
	// query is nil if placeholders are to be left as they are.
	query *Query
	src   []byte
	// stack holds the children read so far of each container that is still open.
	stack []node
	// found is told of each placeholder.
	found   func(*call, []lca.Vertex)
	tooDeep bool
}

func (q *Query) scan(reply []byte, found func(*call, []lca.Vertex)) (node, error) {
	r := replyReader{Scanner: jsonscan.New(reply), query: q, src: reply, found: found}
	r.Require(r.Peek() == '{')
	root := r.value(0)
	return root, r.finish()
}

func (r *replyReader) finish() error {
	switch {
	case r.tooDeep:
		return tooLarge("the reply is nested more than %d deep; give @recurse a depth", maxReplyDepth)
	case !r.Finish():
		return errMalformed
	}
	return nil
}

func (r *replyReader) value(depth int) node {
	r.tooDeep = r.tooDeep || depth > maxReplyDepth
	r.Require(!r.tooDeep)
	first, start, base := r.Peek(), r.Offset(), len(r.stack)
	push := func(child node) { r.stack = append(r.stack, child) }
	switch first {
	case '{':
		r.Object(func(key []byte) { push(r.member(key, depth+1)) })
	case '[':
		r.Array(func() { push(r.value(depth + 1)) })
	default:
		r.Scalar()
	}
	n := node{raw: r.src[start:r.Offset()]}
	if slices.ContainsFunc(r.stack[base:], func(child node) bool { return child.call != nil || child.children != nil }) {
		n.children = slices.Clone(r.stack[base:])
	}
	r.stack = r.stack[:base]
	return n
}

func (r *replyReader) member(key []byte, depth int) node {
	n := r.value(depth)
	if n.key = key; r.query == nil {
		return n
	}
	index, isPlaceholder := bytes.CutPrefix(key, []byte(r.query.marker))
	if !isPlaceholder {
		return n
	}
	n.uids = parseUIDs(n.raw)
	if i, err := strconv.Atoi(string(index)); err == nil && i >= 0 && i < len(r.query.calls) {
		n.call = r.query.calls[i]
		r.found(n.call, n.uids)
	} else if string(index) == rowAlias {
		n.call = rowCall
	}
	r.Require(n.uids != nil && n.call != nil)
	return n
}

// parseUIDs reads a uid or a list of them. It returns nil for anything else.
func parseUIDs(raw []byte) []lca.Vertex {
	var uids []lca.Vertex
	for text := range bytes.SplitSeq(raw, []byte(",")) {
		uid, isName := lca.ParseVertex(string(bytes.Trim(text, "[]\" \n\r\t")))
		if isName {
			return nil
		}
		uids = append(uids, uid)
	}
	return uids
}

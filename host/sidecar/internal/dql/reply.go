package dql

import (
	"bytes"
	"errors"
	"slices"
	"strconv"
	"strings"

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
	stack   []node
	tooDeep bool
}

// read returns the tree of a reply, and makes the uids of its placeholders pending.
func (q *Query) read(reply []byte) (node, error) {
	if q.bytesRead += len(reply); q.bytesRead > q.limits.Reply {
		return node{}, q.tooLong()
	}
	r := replyReader{Scanner: jsonscan.New(reply), query: q, src: reply}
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
	if !bytes.HasPrefix(key, []byte(r.query.marker)) {
		return n
	}
	if n.uids, n.call = parseUIDs(n.raw), r.query.callAt(string(key)); n.call != nil && !n.call.isSilent {
		r.query.pending[n.call] = append(r.query.pending[n.call], n.uids...)
	}
	r.Require(n.uids != nil && n.call != nil)
	return n
}

// callAt returns the call whose placeholder has the given alias, or nil.
func (q *Query) callAt(alias string) *call {
	index, isPlaceholder := strings.CutPrefix(alias, q.marker)
	switch i, err := strconv.Atoi(index); {
	case isPlaceholder && index == rowAlias:
		return rowCall
	case isPlaceholder && err == nil && i >= 0 && i < len(q.calls):
		return q.calls[i]
	}
	return nil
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

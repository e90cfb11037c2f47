package dql

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/lca"
)

// definition is a call that defines a variable. Its placeholder stores the nodes that it is asked about
// in a variable of ours. A block of its own starts from that one, and so has its place in the order
// of the blocks. Dgraph gets the answers as the root of that block.
type definition struct {
	call *call
	from string
	// vertices are those that were last found in from.
	vertices []lca.Vertex
}

func (d *definition) placeholder() string { return "(func: uid(" + d.from + "))" }

// text still uses the variable from, as Dgraph demands.
func (d *definition) text() string {
	var targets []lca.Vertex
	for _, v := range d.vertices {
		targets = append(targets, d.call.targets(v)...)
	}
	if len(targets) == 0 {
		return "(func: uid(0x1)) @filter(uid(" + d.from + ") AND " + never + ")"
	}
	return "(func: uid(" + dgraphconn.JoinUIDs(dgraphconn.Distinct(targets)) + ")) @filter(uid(" + d.from + ") OR NOT uid(" + d.from + "))"
}

// completer adds to a text what its fields with calls need elsewhere in it.
type completer struct {
	*Query
	*outline
	isSelection bool
	// insertions holds the text to add at each offset.
	insertions map[int]string
	// required holds, for each step under @cascade, the calls that must have a value for its nodes.
	required map[*step][]*call
	size     int
}

// complete returns a text with the block of each definition and, under @cascade, with a condition on
// the parent of each call that may have no value. Dgraph then drops that parent itself, so counts,
// variables and the levels above follow.
func (q *Query) complete(text string, isSelection bool) (string, error) {
	if len(q.definitions) == 0 && !q.isUpsert && !strings.Contains(strings.ToLower(text), "cascade") {
		return text, nil
	}
	c := completer{Query: q, outline: newOutline(text), isSelection: isSelection, insertions: map[int]string{}, required: map[*step][]*call{}}
	for _, block := range c.blocks {
		if err := c.visit(block, block, block.children, block.cascade); err != nil {
			return "", err
		}
	}
	for _, call := range q.calls {
		if call.variable != "" && !call.isPlaced {
			return "", misplacedVariable(call)
		}
	}
	for s, calls := range c.required {
		tests := make([]string, len(calls))
		for i, call := range calls {
			tests[i] = q.addCondition(&condition{call: call, holds: call.hasValue})
		}
		if all := strings.Join(tests, "AND"); len(s.filters) == 0 {
			c.insertions[s.open] += " @filter(" + all + ") "
		} else {
			c.insertions[s.filters[0].start] += "(" + all + "AND "
			c.insertions[s.filters[0].end] = ")" + c.insertions[s.filters[0].end]
		}
	}
	var out strings.Builder
	var copied int
	for _, offset := range slices.Sorted(maps.Keys(c.insertions)) {
		out.WriteString(text[copied:offset] + c.insertions[offset])
		copied = offset
	}
	return out.String() + text[copied:], nil
}

// visit looks at some fields of a parent in a block, and all below them. They are under the given @cascade.
func (c *completer) visit(block, parent *step, fields []*step, cascade string) error {
	for _, s := range fields {
		var err error
		switch call := c.callAt(s.alias); {
		case c.size == maxSize:
			return errTooManyFields
		case s.isSpread && c.byFragment[s.name.text] != nil:
			c.size++
			err = c.visit(block, parent, c.byFragment[s.name.text].children, cascade)
		case call != nil && call != rowCall:
			err = c.place(block, parent, call, cascade)
		default:
			c.size++
			err = c.visit(block, s, s.children, cmp.Or(s.cascade, cascade))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *completer) place(block, parent *step, call *call, cascade string) error {
	name, d := call.name.text, c.definitions[call.variable]
	if !call.mayLackValue() {
		cascade = ""
	}
	switch {
	case d == nil && c.isUpsert && !c.isSelection:
		return invalid("in an upsert, %s must define a variable, as in p as lca.match(knows), or stand in a filter", name)
	case d != nil && (c.isSelection || block.recurses):
		return misplacedVariable(call)
	case cascade != "" && block.recurses:
		return invalid("%s cannot be under both @cascade and @recurse; write out the levels", name)
	case call.isPlaced && call.cascade != cascade:
		return invalid("the fragment with %s is used both with and without one @cascade; write it out in one place", name)
	case d != nil:
		c.insertions[block.end] += " " + call.variable + " as var" + d.placeholder() + " { uid } "
	}
	call.isPlaced, call.cascade = true, cascade
	if requires(cascade, name) && !slices.Contains(c.required[parent], call) {
		c.required[parent] = append(c.required[parent], call)
	}
	return nil
}

func misplacedVariable(c *call) error {
	return invalid("%s cannot define a variable in another call's selection or under @recurse; move it to a block of its own", c.name.text)
}

// requires reports whether a @cascade, which may list the fields that it needs, needs the one with a name.
func requires(cascade, name string) bool {
	_, list, hasList := strings.Cut(cascade, "(")
	for l := (lexer{src: list}); l.next().kind != end; {
		if listed := l.name(); listed == name || listed == "__all__" {
			return true
		}
	}
	return cascade != "" && !hasList
}

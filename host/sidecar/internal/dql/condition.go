package dql

import (
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// DQL has no literals for truth in a filter. These hold for every uid, and for none.
const (
	always = "(uid(0x1) OR NOT uid(0x1))"
	never  = "(uid(0x1) AND NOT uid(0x1))"
)

// condition is a test of an answer in a filter: a call, alone or as the first argument of one of
// Dgraph's functions. Dgraph gets a list of uids in its place.
type condition struct {
	call *call
	// function is Dgraph's, such as eq or has. It is empty if the call stands alone.
	function string
	operands []argument
	// holds tests a vertex whose answer the call has.
	holds func(lca.Vertex) bool
	// Each vertex that has been asked is in passed or in failed.
	asked          map[lca.Vertex]bool
	passed, failed []lca.Vertex
}

// addCondition returns the placeholder of a new condition.
func (q *Query) addCondition(c *condition) string {
	name := q.private + "c" + strconv.Itoa(len(q.conditions))
	q.conditions[name], c.asked = c, map[lca.Vertex]bool{}
	return " " + name + "() "
}

func (c *condition) record(v lca.Vertex) {
	switch {
	case c.asked[v]:
	case c.call.answers[v] != noAnswer && c.holds(v):
		c.passed = append(c.passed, v)
	default:
		c.failed = append(c.failed, v)
	}
	c.asked[v] = true
}

// text returns a filter that holds for the vertices that have passed and, if hopeful, for those that
// have not been asked.
func (c *condition) text(hopeful bool) string {
	switch {
	case hopeful && len(c.failed) > 0:
		return "(NOT uid(" + dgraphconn.JoinUIDs(c.failed) + "))"
	case hopeful:
		return always
	case len(c.passed) > 0:
		return "uid(" + dgraphconn.JoinUIDs(c.passed) + ")"
	}
	return never
}

// filter returns the rewritten text of the @filter whose "(" was the last token, in which each
// condition has become a placeholder.
func (p *parser) filter(s scope) (string, error) {
	open := p.last
	s.inFilter = true
	var out strings.Builder
	copied := open.start
	// groups counts the parentheses of AND, OR and NOT. Those of a function are skipped whole.
	for groups := 1; groups > 0; {
		t := p.next()
		switch {
		case t.kind == end:
			return "", p.invalidAt(open, "this parenthesis is never closed")
		case t.text == "(":
			groups++
		case t.text == ")":
			groups--
		case t.text == "{" || t.text == "}":
			return "", p.invalidAt(open, "this parenthesis is not closed before a brace")
		case t.kind != word || isOperator(t) || p.peek().text != "(":
		case p.atCondition():
			placeholder, err := p.condition(s)
			if err != nil {
				return "", err
			}
			out.WriteString(p.src[copied:t.start] + placeholder + lineBreaks(p.src[t.start:p.pos]))
			copied = p.pos
		default:
			p.next()
			if _, err := p.parentheses(s, t); err != nil {
				return "", err
			}
		}
	}
	return out.String() + p.src[copied:p.pos], nil
}

func isOperator(t token) bool { return t.is("and") || t.is("or") || t.is("not") }

// atCondition reports whether the last token names a call, or a function whose first argument is one.
func (l *lexer) atCondition() bool {
	ahead := *l
	ahead.next()
	ahead.next()
	return l.atCall() || ahead.atCall()
}

// condition reads the condition that begins at the last token, and returns its placeholder.
func (p *parser) condition(s scope) (placeholder string, err error) {
	c := &condition{}
	if !p.atCall() {
		c.function = strings.ToLower(p.last.text)
		p.next()
		p.next()
	}
	if c.call, err = p.call(s); err != nil {
		return "", err
	}
	c.call.condition = c
	for c.function != "" && !p.accept(")") {
		isSeparated := p.accept(",")
		p.accept("[")
		operand, ok := p.value()
		if p.accept("]"); !isSeparated || !ok {
			return "", p.invalidAt(p.last, "%.40s can be compared only with numbers, true, false and $variables", c.call.name.text)
		}
		c.operands = append(c.operands, operand)
	}
	return p.query.addCondition(c), nil
}

// comparisons are Dgraph's functions on a number, with how many operands each takes. Zero is any.
var comparisons = map[string]struct {
	operands int
	holds    func(n int, operands []int) bool
}{
	"eq":      {0, func(n int, to []int) bool { return slices.Contains(to, n) }},
	"lt":      {1, func(n int, to []int) bool { return n < to[0] }},
	"le":      {1, func(n int, to []int) bool { return n <= to[0] }},
	"gt":      {1, func(n int, to []int) bool { return n > to[0] }},
	"ge":      {1, func(n int, to []int) bool { return n >= to[0] }},
	"between": {2, func(n int, to []int) bool { return to[0] <= n && n <= to[1] }},
}

// bind sets the test. The call has been bound.
func (c *condition) bind(variable lookup) error {
	operands := make([]string, len(c.operands))
	for i, a := range c.operands {
		var err error
		if operands[i], err = a.resolve(variable); err != nil {
			return err
		}
	}
	name := c.call.name.text
	switch c.call.kind() {
	case problem.MemberAnswer:
		want := c.function == "" || slices.Equal(operands, []string{"true"})
		if c.function != "" && (c.function != "eq" || !want && !slices.Equal(operands, []string{"false"})) {
			return invalid("%s is a condition by itself; write @filter(%[1]s(knows)) or @filter(NOT %[1]s(knows))", name)
		}
		c.holds = func(v lca.Vertex) bool { return c.call.answers[v].Member == want }
	case problem.PartnerAnswer:
		if c.function != "has" || len(operands) > 0 {
			return invalid("a filter can test only whether %s gives a vertex; write @filter(has(%[1]s(knows)))", name)
		}
		c.holds = c.call.hasValue
	case problem.ColorAnswer:
		return c.bindComparison(operands)
	default:
		return invalid("%s cannot be tested in a filter; for one node of each cluster, filter by lca.mis with the same arguments", name)
	}
	return nil
}

func (c *condition) bindComparison(operands []string) error {
	comparison, known := comparisons[c.function]
	if !known || len(operands) == 0 || comparison.operands != 0 && comparison.operands != len(operands) {
		return invalid("%s gives a number; compare it by eq, lt, le, gt, ge or between, as in @filter(eq(%[1]s(knows), 3))", c.call.name.text)
	}
	numbers := make([]int, len(operands))
	for i, operand := range operands {
		var err error
		if numbers[i], err = strconv.Atoi(operand); err != nil {
			return invalid("%s can be compared only with a whole number, not %.40q", c.call.name.text, operand)
		}
	}
	c.holds = func(v lca.Vertex) bool { return comparison.holds(c.call.answers[v].Color, numbers) }
	return nil
}

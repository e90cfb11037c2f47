// Package dql gives DQL the lca functions.
//
// A call in a field is replaced by an aliased uid, and that field of Dgraph's reply is then filled
// with the answer. A call in a filter is answered first: smaller queries, the probes, list the nodes
// that reach the filter, and the uids of those that pass take the call's place. A call that
// defines a variable is answered first too, and a block with the answers' uids then defines that.
package dql

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/lca"
)

// Prefix begins the name of every function. Text without it calls none.
const Prefix = "lca."

// Limits bound a query that calls a function, and the work that it causes.
type Limits struct {
	// Nesting bounds the depth of braces, and of selections within selections.
	Nesting int
	// Calls bounds the calls written in the query.
	Calls int
	// Batch bounds the answers, summed over the calls.
	Batch int
	// Reply bounds, in bytes, what is read from Dgraph and what is made of it.
	Reply int
}

// Request is a query as a caller sent it.
type Request struct {
	Text string
	// The keys of Variables keep their "$".
	Variables map[string]string
	// IsUpsert says that mutations go with the query. All is then answered before it is sent, and it is sent once.
	IsUpsert bool
}

// Query is a query that calls at least one function. It serves one request: send Dgraph what
// [Query.Prepare] returns, and give the reply to [Query.Fill].
type Query struct {
	// rewritten is the query with a placeholder for each call.
	rewritten string
	limits    Limits
	calls     []*call
	// marker begins the alias of each field's placeholder, and private every other name that is added.
	// They are random, so that no predicate, facet or alias of the caller's can be mistaken for one.
	marker, private string
	// header and fragments are the parts of rewritten that a selection or a probe may refer to.
	header    string
	fragments []string
	variable  lookup
	isUpsert  bool

	// conditions holds the calls in filters, by the names of their placeholders, and definitions the calls
	// that define variables, by the names of those. If both are empty, plan is nil.
	conditions  map[string]*condition
	definitions map[string]*definition
	plan        *plan
	// pending holds the vertices at the placeholders of the replies that were read last.
	pending map[*call][]lca.Vertex
	// These count against the limits: the answers, the bytes of the replies, the selections that are
	// running within each other, and the calls of Prepare.
	answered, bytesRead, selecting, attempts int
}

// HasCall reports whether DQL or N-Quads text calls a function, in a proper place or not.
func HasCall(text string) bool {
	if !strings.Contains(text, Prefix) {
		return false
	}
	l, depth := lexer{src: text}, 0
	for t := l.next(); t.kind != end; t = l.next() {
		switch {
		case t.text == "{":
			depth++
		case t.text == "}":
			depth--
		case depth > 0 && l.atCall():
			return true
		}
	}
	return false
}

// dgraphArguments are the arguments of blocks and edges. They show that a name which begins like
// a function's is the user's own.
var dgraphArguments = []string{"func", "first", "offset", "after", "orderasc", "orderdesc"}

// atCall reports whether the last token is the name in a call.
func (l *lexer) atCall() bool {
	if l.last.kind != word || !strings.HasPrefix(l.last.text, Prefix) {
		return false
	}
	// In N-Quads, a blank node may have any name, and facets after it.
	if rest, ok := strings.CutSuffix(l.src[:l.last.start], "_:"); ok && (rest == "" || !beginsWord(rest[len(rest)-1])) {
		return false
	}
	ahead := *l
	return ahead.accept("(") && (!slices.Contains(dgraphArguments, ahead.next().text) || !ahead.accept(":"))
}

// Parse finds the calls in a query. It returns nil if there are none, whatever else the text
// holds. A call on predicates of the served graph takes the other options of that too.
func Parse(r Request, served dgraph.Options, limits Limits) (*Query, error) {
	if !HasCall(r.Text) {
		return nil, nil
	}
	random := "lca" + rand.Text()[:12]
	p := parser{
		lexer: lexer{src: r.Text},
		query: &Query{
			limits: limits, marker: random + "_", private: random + "x", isUpsert: r.IsUpsert,
			conditions: map[string]*condition{}, definitions: map[string]*definition{}, pending: map[*call][]lca.Vertex{},
		},
		variables: r.Variables,
		defaults:  map[string]string{},
	}
	if err := p.document(); err != nil {
		return nil, err
	}
	if err := p.checkSpreads(); err != nil {
		return nil, err
	}
	p.query.variable = p.variable
	for _, c := range p.query.calls {
		// Only now, since a fragment may precede the header that declares its variables.
		if err := c.bind(p.variable, served); err != nil {
			return nil, p.locate(c.name, err)
		}
	}
	var err error
	if p.query.rewritten, p.query.plan, err = p.query.newPlan(p.query.rewritten, false); err != nil {
		return nil, err
	}
	return p.query, nil
}

// RestoreNames returns an error of Dgraph's about the prepared query with the name of each function in place of
// its placeholder. The names need no escaping, so the error may be JSON.
func (q *Query) RestoreNames(message string) string {
	// Backwards, since one placeholder's alias may begin a later one's.
	for i, c := range slices.Backward(q.calls) {
		message = strings.ReplaceAll(message, q.marker+strconv.Itoa(i), c.name.text)
		message = strings.ReplaceAll(message, q.private+"s"+strconv.Itoa(i), c.name.text)
	}
	return message
}

type parser struct {
	lexer
	query               *Query
	variables, defaults map[string]string
	// callFragments names, for each call, the fragment in which it is written, if any.
	callFragments []string
	spreads       []spread
}

// spread is a use of a fragment.
type spread struct {
	scope
	at   token
	name string
}

// scope says where a block stands.
type scope struct {
	depth int
	// within names what rules out a call here, if anything does.
	within string
	// fragment names the fragment that the block is part of, if any.
	fragment string
	inFilter bool
}

func (p *parser) document() error {
	var out strings.Builder
	for copied := 0; ; {
		first := p.next()
		t, ahead := first, p.lexer
		for ; t.kind != end && t.text != "{"; t = p.next() {
			switch t.text {
			case "$":
				p.declaration()
			case "}":
				return p.invalidAt(t, "this brace closes nothing")
			}
		}
		if t.kind == end {
			p.query.rewritten = out.String() + p.src[copied:]
			return nil
		}
		head, inner := p.src[first.start:t.start], scope{depth: 1}
		switch first.text {
		case "fragment":
			ahead.next()
			inner.depth, inner.fragment = 2, ahead.name()
		case "query":
			p.query.header = head
		case "{":
		default:
			inner.within = fmt.Sprintf("%.20s", first.text)
		}
		body, err := p.block(inner)
		if err != nil {
			return err
		}
		if first.text == "fragment" {
			p.query.fragments = append(p.query.fragments, head+body)
		}
		out.WriteString(p.src[copied:t.start] + body)
		copied = p.pos
	}
}

// checkSpreads refuses a fragment that brings a call, itself or through others, to where none may stand.
func (p *parser) checkSpreads() error {
	uses := map[string][]spread{}
	for _, s := range p.spreads {
		uses[s.name] = append(uses[s.name], s)
	}
	for pending := p.callFragments; len(pending) > 0; pending = pending[1:] {
		for _, s := range uses[pending[0]] {
			if s.within != "" {
				return p.invalidAt(s.at, "the fragment %.40s calls an lca function, which cannot be used inside %s; use it in a field or a filter of a query block", s.name, s.within)
			}
			pending = append(pending, s.fragment)
		}
		delete(uses, pending[0])
	}
	return nil
}

// declaration notes the default in `$name: type = value`, whose "$" was the last token.
func (p *parser) declaration() {
	ahead := p.lexer
	name := ahead.next()
	if !ahead.accept(":") || ahead.next().kind != word || !ahead.accept("=") {
		return
	}
	if value, ok := ahead.literal(); ok {
		p.defaults["$"+name.text] = value
	}
}

// variable returns a variable's value. As in Dgraph, an empty one gives way to the default.
func (p *parser) variable(name string) (string, bool) {
	value, isSent := p.variables[name]
	fallback, hasDefault := p.defaults[name]
	return cmp.Or(value, fallback), isSent || hasDefault
}

// block returns the rewritten text of the block whose "{" was the last token.
func (p *parser) block(s scope) (string, error) {
	open := p.last
	if s.depth > p.query.limits.Nesting {
		return "", p.locate(open, tooLarge("the query is nested more than %d deep; flatten it", p.query.limits.Nesting))
	}
	var out strings.Builder
	copied, within := open.start, s.within
	for {
		before := p.last
		t := p.next()
		var (
			replacement string
			err         error
		)
		switch {
		case t.kind == end:
			err = p.invalidAt(open, "this brace is never closed")
		case t.text == "}":
			return out.String() + p.src[copied:p.pos], nil
		case t.text == "{":
			replacement, err = p.block(scope{depth: s.depth + 1, within: within, fragment: s.fragment})
			within = s.within
		case t.text == "(":
			replacement, err = p.parentheses(s, before)
		case t.text == "@" && p.peek().is("groupby"):
			within = "@groupby"
		case t.text == "@":
			replacement, err = p.directive(s)
		case s.depth == 1 && t.text == "shortest" && p.peek().text == "(":
			within = "shortest"
		case (t.kind == word || t.kind == iri) && before.text != "@":
			within = s.within
			replacement, err = p.field(s, before)
		}
		if err != nil {
			return "", err
		}
		if replacement != "" {
			out.WriteString(p.src[copied:t.start] + replacement)
			copied = p.pos
		}
	}
}

// directive returns the rewritten text of the @filter whose "@" was the last token, or "" if no filter
// begins there.
func (p *parser) directive(s scope) (string, error) {
	start, ahead := p.last.start, p.lexer
	if ahead.next(); ahead.atCall() {
		return "", p.invalidAt(ahead.last, "%.40s is not a directive; remove the @", ahead.last.text)
	}
	if !ahead.last.is("filter") || !ahead.accept("(") {
		return "", nil
	}
	p.lexer = ahead
	filter, err := p.filter(s)
	return p.src[start:ahead.last.start] + filter, err
}

// parentheses returns the rewritten arguments of one of Dgraph's own functions or directives, whose
// "(" was the last token. A call may stand there only in the filter of a counted edge.
func (p *parser) parentheses(s scope, owner token) (string, error) {
	open := p.last
	var out strings.Builder
	copied := open.start
	for depth := 1; depth > 0; {
		switch t := p.next(); {
		case t.kind == end:
			return "", p.invalidAt(open, "this parenthesis is never closed")
		case t.text == "(":
			depth++
		case t.text == ")":
			depth--
		case t.text == "{" || t.text == "}":
			return "", p.invalidAt(open, "this parenthesis is not closed before a brace")
		case t.text == "@" && owner.is("count") && depth == 1 && !s.inFilter:
			filter, err := p.directive(s)
			if err != nil {
				return "", err
			} else if filter != "" {
				out.WriteString(p.src[copied:t.start] + filter)
				copied = p.pos
			}
		case p.atCall():
			return "", p.invalidAt(t, "%.40s cannot be used inside %.40s(...); select it as a field, or test it in @filter", t.text, owner.text)
		}
	}
	return out.String() + p.src[copied:p.pos], nil
}

// lineBreaks returns those of a text that is replaced, so that Dgraph's errors point at the caller's lines.
func lineBreaks(text string) string { return strings.Repeat("\n", strings.Count(text, "\n")) }

func (p *parser) invalidAt(at token, format string, args ...any) error {
	return p.locate(at, invalid(format, args...))
}

func (p *parser) locate(at token, err error) error {
	before := p.src[:at.start]
	return fmt.Errorf("line %d column %d: %w", 1+strings.Count(before, "\n"), at.start-strings.LastIndexByte(before, '\n'), err)
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", lca.ErrInvalidOptions, fmt.Sprintf(format, args...))
}

func tooLarge(format string, args ...any) error {
	return fmt.Errorf("%w: %s", lca.ErrTooLarge, fmt.Sprintf(format, args...))
}

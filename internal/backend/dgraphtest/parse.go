package dgraphtest

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A selection is a block, or a field in one.
type selection struct {
	alias, name string
	// variable is bound to the uids that the field leads to.
	variable string
	// facet is the one facet that is asked for, and facetAlias its key in the reply.
	facet, facetAlias string
	// facetVariable is bound to the sum of the facet over the edges to each uid.
	facetVariable string
	facetFilter   *call
	// factors are those of a math block: a variable, and then numbers.
	factors         []string
	count, cascades bool
	arguments       map[string]call
	filter          *call
	children        []selection
}

// A call is a function and its arguments, with lists flattened. A plain value has no name.
type call struct {
	name      string
	arguments []string
	// operands are those of "and", "or" and "not".
	operands []*call
}

var tokenPattern = regexp.MustCompile(`#.*|"(?:[^"\\]|\\.)*"|<[^<>\s]*>|[$~]?[\w.]+|[^\s,]`)

// A parser reads the part of DQL that the double knows: blocks whose root is uid, has, type or eq,
// with first, after and offset; filters that join such functions and comparisons; aliases, counts and
// nesting; one facet of an edge, and filters on facets; variables, and their products; and schema queries.
// Once it has failed, it has no more tokens.
type parser struct {
	tokens []string
	vars   map[string]string
	// cascades says that the parser is below a @cascade.
	cascades bool
	err      error
}

func parse(query string, vars map[string]string) (blocks []selection, schema *selection, err error) {
	p := parser{vars: vars}
	p.tokens = slices.DeleteFunc(tokenPattern.FindAllString(query, -1), func(token string) bool { return token[0] == '#' })
	if p.peek() == "schema" {
		schema = new(p.selection())
	} else {
		if p.accept("query") {
			for p.err == nil && p.peek() != "{" {
				p.next()
			}
		}
		blocks = p.selections()
	}
	if len(p.tokens) > 0 {
		p.fail()
	}
	return blocks, schema, p.err
}

func (p *parser) fail() {
	if p.err == nil {
		p.err, p.tokens = refusal("the double cannot read the query at %q", p.peek()), nil
	}
}

func (p *parser) peek() string {
	if len(p.tokens) == 0 {
		return ""
	}
	return p.tokens[0]
}

func (p *parser) next() string {
	token := p.peek()
	if token == "" {
		p.fail()
	} else {
		p.tokens = p.tokens[1:]
	}
	return token
}

func (p *parser) accept(token string) bool { return p.peek() == token && p.next() != "" }

func (p *parser) expect(token string) {
	if !p.accept(token) {
		p.fail()
	}
}

// until reports whether more comes before the closing token, which it consumes.
func (p *parser) until(token string) bool { return p.err == nil && !p.accept(token) }

// word reads a name, a number, a string or a variable.
func (p *parser) word() string {
	if token := p.peek(); len(token) == 1 && strings.ContainsAny(token, `{}()[]<>:@~"`) {
		p.fail()
	}
	token := p.next()
	if value, ok := p.vars[token]; ok {
		return value
	}
	if text, err := strconv.Unquote(token); err == nil {
		return text
	}
	return strings.Trim(token, "<>")
}

func (p *parser) values() (values []string) {
	if !p.accept("[") {
		return []string{p.word()}
	}
	for p.until("]") {
		values = append(values, p.word())
	}
	return values
}

func (p *parser) call() call {
	c := call{arguments: p.values()}
	if len(c.arguments) == 1 && p.accept("(") {
		c = call{name: c.arguments[0]}
		for p.until(")") {
			c.arguments = append(c.arguments, p.values()...)
		}
	}
	return c
}

// filter reads tests that are joined by the given operators, of which the first binds least.
func (p *parser) filter(operators ...string) *call {
	switch {
	case len(operators) > 0:
		operands := []*call{p.filter(operators[1:]...)}
		for strings.EqualFold(p.peek(), operators[0]) {
			p.next()
			operands = append(operands, p.filter(operators[1:]...))
		}
		return &call{name: operators[0], operands: operands}
	case strings.EqualFold(p.peek(), "not"):
		p.next()
		return &call{name: "not", operands: []*call{p.filter()}}
	case p.accept("("):
		defer p.expect(")")
		return p.filter("or", "and")
	}
	return new(p.call())
}

func (p *parser) product() (factors []string) {
	if !p.accept("(") {
		return []string{p.word()}
	}
	for factors = p.product(); p.accept("*"); {
		factors = append(factors, p.product()...)
	}
	p.expect(")")
	return factors
}

func (p *parser) facets(s *selection) {
	if slices.Contains(p.tokens[:min(2, len(p.tokens))], "(") {
		s.facetFilter = p.filter("or", "and")
	} else if s.facet = p.word(); p.accept(":") {
		s.facetAlias, s.facet = s.facet, p.word()
	} else if p.accept("as") {
		s.facetVariable, s.facet = s.facet, p.word()
	}
}

func (p *parser) selections() (all []selection) {
	for p.expect("{"); p.until("}"); {
		all = append(all, p.selection())
	}
	return all
}

func (p *parser) selection() selection {
	s := selection{name: p.word(), cascades: p.cascades, arguments: map[string]call{}}
	if p.accept(":") {
		s.alias, s.name = s.name, p.word()
	}
	if p.accept("as") {
		s.variable, s.name = s.name, p.word()
	}
	if s.name == "count" && p.accept("(") {
		s.count, s.name = true, p.word()
		p.expect(")")
	}
	if isBlock := len(p.tokens) > 1 && p.tokens[1] == "func"; s.name == "math" && !isBlock {
		s.factors = p.product()
	}
	if p.accept("(") {
		for p.until(")") {
			name := p.word()
			p.expect(":")
			s.arguments[name] = p.call()
		}
	}
	for p.accept("@") {
		if p.accept("cascade") {
			s.cascades = true
			continue
		}
		if p.accept("facets") {
			p.expect("(")
			p.facets(&s)
		} else {
			p.expect("filter")
			p.expect("(")
			s.filter = p.filter("or", "and")
		}
		p.expect(")")
	}
	if p.peek() == "{" {
		outer := p.cascades
		p.cascades = s.cascades
		s.children, p.cascades = p.selections(), outer
	}
	return s
}

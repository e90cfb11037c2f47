package dql

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// maxArguments leaves room for every option and some fifty predicates.
const maxArguments = 64

type call struct {
	name      token
	arguments []argument
	field
	// condition is set if the call is in a filter.
	condition *condition

	// graph holds what the arguments and the service's URL say. The snapshot and the credentials are the caller's.
	graph dgraph.Options
	query lca.Query

	// answers holds what has been asked so far. rows holds the selection for each vertex that an answer
	// names, which is the zero node if Dgraph left the vertex out.
	answers map[lca.Vertex]*answer.Labelled
	rows    map[lca.Vertex]node
}

type argument struct {
	name       string // empty for a predicate
	value      string
	isVariable bool
}

// lookup returns the value of a $variable, and whether it has one.
type lookup func(name string) (string, bool)

func (a argument) resolve(variable lookup) (string, error) {
	if !a.isVariable {
		return a.value, nil
	}
	value, ok := variable(a.value)
	if !ok {
		return "", invalid("the variable %.40s has no value; send one or declare a default", a.value)
	}
	return value, nil
}

// name returns the name that begins at the last token. As in Dgraph, hyphens join words.
func (l *lexer) name() string {
	if l.last.kind == iri {
		return l.last.text[1 : len(l.last.text)-1]
	}
	start := l.last.start
	for {
		ahead := *l
		if !ahead.accept("-") || ahead.next().kind != word {
			return l.src[start:l.pos]
		}
		*l = ahead
	}
}

// number matches a decimal that ends an argument. One such as .5 or 1e+06 is several tokens.
var number = regexp.MustCompile(`^([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)[\s,)]`)

// literal takes a name, a number or a string.
func (l *lexer) literal() (string, bool) {
	l.skipBlank()
	if match := number.FindStringSubmatch(l.src[l.pos:]); match != nil {
		l.last = token{word, match[1], l.pos}
		l.pos += len(match[1])
		return match[1], true
	}
	sign := ""
	if l.accept("-") {
		sign = "-"
	}
	switch t := l.next(); t.kind {
	case word, iri:
		return sign + l.name(), true
	case quoted:
		value, err := strconv.Unquote(t.text)
		return sign + value, err == nil
	default:
		return "", false
	}
}

// call reads the name that was the last token, and its arguments.
func (p *parser) call(s scope) (*call, error) {
	c := &call{name: p.last, answers: map[lca.Vertex]*answer.Labelled{}, rows: map[lca.Vertex]node{}}
	switch {
	case s.within != "":
		return nil, p.invalidAt(c.name, "%.40s cannot be used inside %s; use it in a field or a filter of a query block", c.name.text, s.within)
	case len(p.query.calls) == p.query.limits.Calls:
		return nil, p.locate(c.name, tooLarge("the query has more than %d lca calls; split it", p.query.limits.Calls))
	}
	p.query.calls, p.callFragments = append(p.query.calls, c), append(p.callFragments, s.fragment)
	return c, p.callArguments(c)
}

// callArguments reads the parentheses that come next. The first ones give a call its key.
func (p *parser) callArguments(c *call) error {
	p.next()
	var written []string
	for more := !p.accept(")"); more; more = !p.accept(")") {
		if len(written) > 0 && !p.accept(",") {
			return p.invalidAt(p.peek(), "expected a comma or a closing parenthesis in %.40s", c.name.text)
		}
		if len(written) == maxArguments {
			return p.locate(c.name, tooLarge("%.40s has more than %d arguments", c.name.text, maxArguments))
		}
		a, ok := p.value()
		text := a.value
		if ok && !a.isVariable && p.accept(":") {
			name := a.value
			a, ok = p.value()
			a.name, text = name, name+": "+a.value
		}
		if !ok {
			return p.invalidAt(p.last, "expected a name, a number, a string or a $variable in %.40s", c.name.text)
		}
		c.arguments, written = append(c.arguments, a), append(written, text)
	}
	if c.key == "" {
		c.key = c.name.text + "(" + strings.Join(written, ", ") + ")"
	}
	return nil
}

func (p *parser) value() (argument, bool) {
	if p.accept("$") {
		name := p.next()
		return argument{value: "$" + name.text, isVariable: true}, name.kind == word
	}
	value, ok := p.literal()
	return argument{value: value}, ok
}

// functionNames lists the functions of the problems that keep accepts, or of all if it is nil.
func functionNames(keep func(problem.Spec) bool) string {
	names := problem.Names(keep)
	for i := range names {
		names[i] = Prefix + names[i]
	}
	return problem.Either(names)
}

func namesVertices(spec problem.Spec) bool { return spec.Answer.NamesVertices() }

// bind turns the arguments into a graph and a query. The service's own graph is served.
func (c *call) bind(variable lookup, served dgraph.Options) error {
	name := lca.Problem(strings.TrimPrefix(c.name.text, Prefix))
	if problem.KindOf(name) == "" {
		return invalid("no function is called %.40s; choose %s", c.name.text, functionNames(nil))
	}
	var options []lca.Option
	graph, seen := graphArguments{}, map[string]bool{}
	for _, a := range c.arguments {
		value, err := a.resolve(variable)
		if err != nil {
			return err
		}
		name := strings.ReplaceAll(a.name, "-", "_")
		described, isGraph := findGraphArgument(name)
		if seen[name] && !described.Repeats {
			return invalid("%s is given twice", name)
		}
		switch seen[name] = true; {
		case isGraph:
			err = graph.add(described.Name, value)
		case name == "first" || name == "offset":
			err = c.setPage(name, value)
		default:
			var o lca.Option
			if o, err = option.Parse(name, value); o == nil && err == nil {
				err = invalid("no argument is called %.40q; choose from %s, %s, first, offset", name, option.Names(), graphArgumentNames())
			}
			options = append(options, o)
		}
		if err != nil {
			return err
		}
	}
	if !seen[""] {
		return invalid("%s needs a predicate, as in %[1]s(knows)", c.name.text)
	}
	c.graph, c.query = graph.over(served), lca.NewQuery(name, options...)
	if _, err := ruleset.Of(c.graph.Scores); err != nil {
		return err
	}
	if err := cmp.Or(c.checkField(), c.query.Validate()); err != nil || c.condition == nil {
		return err
	}
	return c.condition.bind(variable)
}

func (c *call) kind() problem.Kind { return problem.KindOf(c.query.Problem) }

// batchKey is equal for calls that have the same answers.
func (c *call) batchKey() string {
	query, _ := json.Marshal(c.query) // A validated query holds nothing that JSON cannot.
	return string(query) + " " + c.graphKey()
}

func (c *call) graphKey() string { return fmt.Sprintf("%#v", c.graph) }

func (c *call) sameQuestion(other *call) bool { return c.batchKey() == other.batchKey() }

package dql

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/dgraph"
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
	// key names the field in the reply: the alias, or else the call itself.
	key string
	// selection is the rewritten block after the call, braces included, if it has one.
	selection string

	// condition is set if the call is in a filter.
	condition *condition

	// graph holds only what the arguments say. The snapshot and the credentials are the caller's.
	graph dgraph.Options
	query lca.Query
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
func (p *parser) call(s scope, alias string) (*call, error) {
	c := &call{name: p.last, key: alias}
	switch {
	case s.within != "":
		return nil, p.invalidAt(c.name, "%.40s cannot be used inside %s; use it in a field or a filter of a query block", c.name.text, s.within)
	case len(p.query.calls) == p.query.limits.Calls:
		return nil, p.locate(c.name, tooLarge("the query has more than %d lca calls; split it", p.query.limits.Calls))
	}
	p.query.calls, p.callFragments = append(p.query.calls, c), append(p.callFragments, s.fragment)
	return c, p.callArguments(c)
}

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

// bind turns the arguments into a graph and a query.
func (c *call) bind(variable lookup) error {
	name := lca.Problem(strings.TrimPrefix(c.name.text, Prefix))
	switch kind := problem.KindOf(name); {
	case kind == "":
		return invalid("no function is called %.40s; choose %s", c.name.text, functionNames(nil))
	case c.selection != "" && !kind.NamesVertices():
		return invalid("%s gives no vertex, so it takes no selection; remove that, or call %s", c.name.text, functionNames(namesVertices))
	}
	var options []lca.Option
	seen := map[string]bool{}
	for _, a := range c.arguments {
		value, err := a.resolve(variable)
		if err != nil {
			return err
		}
		name := strings.ReplaceAll(a.name, "-", "_")
		if seen[name] && name != "" && name != "inverse" {
			return invalid("%s is given twice", name)
		}
		seen[name] = true
		o, err := c.set(name, value)
		if err != nil {
			return err
		}
		if o != nil {
			options = append(options, o)
		}
	}
	if len(c.graph.Edges) == 0 {
		return invalid("%s needs a predicate, as in %[1]s(knows)", c.name.text)
	}
	if _, err := ruleset.Of(c.graph.Scores); err != nil {
		return err
	}
	c.query = lca.NewQuery(name, options...)
	if err := c.query.Validate(); err != nil || c.condition == nil {
		return err
	}
	return c.condition.bind(variable)
}

// set records an argument that describes the graph, and returns any other as an option.
func (c *call) set(name, value string) (lca.Option, error) {
	switch name {
	case "":
		c.graph.Edges = append(c.graph.Edges, value)
	case "inverse":
		c.graph.Inverses = append(c.graph.Inverses, value)
	case "type":
		c.graph.Type = value
	case "symmetric":
		if value != "true" && value != "false" {
			return nil, invalid("symmetric must be true or false, not %.40q", value)
		}
		c.graph.Symmetric = value == "true"
	default:
		return c.setOption(name, value)
	}
	return nil, nil
}

// setOption is set for the arguments that package option describes.
func (c *call) setOption(name, value string) (lca.Option, error) {
	known := []string{option.Names(), "inverse", "symmetric", "type"}
	for _, o := range option.Graphs(option.Dgraph) {
		switch {
		case name != o.Argument():
			known = append(known, o.Argument())
		case value == "":
			// Most likely a variable that was not filled in. To ignore it would answer another question.
			return nil, invalid("`%s` is empty; give it a value or leave it out", o.Name)
		default:
			*c.graph.Scores.Parameters()[o.Name] = value
			return nil, nil
		}
	}
	o, err := option.Parse(name, value)
	if o == nil {
		err = invalid("no argument is called %.40q; choose from %s", name, strings.Join(known, ", "))
	}
	return o, err
}

// batchKey is equal for calls that have the same answers.
func (c *call) batchKey() string {
	query, _ := json.Marshal(c.query) // A validated query holds nothing that JSON cannot.
	return string(query) + " " + c.graphKey()
}

func (c *call) graphKey() string { return fmt.Sprintf("%#v", c.graph) }

func (c *call) sameQuestion(other *call) bool { return c.batchKey() == other.batchKey() }

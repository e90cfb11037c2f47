package dql

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"

	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// field is what is written around a call that is not in a filter. A call that names vertices acts
// as an edge to them.
type field struct {
	// key names the field in the reply: the alias, or else the call itself. quotedKey is its JSON, less the quotes.
	key       string
	quotedKey []byte
	variable  string
	isCount   bool
	// isSilent says that the reply does not show the field: as in Dgraph, one that only defines a variable.
	isSilent bool

	// selection is the rewritten block after the call, braces included, and filter its @filter.
	selection, filter string
	// cascade is the @cascade that the field is under, once isPlaced is set.
	cascade  string
	isPlaced bool
	// A first of zero takes all.
	first, offset int

	// showsScore says that the call has @facets, in which facet and facetAlias may be named.
	showsScore        bool
	facet, facetAlias string
}

// fieldHead reads the alias, the variable and the "count(" that may precede a call, from the last token
// on. It reports whether the last token is then the name in a call.
func (l *lexer) fieldHead() (f field, isCall bool) {
	for (l.last.kind == word || l.last.kind == iri) && !l.atCall() && !f.isCount {
		first := l.last
		switch name := l.name(); {
		case f.key == "" && l.accept(":"):
			f.key = name
		case f.variable == "" && first.kind == word && l.peek().is("as"):
			l.next()
			f.variable = name
		case first.is("count") && l.accept("("):
			f.isCount = true
		default:
			return f, false
		}
		l.next()
	}
	return f, l.atCall()
}

// field returns the placeholder for the field with a call that begins at the last token, or "" if
// none begins there.
func (p *parser) field(s scope, before token) (string, error) {
	first, ahead := p.last, p.lexer
	head, isCall := ahead.fieldHead()
	if !isCall {
		// A name with hyphens is several tokens, none of which may be read again as a name.
		if name := p.name(); before.text == "." {
			p.spreads = append(p.spreads, spread{s, first, name})
		}
		if p.atCall() {
			return "", p.invalidAt(p.last, "%.40s follows a hyphen; remove that", p.last.text)
		}
		return "", nil
	}
	if p.lexer = ahead; s.depth < 2 && s.within == "" {
		return "", p.invalidAt(p.last, "%.40s is a field, not a block; put it inside one, such as q(func: uid(0x1)) { ... }", p.last.text)
	}
	index := strconv.Itoa(len(p.query.calls))
	c, err := p.call(s)
	if err != nil {
		return "", err
	}
	if c.variable, c.isCount = head.variable, head.isCount; c.isCount {
		c.key = "count(" + c.key + ")"
	}
	c.key = cmp.Or(head.key, c.key)
	c.quotedKey = quoteKey(c.key)
	if err := p.fieldTail(s, c); err != nil {
		return "", err
	}
	placeholder := " " + p.query.marker + index + ": "
	if c.variable != "" {
		d := &definition{call: c, from: p.query.private + "s" + index}
		if p.query.definitions[c.variable] != nil {
			return "", p.invalidAt(first, "the variable %.40s is defined twice; rename one", c.variable)
		}
		p.query.definitions[c.variable], c.isSilent = d, head.key == "" && c.selection == ""
		placeholder += d.from + " as "
	}
	return placeholder + "uid " + lineBreaks(p.src[first.start:p.pos]), nil
}

// fieldTail reads what follows a call's arguments, in any order.
func (p *parser) fieldTail(s scope, c *call) (err error) {
	inner := scope{depth: s.depth + 1, fragment: s.fragment}
	for inCount := c.isCount; err == nil; {
		switch t := p.peek(); {
		case t.text == "(":
			err = p.callArguments(c)
		case inCount && p.accept(")"):
			inCount = false
		case p.accept("@"):
			err = p.fieldDirective(inner, c)
		case !c.isCount && c.selection == "" && p.accept("{"):
			c.selection, err = p.block(inner)
		case inCount || t.text == "{":
			return p.invalidAt(t, "%.40s cannot be followed by %.40q here; remove that", c.name.text, t.text)
		default:
			if c.showsScore {
				c.selection = cmp.Or(c.selection, "{}")
			}
			return nil
		}
	}
	return err
}

// fieldDirective reads the directive whose "@" was the last token.
func (p *parser) fieldDirective(s scope, c *call) error {
	switch name := p.next(); {
	case name.is("filter") && c.filter == "" && p.accept("("):
		filter, err := p.filter(s)
		c.filter = " @filter" + filter
		return err
	case !name.is("facets") || c.showsScore || c.isCount:
		return p.invalidAt(name, "%.40s takes no directive but one @filter and one @facets; remove @%.40s", c.name.text, name.text)
	}
	if c.showsScore = true; !p.accept("(") {
		return nil
	}
	if c.facet, _ = p.literal(); p.accept(":") {
		c.facetAlias = c.facet
		c.facet, _ = p.literal()
	}
	if c.facet == "" || !p.accept(")") || c.facetAlias == "orderasc" || c.facetAlias == "orderdesc" {
		return p.invalidAt(p.last, "@facets can only show the score of %.40s; write @facets(score) or @facets(alias: score)", c.name.text)
	}
	return nil
}

func quoteKey(key string) []byte {
	quoted, _ := json.Marshal(key) // Every string has a JSON form.
	return quoted[1 : len(quoted)-1]
}

func (f *field) setPage(name, value string) error {
	n, err := strconv.ParseUint(value, 10, 31)
	if err != nil {
		return invalid("%s must be a whole number from 0, not %.40q", name, value)
	}
	if name == "first" {
		f.first = int(n)
	} else {
		f.offset = int(n)
	}
	return nil
}

// checkField refuses what is written around a call, if its answer does not allow that.
func (c *call) checkField() error {
	score := cmp.Or(c.graph.Scores.Weight, c.graph.Scores.Distance)
	actsAsEdge := c.selection+c.filter+c.variable != "" || c.isCount || c.first+c.offset > 0
	switch _, variables := variablesIn(c.filter); {
	case len(variables) > 0:
		return invalid("the filter of %s cannot use the variable %.40s; store the answers in a variable too, and filter a block that starts from that",
			c.name.text, variables[0])
	case actsAsEdge && !c.kind().NamesVertices():
		return invalid("%s gives no vertex, so it takes no selection, variable, count, filter or page; remove that, or call %s",
			c.name.text, functionNames(namesVertices))
	case c.isCount && c.variable != "":
		return invalid("the count of %s cannot be stored in a variable; give it an alias", c.name.text)
	case !c.showsScore:
	case c.kind() != problem.PartnerAnswer || score == "":
		return invalid("@facets shows the score of a pair; put it on lca.match with a `weight` or `distance`")
	case cmp.Or(c.facet, score) != score:
		return invalid("the score of %s is the facet %.40q, and @facets can show no other", c.name.text, score)
	default:
		c.facetAlias = cmp.Or(c.facetAlias, c.key+"|"+score)
	}
	return nil
}

// targets returns the vertices to which the field leads from a vertex that has been loaded.
func (c *call) targets(v lca.Vertex) []lca.Vertex {
	targets := c.answers[v].Vertices()
	if c.selection+c.filter != "" {
		targets = slices.DeleteFunc(slices.Clone(targets), func(u lca.Vertex) bool { return c.rows[u].raw == nil })
	}
	if targets = targets[min(c.offset, len(targets)):]; c.first > 0 {
		targets = targets[:min(c.first, len(targets))]
	}
	return targets
}

// hasValue reports whether a node that has been loaded has the field.
func (c *call) hasValue(v lca.Vertex) bool {
	return c.isCount || c.answers[v] != noAnswer && (!c.kind().NamesVertices() || len(c.targets(v)) > 0)
}

// mayLackValue is false if hasValue holds for every node.
func (c *call) mayLackValue() bool {
	isPart := len(c.graph.Types) > 0 || c.graph.Key != "" || c.graph.Scores.VertexWhere != ""
	return !c.isCount && (isPart || c.kind() == problem.PartnerAnswer || c.selection+c.filter != "" || c.offset > 0)
}

// withScore adds the pair's score to a partner's row, if the call shows it and the pair has one.
func (c *call) withScore(row node, a answer.Labelled) node {
	byDecisionAlone := a.Weight == 0 && c.graph.Scores.Same != ""
	if c.showsScore && !byDecisionAlone {
		row.children = append(slices.Clip(row.children), node{key: quoteKey(c.facetAlias), raw: answer.AppendWeight(nil, a.Weight)})
	}
	return row
}

package dql

import "slices"

// outline is the structure of a rewritten query, as far as it decides which nodes reach a filter.
// Its spans are offsets into src, whose braces and parentheses are known to be balanced.
type outline struct {
	src    string
	blocks []*step
	// byFragment holds the fields of each fragment as the children of a step.
	byFragment map[string]*step
	// end is the offset of the brace that closes the query.
	end int
}

// step is a block, or a field in one.
type step struct {
	// name is a block's name or a field's predicate. A fragment's use has isSpread, and the fragment's name.
	name     token
	isSpread bool
	// isFunction says that the field is one of Dgraph's functions, and not a predicate.
	isFunction bool
	// variable is the one that the step's nodes are stored in, if any.
	alias, variable string
	// open is where the brace before the children stands, and end where the step's last token ends.
	open, end int

	arguments []keyword
	filters   []span
	// facetFilters are the @facets directives that drop edges.
	facetFilters []span
	// sorted says that the nodes are not in uid order, or may not be.
	sorted, recurses, inCount bool
	// cascade is the text of the @cascade directive, if there is one.
	cascade string

	children []*step
	// defines and uses hold the variables of this step, without those of its children.
	defines, uses []string
}

type span struct{ start, end int }

// keyword is an argument of a block or an edge, such as `first: 20`.
type keyword struct {
	name string
	span
}

func (o *outline) text(s span) string { return o.src[s.start:s.end] }

func newOutline(text string) *outline {
	o := &outline{src: text, byFragment: map[string]*step{}}
	l := &lexer{src: text}
	for fragment := ""; ; {
		switch t := l.next(); {
		case t.kind == end:
			return o
		case t.text == "(":
			l.skipGroup()
		case t.text == "query":
			if l.peek().kind == word {
				l.next() // Its name may be a keyword.
			}
		case t.text == "fragment" && fragment == "":
			l.next()
			fragment = l.name()
		case t.text == "{" && fragment != "":
			o.byFragment[fragment], fragment = &step{children: l.steps(false)}, ""
		case t.text == "{":
			o.blocks = append(o.blocks, l.steps(true)...)
			o.end = l.last.start
		}
	}
}

// skipGroup skips to the parenthesis that closes the one that was the last token, and returns the
// span of both and what is between.
func (l *lexer) skipGroup() span {
	start := l.last.start
	for depth := 1; depth > 0 && l.next().kind != end; {
		switch l.last.text {
		case "(":
			depth++
		case ")":
			depth--
		}
	}
	return span{start, l.pos}
}

// steps reads up to the brace that closes the one that was the last token. As in Dgraph, arguments,
// directives and children belong to the last name before them, in whatever order they come. Blocks
// may have any name, such as count or val.
func (l *lexer) steps(areBlocks bool) (steps []*step) {
	current := &step{}
	var alias, variable string
	var inCount bool
	for {
		var periods int
		for l.accept(".") {
			periods++
		}
		switch t := l.next(); {
		case t.kind == end || t.text == "}":
			return steps
		case t.text == "{":
			current.open = t.start
			current.children = append(current.children, l.steps(false)...)
		case t.text == "(":
			l.arguments(current)
		case t.text == "@":
			l.directive(current)
		case t.kind != word && t.kind != iri:
			continue
		case periods >= len("..."):
			t.text = l.name()
			steps = append(steps, &step{name: t, isSpread: true})
			continue
		case !areBlocks && t.is("count") && l.accept("("):
			inCount = true
			continue
		default:
			name := l.name()
			t.text = l.src[t.start:l.pos]
			if l.peek().is("as") {
				l.next()
				variable = name
				continue
			} else if l.accept(":") {
				alias = name
				continue
			}
			current = &step{name: t, alias: alias, variable: variable, inCount: inCount, isFunction: !areBlocks && isFunction(t)}
			if variable != "" {
				current.defines = []string{variable}
			}
			steps, alias, variable, inCount = append(steps, current), "", "", false
		}
		current.end = l.pos
	}
}

// pageArguments are the arguments, besides func, that leave the nodes in uid order.
var pageArguments = []string{"first", "offset", "after"}

// arguments reads the parentheses that follow a step's name, of which "(" was the last token.
func (l *lexer) arguments(s *step) {
	inner := *l
	group := l.skipGroup()
	if s.isFunction {
		s.noteVariables(s.name.text + l.src[group.start:group.end])
		return
	}
	s.noteVariables(l.src[group.start:group.end])
	for inner.last.text != ")" && inner.next().kind != end && inner.last.text != ")" {
		argument := keyword{inner.last.text, span{inner.last.start, inner.pos}}
		for t := inner.next(); t.kind != end && t.text != "," && t.text != ")"; t = inner.next() {
			if t.text == "(" {
				inner.skipGroup()
			}
			argument.end = inner.pos
		}
		s.arguments = append(s.arguments, argument)
		s.sorted = s.sorted || argument.name != "func" && !slices.Contains(pageArguments, argument.name)
	}
}

func isFunction(name token) bool {
	return slices.ContainsFunc([]string{"expand", "val", "math", "checkpwd", "uid"}, name.is)
}

// directive reads what follows the "@" that was the last token, which may also be a language.
func (l *lexer) directive(s *step) {
	start, name := l.last.start, l.peek()
	if name.kind != word {
		return
	}
	l.next()
	if s.recurses = s.recurses || name.is("recurse"); name.is("cascade") {
		defer func() { s.cascade = l.src[start:l.pos] }()
	}
	if !slices.ContainsFunc([]string{"filter", "facets", "cascade", "recurse", "groupby"}, name.is) || !l.accept("(") {
		return
	}
	inner := *l
	group := l.skipGroup()
	s.noteVariables(l.src[group.start:group.end])
	if name.is("filter") {
		s.filters = append(s.filters, group)
	}
	for name.is("facets") && inner.pos < group.end {
		switch t := inner.next(); {
		case t.text == "(":
			s.facetFilters = append(s.facetFilters, span{start, group.end})
			return
		case t.is("orderasc") || t.is("orderdesc"):
			s.sorted = true
		}
	}
}

func (s *step) noteVariables(text string) {
	defines, uses := variablesIn(text)
	s.defines, s.uses = append(s.defines, defines...), append(s.uses, uses...)
}

// variablesIn finds the variables that arguments or a directive define, and the names that they use
// where a variable may stand.
func variablesIn(text string) (defines, uses []string) {
	l := lexer{src: text}
	for t := l.next(); t.kind != end; t = l.next() {
		switch {
		case t.kind != word:
		case l.peek().is("as"):
			defines = append(defines, t.text)
		case slices.ContainsFunc([]string{"uid", "val", "len", "math"}, t.is) && l.accept("("):
			inner := l
			for group := l.skipGroup(); inner.pos < group.end; {
				if before := inner.last; inner.next().kind == word && before.text != "$" && !isDigit(inner.last.text[0]) && inner.peek().text != "(" {
					name := inner.last.text
					if !t.is("math") {
						name = inner.name()
					}
					uses = append(uses, name)
				}
			}
		}
	}
	return defines, uses
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// walk calls visit for a step and all below it, and for the fields of each fragment once.
func (o *outline) walk(s *step, visit func(*step)) {
	seen := map[*step]bool{}
	for pending := []*step{s}; len(pending) > 0; pending = pending[1:] {
		s := pending[0]
		if s.isSpread {
			s = o.byFragment[s.name.text]
		}
		if s != nil && !seen[s] {
			seen[s] = true
			visit(s)
			pending = append(pending, s.children...)
		}
	}
}

// filter is a @filter, as the tests that AND, OR and NOT join.
type filter struct {
	span
	tests      []test
	conditions []*condition
	// isConjunction says that every test must hold, or must fail if it is negated.
	isConjunction bool
}

// test is one function in a filter.
type test struct {
	span
	// negated says that an odd number of NOTs apply to it.
	negated bool
	// condition is nil for a function of Dgraph's.
	condition *condition
	// usesOwn says that it uses a variable of the block that it is in.
	usesOwn bool
}

// readFilter reads a filter. It reports false unless operands and operators alternate, since Dgraph
// accepts more, such as `a AND NOT NOT b`, and gives it a meaning of its own.
func (o *outline) readFilter(at span, conditions map[string]*condition) (f filter, ok bool) {
	f = filter{span: at, isConjunction: true}
	l := lexer{src: o.src[:at.end], pos: at.start}
	// negations holds, for each group that is open, whether it is negated.
	negations := []bool{false}
	for wantsOperand, not := true, false; l.next().kind != end; {
		t, negated := l.last, negations[len(negations)-1] != not
		switch {
		case !wantsOperand && (t.is("and") || t.is("or")):
			wantsOperand, f.isConjunction = true, f.isConjunction && t.is("and") != negated
		case !wantsOperand && t.text == ")":
			negations = negations[:len(negations)-1]
		case wantsOperand && t.is("not") && !not:
			not = true
		case wantsOperand && t.text == "(":
			negations, not = append(negations, negated), false
		case wantsOperand && t.kind == word && !isOperator(t) && l.accept("("):
			c := conditions[t.text]
			f.tests = append(f.tests, test{span: span{t.start, l.skipGroup().end}, negated: negated, condition: c})
			if c != nil {
				f.conditions = append(f.conditions, c)
			}
			wantsOperand, not = false, false
		default:
			return f, t.text == ")" && len(f.tests) == 0
		}
	}
	return f, true
}

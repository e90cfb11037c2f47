package dql

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// probe returns a query for the nodes at a site that may pass its filter and are not known to. If
// first is not zero, it looks only at that many of each list.
func (p *plan) probe(s *site, first int) string {
	candidates := p.candidates(s, p.private+"q", "", first)
	if len(s.inputs) == 0 {
		return p.header + "{ " + candidates + " }"
	}
	_, used := variablesIn(candidates)
	var blocks string
	var defined []string
	for _, input := range s.inputs {
		// Nothing is output of a block called var, but a shortest path needs its name.
		name := "var"
		if input.name.is("shortest") {
			name = input.name.text
		}
		if input.variable != "" {
			name = input.variable + " as " + name
		}
		blocks += name + p.src[input.name.start+len(input.name.text):input.end] + "\n"
		defined, used = append(defined, p.defines[input]...), append(used, p.uses[input]...)
	}
	// Dgraph refuses a variable that is not used.
	if unused := slices.DeleteFunc(defined, func(name string) bool { return slices.Contains(used, name) }); len(unused) > 0 {
		blocks += "var(func: uid(0x1)) @filter(uid(" + strings.Join(unused, ", ") + ")) { uid }\n"
	}
	return p.withUIDs(p.header + "{ " + blocks + candidates + " }\n" + strings.Join(p.fragments, "\n"))
}

// final returns the text with uids in place of its conditions. For each site that other nodes may
// reach this time, it has a block that lists the candidates again.
func (p *plan) final() string {
	var checks string
	var roots []*step // the sorted ones that need a variable
	for i, s := range p.sites {
		if !s.unsteady {
			continue
		}
		var variable string
		if root := s.path[0].step; s.sortedRoot() {
			if variable = cmp.Or(root.variable, p.rootVariable(root)); root.variable == "" && !slices.Contains(roots, root) {
				roots = append(roots, root)
			}
		}
		checks += " " + p.candidates(s, p.checkName(i), variable, s.page)
	}
	text := p.src[:p.end] + checks + p.src[p.end:]
	for _, root := range slices.Backward(p.blocks) {
		if slices.Contains(roots, root) {
			text = text[:root.name.start] + " " + p.rootVariable(root) + " as " + text[root.name.start:]
		}
	}
	return p.withUIDs(text)
}

func (p *plan) rootVariable(root *step) string {
	return p.private + "r" + strconv.Itoa(root.name.start)
}

func (p *plan) checkName(site int) string { return p.private + "q" + strconv.Itoa(site) }

// withUIDs replaces each condition in a text by the vertices that have passed it, and the root of each
// definition by the answers.
func (q *Query) withUIDs(text string) string {
	var pairs []string
	for name, c := range q.conditions {
		if placeholder := name + "()"; strings.Contains(text, placeholder) {
			pairs = append(pairs, placeholder, c.text(false))
		}
	}
	for _, d := range q.definitions {
		if placeholder := d.placeholder(); strings.Contains(text, placeholder) {
			pairs = append(pairs, placeholder, d.text())
		}
	}
	return strings.NewReplacer(pairs...).Replace(text)
}

// candidates returns the blocks of a probe, of which the one with the given name has the result.
// One more than the limit shows that there are too many.
func (p *plan) candidates(s *site, name, rootVariable string, first int) string {
	most := min(p.limits.Batch, maxPage) + 1
	if s.definition != nil {
		return fmt.Sprintf("%s(func: uid(%s), first: %d) { uid }", name, s.definition.from, most)
	}
	var undecided string
	if last := s.last(); !last.filter.isConjunction {
		undecided = " @filter(NOT " + p.bound(last, false, true) + ")"
	}
	return fmt.Sprintf("%s %s(func: uid(%[2]sv), first: %d)%s { uid }",
		p.chain(s, name+"v", rootVariable, first), name, most, undecided)
}

// chain returns a block that follows a site's path, and stores in a variable the nodes that may pass
// the filter at its end. If rootVariable is set, the path begins at the nodes in that one.
func (p *plan) chain(s *site, variable, rootVariable string, first int) string {
	var b strings.Builder
	for i, l := range s.path {
		isLast, name := i == len(s.path)-1, l.name.text
		if i == 0 && rootVariable != "" {
			b.WriteString("var(func: uid(" + rootVariable + ")) { ")
			continue
		} else if i == 0 {
			name = "var"
		}
		var arguments []string
		for _, a := range l.arguments {
			if a.name == "func" || a.name == "after" || l.paged && !isLast {
				arguments = append(arguments, p.text(a.span))
			}
		}
		if isLast {
			name = variable + " as " + name
			if first > 0 {
				arguments = append(arguments, "first: "+strconv.Itoa(first))
			}
		}
		b.WriteString(name)
		if len(arguments) > 0 {
			b.WriteString("(" + strings.Join(arguments, ", ") + ")")
		}
		for _, facets := range l.facetFilters {
			b.WriteString(" " + p.text(facets))
		}
		passesAll := isLast && len(l.filter.tests) == 1 && len(l.filter.conditions[0].asked) == 0 && p.scansExactly(l.step)
		if len(l.filter.tests) > 0 && !passesAll {
			b.WriteString(" @filter" + p.bound(l, true, isLast))
		}
		b.WriteString(" { ")
	}
	return b.String() + "uid" + strings.Repeat(" }", len(s.path))
}

// scansExactly reports whether a step is a block with has or type at its root. Without a filter, Dgraph
// stops its scan at first. For other functions it may check the values only after that, and come up short.
func (p *plan) scansExactly(s *step) bool {
	return slices.ContainsFunc(s.arguments, func(a keyword) bool {
		l := lexer{src: p.text(a.span)}
		return l.accept("func") && l.accept(":") && (l.accept("has") || l.accept("type"))
	})
}

// bound returns a level's filter, in its parentheses, with every test that is still open set to what
// lets the most nodes pass, or the fewest. The conditions are open for the nodes not yet asked if
// unsettled is set. Nothing is simplified, since access control drops hidden tests from where they stand.
func (p *plan) bound(l level, most, unsettled bool) string {
	var b strings.Builder
	copied := l.filter.start
	for _, t := range l.filter.tests {
		text, hopeful := p.text(t.span), most != t.negated
		switch {
		case t.condition != nil:
			text = t.condition.text(unsettled && hopeful)
		case !t.usesOwn:
		case hopeful:
			text = always
		default:
			text = never
		}
		b.WriteString(p.src[copied:t.start] + text)
		copied = t.end
	}
	return b.String() + p.src[copied:l.filter.end]
}

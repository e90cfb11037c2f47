package dql

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const (
	// maxSize bounds the fields of a query with conditions and the variables in them, with those of a
	// fragment counted for each block that uses it.
	maxSize = 10_000
	// maxPage leaves room for looking ahead within the 32 bits of Dgraph's first.
	maxPage = 1 << 28
)

var errTooManyFields = tooLarge("a query with an lca filter, variable or @cascade may have %d fields and variables; split it", maxSize)

// plan says how to find the nodes that reach each filter with a condition, in one text.
type plan struct {
	*Query
	*outline
	// sites is in an order in which each depends only on those before it.
	sites []*site
	// defines and uses hold the variables of each block, and definedBy the block of each variable.
	defines, uses map[*step][]string
	definedBy     map[string]*step
	// leads says whether a filter with a condition is at or below a step.
	leads map[*step]bool
	// ordered holds the blocks whose sites are listed. It is false while their inputs are being listed.
	ordered map[*step]bool
}

// site is a filter with a condition, at one place in a query. One in a fragment has a site for each use.
//
// The levels of its path give a superset of the nodes that reach it in the real query. They leave out
// what could hide one: @cascade, a sorted page of an edge, and any test that needs a variable of the
// site's own block.
type site struct {
	// path leads from a block to the step with the filter.
	path []level
	// inputs are the other blocks whose variables the path needs, directly or not.
	inputs []*step
	// page is how many nodes of each list must pass, from the lowest uid on, for the rest not to
	// matter. It is zero if all matter.
	page int
	// unsteady says that other nodes can reach the site when the query runs again at the same snapshot.
	// Dgraph races two sorts, which order equal values differently.
	unsteady bool
	// definition is set if the site is no filter, but the block that defines a call's variable.
	definition *definition
}

// level is a step on a site's path.
type level struct {
	*step
	filter filter
	// paged says that first and offset pick the same nodes here as in the real query.
	paged bool
}

func (s *site) last() level { return s.path[len(s.path)-1] }

// String names the site in an error.
func (s *site) String() string {
	if s.definition != nil {
		return fmt.Sprintf("the variable %.40s", s.definition.call.variable)
	}
	return fmt.Sprintf("the filter of %.40s", s.last().name.text)
}

// sortedRoot reports whether the site is below a page of sorted nodes.
func (s *site) sortedRoot() bool { return len(s.path) > 1 && s.path[0].paged && s.path[0].sorted }

// newPlan completes a text, which is the query's own or that of a selection, and finds its sites. The
// plan is nil if the query has no conditions and defines no variables.
func (q *Query) newPlan(text string, isSelection bool) (string, *plan, error) {
	text, err := q.complete(text, isSelection)
	if err != nil || len(q.conditions)+len(q.definitions) == 0 {
		return text, nil, err
	}
	p := &plan{
		Query: q, outline: newOutline(text), defines: map[*step][]string{}, uses: map[*step][]string{},
		definedBy: map[string]*step{}, leads: map[*step]bool{}, ordered: map[*step]bool{},
	}
	if err := p.addBlocks(); err != nil {
		return "", nil, err
	}
	if q.isUpsert && p.isUnsteady() {
		return "", nil, invalid("in an upsert, no sort or shortest path may choose the nodes that an lca function is asked about, " +
			"since ties can fall differently each time; query their uids first, in the same transaction")
	}
	return text, p, nil
}

func (p *plan) isUnsteady() bool {
	return slices.ContainsFunc(p.sites, func(s *site) bool { return s.unsteady })
}

func (p *plan) addBlocks() error {
	var size int
	for _, block := range p.blocks {
		p.walk(block, func(s *step) {
			size += 1 + len(s.defines) + len(s.uses)
			p.defines[block], p.uses[block] = append(p.defines[block], s.defines...), append(p.uses[block], s.uses...)
		})
		if size > maxSize {
			return errTooManyFields
		}
		for _, name := range p.defines[block] {
			p.definedBy[name] = block
		}
	}
	for _, block := range p.blocks {
		if err := p.addBlock(block); err != nil {
			return err
		}
	}
	return nil
}

// addBlock lists a block's sites, after those of the blocks whose variables it uses.
func (p *plan) addBlock(block *step) error {
	if done, begun := p.ordered[block]; done {
		return nil
	} else if begun {
		return invalid("the variables of the block %.40s depend on themselves; break the cycle", block.name.text)
	}
	p.ordered[block] = false
	for _, name := range p.uses[block] {
		if input := p.definedBy[name]; input != nil && input != block {
			if err := p.addBlock(input); err != nil {
				return err
			}
		}
	}
	p.ordered[block] = true
	if d := p.definitions[block.variable]; d != nil && slices.Contains(block.uses, d.from) {
		s := &site{path: []level{{step: block}}, definition: d}
		p.findInputs(s, block.uses)
		p.sites = append(p.sites, s)
	}
	return p.addSites(nil, block, 0)
}

// addSites lists the sites at and below a step, to which path leads through the given number of
// steps and fragments.
func (p *plan) addSites(path []*step, s *step, depth int) error {
	switch {
	case !p.leadsToCondition(s):
		return nil
	case depth > 2*p.limits.Nesting:
		return tooLarge("a filter with an lca function is nested more than %d deep; check for a fragment that uses itself", p.limits.Nesting)
	case s.isSpread:
		s = p.byFragment[s.name.text]
	default:
		path = append(slices.Clip(path), s)
	}
	if p.hasCondition(s) {
		if len(p.sites) >= p.limits.Calls {
			return tooLarge("the query uses more than %d filters with lca functions; split it", p.limits.Calls)
		}
		site, err := p.newSite(path)
		if err != nil {
			return err
		}
		p.sites = append(p.sites, site)
	}
	for _, child := range s.children {
		if err := p.addSites(path, child, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func (p *plan) hasCondition(s *step) bool {
	return slices.ContainsFunc(s.filters, func(f span) bool { return strings.Contains(p.text(f), p.private) })
}

func (p *plan) leadsToCondition(s *step) bool {
	if s.isSpread {
		if s = p.byFragment[s.name.text]; s == nil {
			return false
		}
	}
	leads, known := p.leads[s]
	if !known {
		// A cycle of fragments leads to one only from some step that is not on the cycle.
		p.leads[s] = false
		leads = p.hasCondition(s) || slices.ContainsFunc(s.children, p.leadsToCondition)
		p.leads[s] = leads
	}
	return leads
}

func (p *plan) newSite(path []*step) (*site, error) {
	block, site := path[0], &site{}
	isOwn := func(name string) bool { return p.definedBy[name] == block }
	usesOwn := func(s span) bool {
		_, uses := variablesIn(p.text(s))
		return slices.ContainsFunc(uses, isOwn)
	}
	var cascades bool
	for i, s := range path {
		l, err := p.newLevel(s, i > 0 && block.recurses, i > 0)
		if err != nil {
			return nil, err
		}
		cascades = cascades || s.cascade != ""
		l.paged = !cascades && (i == 0 || !s.sorted) && !slices.ContainsFunc(s.arguments, func(a keyword) bool { return usesOwn(a.span) })
		for j, t := range l.filter.tests {
			if usesOwn(t.span) {
				l.filter.tests[j].usesOwn, l.paged = true, false
			}
		}
		site.path = append(site.path, l)
	}
	if last := site.last(); last.paged && !last.sorted && !last.inCount {
		site.page = p.pageEnd(last.step)
	}
	_, needed := variablesIn(p.chain(site, "", "", 0))
	p.findInputs(site, needed)
	return site, nil
}

// findInputs sets the inputs of a site that needs the given variables.
func (p *plan) findInputs(s *site, needed []string) {
	s.unsteady = s.sortedRoot()
	for needed = slices.Clone(needed); len(needed) > 0; needed = needed[1:] {
		if input := p.definedBy[needed[0]]; input != nil && input != s.path[0].step && !slices.Contains(s.inputs, input) {
			s.inputs, needed = append(s.inputs, input), append(needed, p.uses[input]...)
			p.walk(input, func(below *step) { s.unsteady = s.unsteady || below.sorted })
		}
	}
	slices.SortFunc(s.inputs, func(a, b *step) int { return a.name.start - b.name.start })
}

func (p *plan) newLevel(s *step, inRecursion, isEdge bool) (level, error) {
	l, ok := level{step: s}, len(s.filters) <= 1
	if ok && len(s.filters) == 1 {
		l.filter, ok = p.readFilter(s.filters[0], p.conditions)
	}
	switch {
	case inRecursion:
		return l, invalid("an lca function cannot filter the edge %.40s inside @recurse; filter the root, or write out the levels", s.name.text)
	case s.isFunction, !isEdge && s.name.is("shortest"):
		return l, invalid("an lca function cannot filter at or below %.40s; put the filter on a block's root, or on a predicate", s.name.text)
	case !ok:
		return l, invalid("the filter of %.40s cannot be read; write one @filter, with AND or OR between its tests and at most one NOT before each", s.name.text)
	}
	return l, nil
}

// pageEnd returns offset plus first, or zero unless a step has both as Dgraph reads a page from the
// start of a list. A negative first counts from the end.
func (p *plan) pageEnd(s *step) int {
	numbers := map[string]int64{}
	for _, a := range s.arguments {
		if a.name != "first" && a.name != "offset" {
			continue
		}
		reader := parser{lexer: lexer{src: p.text(a.span)}}
		reader.next()
		reader.next()
		value, _ := reader.value()
		text, _ := value.resolve(p.variable)
		n, err := strconv.ParseInt(text, 0, 32)
		if _, repeated := numbers[a.name]; repeated || err != nil || n < 0 {
			return 0
		}
		numbers[a.name] = n
	}
	if end := numbers["offset"] + numbers["first"]; numbers["first"] > 0 && end <= maxPage {
		return int(end)
	}
	return 0
}

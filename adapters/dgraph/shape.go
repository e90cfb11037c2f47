package dgraph

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/lca"
)

// A link is a predicate that makes a node a vertex, and is guarded against vanishing. Most are one
// direction of an edge predicate, and a vertex's list is the union of those.
type link struct {
	predicate string // with a leading "~" for a reverse
	alias     string // its key in a reply
	role      role
	opposite  int // the link that holds the same edges from their other end; a scalar's is itself
	// storedTwice says that the opposite link is written by the application, not kept by @reverse.
	storedTwice bool
}

// A role is what a link holds, by the name of its option.
type role string

const (
	edgeRole      role = "edge"
	sameRole           = role(lca.Same)
	differentRole      = role(lca.Different)
	priorityRole  role = "priority"
	sourceRole    role = "source"
)

func (l link) isReverse() bool { return strings.HasPrefix(l.predicate, "~") }
func (l link) isScalar() bool  { return l.role == priorityRole || l.role == sourceRole }

// The keys in a reply, besides the aliases of the edges and the decisions.
const (
	weightAlias   = "w"
	priorityAlias = "p"
	sourceAlias   = "s"
	copiesBlock   = "c"
)

// shape is which part of the database is the graph. Its names have been validated. They and the quoted
// values of `where` are the only text of a user's that is written into a query: the rest are variables.
type shape struct {
	links       []link
	types       []string
	key         string
	intKey      bool
	byUID       bool // The key decides which nodes are vertices, but does not label them.
	assumeNodes bool
	rules       ruleset.Rules
	filters
	// alwaysFacets asks for a facet even where none is needed. See [version.showsLaterWrites].
	alwaysFacets bool
	// bulk makes a list query give each edge once: reverse links are only counted, and neither the
	// neighbours' scalars nor the copies are read.
	bulk bool
}

func newShape(options Options) (s shape, err error) {
	s = shape{key: options.Key, assumeNodes: options.AssumeNodes}
	s.types = slices.DeleteFunc(append([]string{options.Type}, options.Types...), func(name string) bool { return name == "" })
	s.rules, err = ruleset.Of(options.Scores)
	switch {
	case options.Scores.Sides != "" && options.Scores.Sides != "none":
		return s, fmt.Errorf("%w: Dgraph does not need `sides`, because no two nodes share a uid; leave it out", lca.ErrInvalidOptions)
	case options.Scores.Decisions != "":
		return s, fmt.Errorf("%w: Dgraph has no table of `decisions`; name their predicates with `same` and `different`", lca.ErrInvalidOptions)
	case err != nil:
		return s, err
	case len(options.Edges) == 0:
		return s, fmt.Errorf("%w: name the Dgraph predicate that holds the edges, as in ?edge=knows", lca.ErrBadGraph)
	case len(options.Inverses) > len(options.Edges):
		return s, fmt.Errorf("%w: more inverses than edges; give each inverse its edge, in the same order", lca.ErrBadGraph)
	}
	if err := s.checkNames(slices.Concat(options.Edges, options.Inverses)); err != nil {
		return s, err
	}
	for i, edge := range options.Edges {
		s.addPair(edgeRole, edge, dgraphconn.Back(options.Edges, options.Inverses, options.Symmetric, i), i)
	}
	for i, l := range []link{
		{role: sameRole, predicate: s.rules.Same},
		{role: differentRole, predicate: s.rules.Different},
		{role: priorityRole, predicate: s.rules.Priority, alias: priorityAlias},
		{role: sourceRole, predicate: s.rules.Source, alias: sourceAlias},
	} {
		switch other := s.find(l.predicate); {
		case l.predicate == "":
		case other >= 0:
			return s, fmt.Errorf("%w: <%s> cannot be both `%s` and `%s`; give each a predicate of its own",
				lca.ErrBadGraph, l.predicate, s.links[other].role, l.role)
		case l.isScalar():
			l.opposite = len(s.links)
			s.links = append(s.links, l)
		default:
			s.addPair(l.role, l.predicate, "~"+l.predicate, len(options.Edges)+i)
		}
	}
	s.filters, err = newFilters(&s)
	return s, err
}

func (s *shape) checkNames(edges []string) error {
	given := func(names ...string) []string {
		return slices.DeleteFunc(names, func(name string) bool { return name == "" })
	}
	r := s.rules
	for _, name := range slices.Concat(edges, given(s.key, r.Priority, r.Source, r.Same, r.Different), columns(r.VertexWhere)) {
		if problem := dgraphconn.NameProblem(name); problem != "" {
			return fmt.Errorf("%w: %.80q cannot be a Dgraph predicate here: %s", lca.ErrBadGraph, name, problem)
		}
	}
	for _, name := range slices.Concat(given(r.Weight), columns(r.Where)) {
		if problem := dgraphconn.SpellingProblem(name); problem != "" {
			return fmt.Errorf("%w: %.80q cannot be a Dgraph facet here: %s", lca.ErrBadGraph, name, problem)
		}
	}
	return nil
}

func columns(conditions []ruleset.Condition) (names []string) {
	for _, c := range conditions {
		names = append(names, c.Column)
	}
	return names
}

// keyed says that the labels are keys.
func (s *shape) keyed() bool { return s.key != "" && !s.byUID }

func (s *shape) scored() bool { return s.rules.Scores != lca.Scores{} }

// find returns the position of a predicate's link, or -1.
func (s *shape) find(predicate string) int {
	return slices.IndexFunc(s.links, func(l link) bool { return l.predicate == predicate })
}

// addPair adds the two directions of the nth predicate, unless they are there: Dgraph refuses a
// predicate that is selected twice.
func (s *shape) addPair(role role, forward, back string, n int) {
	add := func(predicate, alias string) int {
		if n > 0 {
			alias += strconv.Itoa(n)
		}
		if s.find(predicate) < 0 {
			s.links = append(s.links, link{predicate: predicate, alias: alias, role: role})
		}
		return s.find(predicate)
	}
	out, in := add(forward, "o"), add(back, "i")
	s.links[out].opposite, s.links[in].opposite = in, out
	if back != "~"+forward {
		s.links[out].storedTwice, s.links[in].storedTwice = true, true
	}
}

// facets returns the directives that filter a link by its facets, and ask for its weight.
func (s *shape) facets(l link) (directives string) {
	if l.role == edgeRole {
		directives = directive("facets", s.edgeTest)
	}
	switch {
	case l.role == edgeRole && s.rules.Weight != "":
		directives += directive("facets", weightAlias+": <"+s.rules.Weight+">")
	case s.alwaysFacets:
		directives += directive("facets", weightAlias+": nearsight_none")
	}
	return directives
}

// listBlocks returns the blocks that read the lists of the uids in $u, with their scores.
//
// Where weighted edges are stored twice, a second block reads the copies that lead from the
// neighbours back to those uids. It goes through variables, because nesting would repeat a
// neighbour's copies under every row that lists it.
func (s *shape) listBlocks() string {
	var scalars, lists, copies string
	for _, l := range s.links {
		if l.isScalar() {
			scalars += " " + l.alias + ": <" + l.predicate + ">"
		}
	}
	var variables []string
	for _, l := range s.links {
		if l.isScalar() {
			continue
		}
		lists += " " + l.alias + ": "
		if s.bulk && l.isReverse() {
			lists += "count(<" + l.predicate + ">)"
			continue
		}
		if l.storedTwice && s.rules.Weight != "" && !s.bulk {
			variables = append(variables, "n"+l.alias)
			lists += "n" + l.alias + " as "
			copies += " " + l.alias + ": <" + l.predicate + "> @filter(uid($u))" + s.facets(l) + " { uid }"
		}
		lists += "<" + l.predicate + ">" + directive("filter", s.nodeTest) + s.facets(l) + " { uid"
		if l.role == edgeRole && !s.bulk {
			lists += scalars
		}
		lists += " }"
	}
	blocks := "q(func: uid($u))" + directive("filter", s.rootTest) + " { uid" + scalars + lists + " }"
	if copies != "" {
		blocks += " " + copiesBlock + "(func: uid(" + strings.Join(variables, ", ") + ")) { uid" + copies + " }"
	}
	return blocks
}

// declare returns a query with the given blocks and variables, to which it adds those of the filters.
func (s *shape) declare(blocks string, vars map[string]string) (string, map[string]string) {
	if maps.Copy(vars, s.values); len(vars) == 0 {
		return "{ " + blocks + " }", nil
	}
	return "query q(" + strings.Join(slices.Sorted(maps.Keys(vars)), ": string, ") + ": string) { " + blocks + " }", vars
}

// formatUIDs returns the value of a variable for uid().
func formatUIDs(vertices []lca.Vertex) string {
	return "[" + dgraphconn.JoinUIDs(vertices) + "]"
}

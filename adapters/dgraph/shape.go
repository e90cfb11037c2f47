package dgraph

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/lca"
)

// A link is one direction of an edge predicate. A vertex's list is the union of its links.
//
// The priority, if there is one, is a last link that is scalar and its own opposite. It adds nothing
// to a list, but like the others it makes a node a vertex, and is guarded against vanishing.
type link struct {
	predicate string // with a leading "~" for a reverse
	alias     string // its key in a reply
	opposite  int    // the link that holds the same edges from their other end
	// storedTwice says that the opposite link is written by the application, not kept by @reverse.
	storedTwice bool
	scalar      bool
}

// The keys in a reply, besides the aliases of the edges.
const (
	weightAlias   = "w"
	priorityAlias = "p"
	copiesBlock   = "c"
)

// shape is which part of the database is the graph. Its names have been validated, and are the only
// text of a user's that is ever written into a query: values travel as variables.
type shape struct {
	links       []link
	nodeType    string
	key         string
	intKey      bool
	byUID       bool // The key decides which nodes are vertices, but does not label them.
	assumeNodes bool
	rules       ruleset.Rules
	// bulk makes a list query give each edge once: reverse links are only counted, and neither the
	// neighbours' priorities nor the copies are read.
	bulk bool
}

func (l link) isReverse() bool { return strings.HasPrefix(l.predicate, "~") }

func newShape(options Options) (shape, error) {
	rules, err := ruleset.Of(options.Scores)
	s := shape{nodeType: options.Type, key: options.Key, assumeNodes: options.AssumeNodes, rules: rules}
	switch {
	case options.Scores.Sides != "" && options.Scores.Sides != "none":
		return s, fmt.Errorf("%w: Dgraph does not need `sides`, because no two nodes share a uid; leave it out", lca.ErrInvalidOptions)
	case err != nil:
		return s, err
	case rules.Weight != "" && dgraphconn.SpellingProblem(rules.Weight) != "":
		return s, fmt.Errorf("%w: %.80q cannot be a Dgraph facet here: %s", lca.ErrBadGraph, rules.Weight, dgraphconn.SpellingProblem(rules.Weight))
	case len(options.Edges) == 0:
		return s, fmt.Errorf("%w: name the Dgraph predicate that holds the edges, as in ?edge=knows", lca.ErrBadGraph)
	case len(options.Inverses) > len(options.Edges):
		return s, fmt.Errorf("%w: more inverses than edges; give each inverse its edge, in the same order", lca.ErrBadGraph)
	case !utf8.ValidString(s.nodeType):
		return s, fmt.Errorf("%w: type %q is not UTF-8", lca.ErrBadGraph, s.nodeType)
	}
	names := slices.Concat(options.Edges, options.Inverses)
	for _, name := range []string{s.key, rules.Priority} {
		if name != "" {
			names = append(names, name)
		}
	}
	for _, name := range names {
		if problem := dgraphconn.NameProblem(name); problem != "" {
			return s, fmt.Errorf("%w: %.80q cannot be a Dgraph predicate here: %s", lca.ErrBadGraph, name, problem)
		}
	}
	for i, edge := range options.Edges {
		back := dgraphconn.Back(options.Edges, options.Inverses, options.Symmetric, i)
		out, in := s.addLink(edge, "o", i), s.addLink(back, "i", i)
		s.links[out].opposite, s.links[in].opposite = in, out
		if back != "~"+edge {
			s.links[out].storedTwice, s.links[in].storedTwice = true, true
		}
	}
	if rules.Priority != "" {
		s.links = append(s.links, link{predicate: rules.Priority, alias: priorityAlias, opposite: len(s.links), scalar: true})
	}
	return s, nil
}

// keyed says that the labels are keys.
func (s *shape) keyed() bool { return s.key != "" && !s.byUID }

func (s *shape) scored() bool { return s.rules.Scores != lca.Scores{} }

// addLink returns the position of the predicate's link. Dgraph refuses a predicate selected twice.
func (s *shape) addLink(predicate, alias string, edge int) int {
	if i := slices.IndexFunc(s.links, func(l link) bool { return l.predicate == predicate }); i >= 0 {
		return i
	}
	if edge > 0 {
		alias += strconv.Itoa(edge)
	}
	s.links = append(s.links, link{predicate: predicate, alias: alias})
	return len(s.links) - 1
}

// filter returns the directive that keeps only vertices. It must go on a root and on every link
// alike, or the graph would not be symmetric.
func (s *shape) filter() string {
	if s.nodeType == "" {
		return ""
	}
	return " @filter(type($t))"
}

// listBlocks returns the blocks that read the lists of the uids in $u, with their scores.
//
// Where weighted edges are stored twice, a second block reads the copies that lead from the
// neighbours back to those uids. It goes through variables, because nesting would repeat a
// neighbour's copies under every row that lists it.
func (s *shape) listBlocks() string {
	var facet, priority, lists, copies string
	if s.rules.Weight != "" {
		facet = " @facets(" + weightAlias + ": <" + s.rules.Weight + ">)"
	}
	if s.rules.Priority != "" {
		priority = " " + priorityAlias + ": <" + s.rules.Priority + ">"
	}
	neighborPriority := priority
	if s.bulk {
		neighborPriority = ""
	}
	var variables []string
	for _, l := range s.links {
		if l.scalar {
			continue
		}
		lists += " " + l.alias + ": "
		if s.bulk && l.isReverse() {
			lists += "count(<" + l.predicate + ">)"
			continue
		}
		if l.storedTwice && facet != "" && !s.bulk {
			variables = append(variables, "n"+l.alias)
			lists += "n" + l.alias + " as "
			copies += " " + l.alias + ": <" + l.predicate + "> @filter(uid($u))" + facet + " { uid }"
		}
		lists += "<" + l.predicate + ">" + s.filter() + facet + " { uid" + neighborPriority + " }"
	}
	blocks := "q(func: uid($u))" + s.filter() + " { uid" + priority + lists + " }"
	if copies != "" {
		blocks += " " + copiesBlock + "(func: uid(" + strings.Join(variables, ", ") + ")) { uid" + copies + " }"
	}
	return blocks
}

// declare returns a query with the given blocks and variables, to which it adds the type as $t.
func (s *shape) declare(blocks string, vars map[string]string) (string, map[string]string) {
	if s.nodeType != "" {
		vars["$t"] = s.nodeType
	}
	if len(vars) == 0 {
		return "{ " + blocks + " }", nil
	}
	return "query q(" + strings.Join(slices.Sorted(maps.Keys(vars)), ": string, ") + ": string) { " + blocks + " }", vars
}

// formatUIDs returns the value of a variable for uid().
func formatUIDs(vertices []lca.Vertex) string {
	return "[" + dgraphconn.JoinUIDs(vertices) + "]"
}

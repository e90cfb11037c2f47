package dgraph

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/lca"
)

// filters are the tests by which the server leaves out part of the database. An empty one passes all.
type filters struct {
	// nodeTest goes on both ends of every link alike, or the graph would not be symmetric.
	nodeTest string
	// rootTest is passed by exactly the vertices. Without it, Dgraph echoes any number as a node.
	rootTest string
	// edgeTest is on the facets of an edge.
	edgeTest string
	// typeTests are the part of nodeTest for each type.
	typeTests []string
	// values holds the variables that the tests use.
	values map[string]string
}

var comparisons = map[string]string{"=": "eq", "!=": "eq", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}

func newFilters(s *shape) (f filters, err error) {
	f.values = map[string]string{}
	variable := func(value string) string {
		if !utf8.ValidString(value) {
			err = fmt.Errorf("%w: %.60q is not UTF-8", lca.ErrBadGraph, value)
		}
		name := "$t" + strconv.Itoa(len(f.values))
		f.values[name] = value
		return name
	}
	var links, node, edge []string
	for _, name := range s.types {
		f.typeTests = append(f.typeTests, "type("+variable(name)+")")
	}
	if node = append(node, anyOf(f.typeTests...)); s.key != "" {
		node = append(node, has(s.key))
	}
	for _, c := range s.rules.VertexWhere {
		test := not(has(c.Column))
		if c.Value != "" {
			test = comparisons[c.Operator] + "(<" + c.Column + ">, " + variable(c.Value) + ")"
		}
		node = append(node, negated(c, test))
	}
	for _, c := range s.rules.Where {
		if strings.ContainsFunc(c.Value, unicode.IsControl) || !utf8.ValidString(c.Value) {
			return f, fmt.Errorf("%w: Dgraph cannot compare a facet with %.60q; give `where` printable text", lca.ErrInvalidOptions, c.Value)
		}
		edge = append(edge, negated(c, facet(c.Column).meets(c)))
	}
	f.nodeTest, f.edgeTest = allOf(node...), allOf(edge...)
	f.rootTest = f.nodeTest

	// A vertex whose edges are all filtered away must not look like a uid that was never used.
	declared := len(s.types) > 0 || s.key != "" || s.assumeNodes
	if !declared && f.nodeTest+f.edgeTest != "" {
		for _, l := range s.links {
			links = append(links, has(l.predicate))
		}
		f.rootTest = allOf(f.nodeTest, anyOf(links...))
	}
	return f, err
}

// negated turns the test for = into that for !=, which a missing value therefore passes.
func negated(c ruleset.Condition, test string) string {
	if c.Operator == "!=" {
		return not(test)
	}
	return test
}

// A facet is the name of one. It has no schema: the server converts a test's constant to the type that
// each edge's facet has, and the test fails if it cannot.
type facet string

// compare quotes the value, since old servers take no variable here.
func (f facet) compare(function, value string) string {
	return function + "(<" + string(f) + `>, "` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(value) + `")`
}

// between tests for a number. As text, the + of the upper bound comes before the lower, so no string passes.
func (f facet) between(low, high string) string {
	if !strings.HasPrefix(high, "-") {
		high = "+" + high
	}
	return allOf(f.compare("ge", low), f.compare("le", high))
}

func (f facet) isFloat() string {
	return f.between("-1.7976931348623157e308", "1.7976931348623157e308")
}

// meets returns the test for a condition, in which != stands for =.
func (f facet) meets(c ruleset.Condition) string {
	if c.Value == "" {
		const anything = "0001" // an int, a float, a string and a year
		return not(anyOf(f.compare("ge", anything), f.compare("lt", anything), f.compare("eq", "true"), f.compare("eq", "false")))
	}
	test := f.compare(comparisons[c.Operator], c.Value)
	number, isNumber := ruleset.ParseNumber(c.Value)
	if _, err := strconv.ParseInt(c.Value, 10, 64); err == nil || !isNumber {
		return test
	}
	// No int passes a test with 0.5 or 2.0, so add the range of ints that should.
	const limit = math.MaxInt64 - 1023 // the greatest int64 that is a float64
	low, high := math.Ceil(number), math.Floor(number)
	switch c.Operator {
	case ">":
		low, high = high+1, limit
	case ">=":
		high = limit
	case "<":
		low, high = -limit, low-1
	case "<=":
		low = -limit
	}
	whole := func(x float64) string { return strconv.FormatFloat(x+0, 'f', 0, 64) }
	return anyOf(test, f.between(whole(max(low, -limit)), whole(min(high, limit))))
}

func has(predicate string) string { return "has(<" + predicate + ">)" }
func not(test string) string      { return "(NOT " + test + ")" }

func allOf(tests ...string) string { return join(tests, " AND ") }
func anyOf(tests ...string) string { return join(tests, " OR ") }

func join(tests []string, operator string) string {
	if tests = slices.DeleteFunc(tests, func(test string) bool { return test == "" }); len(tests) > 1 {
		return "(" + strings.Join(tests, operator) + ")"
	}
	return strings.Join(tests, "")
}

func directive(name, argument string) string {
	if argument == "" {
		return ""
	}
	return " @" + name + "(" + argument + ")"
}

// filterNames names the options that leave out nodes, and with edges also those that leave out edges.
func (s *shape) filterNames(edges bool) string {
	var names []string
	for name, given := range map[string]bool{
		"`type`": len(s.types) > 0, "`key`": s.key != "", "`vertex-where`": len(s.rules.VertexWhere) > 0,
		"`where`": edges && len(s.rules.Where) > 0, "`threshold`": edges && s.rules.Threshold != nil,
	} {
		if given {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return strings.Join(names, " or ")
}

// sampledVertices is how many vertices must lack edges before the filters are suspected.
const sampledVertices = 1000

// noteEdges is told whether a read has shown any edge. If the first shows none, it warns if that seems
// to be so for the whole graph, and the filters are the cause. It fails no question.
func (g *Graph) noteEdges(ctx context.Context, shown bool) {
	if g.filtersJudged.Swap(true) || shown || g.filterNames(true) == "" {
		return
	}
	vertices, err := g.scan(ctx, g.pin, 0, sampledVertices)
	if err != nil {
		return
	}
	if lists, _, err := g.readScored(ctx, vertices); err != nil || anyNeighbors(lists) {
		return
	}
	var roots []string
	for _, l := range g.links {
		if l.role == edgeRole && !l.isReverse() {
			roots = append(roots, has(l.predicate))
		}
	}
	if stored, err := g.scanRoots(ctx, g.pin, roots, "", 0, 1); err != nil || len(stored) == 0 {
		return
	}
	scope := "every edge"
	if len(vertices) == sampledVertices {
		scope = "every edge of the first 1,000 vertices"
	}
	message := fmt.Sprintf("%s was filtered away by %s", scope, g.filterNames(true))
	if len(g.types) > 0 {
		message += "; if the edges join two types, give `type` for each"
	}
	g.logger.Warn(message)
}

func anyNeighbors(lists []lca.ScoredList) bool {
	return slices.ContainsFunc(lists, func(list lca.ScoredList) bool { return len(list.Neighbors) > 0 })
}

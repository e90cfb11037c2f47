package explorer

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"slices"

	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// address is the state of the page, as the parameters of its URL.
type address map[string]string

var (
	// An address may have the options of both kinds of algorithm, so that it keeps its cut through a change of problem.
	greedyOptions  = []string{"seed", "order", "join"}
	linkageOptions = []string{"seed", "cut", "algorithm", "missing", "max-size", "one-per-source"}
	// Of these, other is the second vertex of a pair under review. The last three only lead to a view.
	parameters = slices.Concat(greedyOptions, linkageOptions, []string{"problem", "vertex", "other", "random", "review", "find"})
)

// parseAddress keeps the last value of each parameter, so that a form can change one by adding to the
// address. It drops those that it does not know, which mail and chat programs like to add.
func parseAddress(text string, defaults map[string]string) (address, error) {
	values, err := url.ParseQuery(text)
	if err != nil {
		return nil, fmt.Errorf("%w: the page's address is damaged: %w", lca.ErrInvalidOptions, err)
	}
	a := address{}
	maps.Copy(a, defaults)
	for name, given := range values {
		if slices.Contains(parameters, name) {
			a[name] = given[len(given)-1]
		}
	}
	return a, nil
}

// take removes a parameter, and reports whether it was there.
func (a address) take(name string) (value string, given bool) {
	value, given = a[name]
	delete(a, name)
	return value, given
}

func (a address) with(name, value string) address {
	changed := maps.Clone(a)
	changed[name] = value
	return changed
}

func (a address) without(name string) address {
	changed := maps.Clone(a)
	delete(changed, name)
	return changed
}

// link returns the address as a relative URL.
func (a address) link() string {
	values := url.Values{}
	for name, value := range a {
		values.Set(name, value)
	}
	return "?" + values.Encode()
}

// linkTo returns the link that asks the same question of another vertex.
func (a address) linkTo(label string) string { return a.without("other").with("vertex", label).link() }

// impliedProblem returns what a graph with these scores is most likely for.
func (a address) impliedProblem(scores lca.Scores, sided bool) string {
	switch {
	case a["cut"] != "":
		return problem.Cluster
	case sided || scores.Decisions:
		return problem.Match
	case scores.Edges != "":
		return problem.Cluster
	}
	return problem.MIS
}

func (a address) clusters() bool {
	return slices.Contains(problem.Find(a["problem"]).Algorithms, problem.Average)
}

func (a address) merges() bool { return a.clusters() && a["cut"] != "" }

func (a address) query() (lca.Query, error) {
	names := greedyOptions
	if a.merges() {
		names = linkageOptions
	}
	var options []lca.Option
	for _, name := range names {
		if a[name] != "" {
			parsed, err := option.Parse(name, a[name])
			if err != nil {
				return lca.Query{}, err
			}
			options = append(options, parsed)
		}
	}
	return lca.NewQuery(lca.Problem(a["problem"]), options...), nil
}

// menu is a row of links, each of which gives one parameter another value.
type menu struct {
	Name    string
	Choices []choice
}

type choice struct {
	ID, Text, Link string
	Current        bool
}

var problemNames = map[string]string{
	problem.MIS: "independent set", problem.Match: "matching", problem.Color: "colouring", problem.Cluster: "clusters",
	problem.Members: "members", problem.Cover: "vertex cover",
}

// menus offers the problems that the graph allows, and the choices that the plan's problem and the scores allow.
func (a address) menus(plan lca.Plan, scores lca.Scores) []menu {
	problems, orders, joins, linkages := menu{Name: "Problem"}, menu{Name: "Order"}, menu{Name: "Join"}, menu{Name: "Linkage"}
	offer := func(m *menu, to address, name, value string, current bool) {
		text := cmp.Or(problemNames[value], value)
		m.Choices = append(m.Choices, choice{name + "-" + value, text, to.with(name, value).link(), current})
	}
	for _, spec := range problem.All {
		kept := a.with("problem", spec.Name)
		if !slices.Contains(spec.Orders, a["order"]) {
			delete(kept, "order")
		}
		if len(spec.Joins) == 0 {
			delete(kept, "join")
		}
		if takesDecisions := kept.merges() || slices.Contains(spec.Orders, problem.WeightOrder); takesDecisions || !scores.Decisions {
			offer(&problems, kept, "problem", spec.Name, spec.Name == a["problem"])
		}
	}
	spec := problem.Find(plan.Problem)
	if a.merges() {
		spec = problem.Spec{}
		offer(&linkages, a, "algorithm", problem.Average, plan.Algorithm == lca.Average)
		offer(&linkages, a, "algorithm", problem.Single, plan.Algorithm == lca.Single)
	}
	for _, order := range spec.Orders {
		if (order != problem.WeightOrder || scores.Edges != "") && (order != problem.PriorityOrder || scores.Priorities) {
			offer(&orders, a, "order", order, order == string(plan.Order))
		}
	}
	for _, join := range spec.Joins {
		if scores.Edges != "" {
			offer(&joins, a, "join", join, (join == problem.Strongest) == (plan.Join == lca.Strongest))
		}
	}
	return slices.DeleteFunc([]menu{problems, linkages, orders, joins}, func(m menu) bool { return len(m.Choices) == 0 })
}

// field is a parameter that is typed. Action is the address to add it to.
type field struct{ Name, Label, Value, Action string }

// fields offers the cut on any graph with scores, and setting it leads to clusters.
func (a address) fields(scores lca.Scores) (fields []field) {
	if clustering := a; scores.Edges != "" {
		if !a.clusters() {
			clustering = a.without("order").with("problem", problem.Cluster)
		}
		fields = append(fields, field{"cut", "Cut", a["cut"], clustering.link()})
	}
	if scores.Edges == lca.Distances {
		fields = append(fields, field{"missing", "Missing", a["missing"], a.link()})
	}
	return append(fields, field{"seed", "Seed", a["seed"], a.link()})
}

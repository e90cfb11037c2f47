package explorer

import (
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

// queryOptions are the parameters that are options of the query.
var queryOptions = []string{"order", "join", "seed"}

// parseAddress keeps the last value of each parameter, so that a form can change one by adding to the
// address. It drops those that it does not know, which mail and chat programs like to add.
func parseAddress(text string) (address, error) {
	values, err := url.ParseQuery(text)
	if err != nil {
		return nil, fmt.Errorf("%w: the page's address is damaged: %w", lca.ErrInvalidOptions, err)
	}
	a := address{}
	for name, given := range values {
		if slices.Contains(queryOptions, name) || name == "vertex" || name == "problem" || name == "random" {
			a[name] = given[len(given)-1]
		}
	}
	return a, nil
}

func (a address) with(name, value string) address {
	changed := maps.Clone(a)
	changed[name] = value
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

func (a address) query() (lca.Query, error) {
	var options []lca.Option
	for _, name := range queryOptions {
		if value, given := a[name]; given {
			parsed, err := option.Parse(name, value)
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

var problemNames = map[lca.Problem]string{
	lca.MIS: "independent set", lca.Match: "matching", lca.Color: "colouring", lca.Cluster: "clusters",
	lca.Members: "members", lca.Cover: "vertex cover",
}

// menus offers each problem, and the orders and joins that the plan's problem and the scores allow.
func (a address) menus(plan lca.Plan, scores lca.Scores) []menu {
	problems, orders, joins := menu{Name: "Problem"}, menu{Name: "Order"}, menu{Name: "Join"}
	offer := func(m *menu, to address, name, value, text string, current bool) {
		m.Choices = append(m.Choices, choice{name + "-" + value, text, to.with(name, value).link(), current})
	}
	for _, spec := range problem.All {
		kept := maps.Clone(a)
		if !slices.Contains(spec.Orders, a["order"]) {
			delete(kept, "order")
		}
		if len(spec.Joins) == 0 {
			delete(kept, "join")
		}
		offer(&problems, kept, "problem", spec.Name, problemNames[lca.Problem(spec.Name)], spec.Name == string(plan.Problem))
		if spec.Name != string(plan.Problem) {
			continue
		}
		for _, order := range spec.Orders {
			if (order != problem.WeightOrder || scores.Edges != "") && (order != problem.PriorityOrder || scores.Priorities) {
				offer(&orders, a, "order", order, order, order == string(plan.Order))
			}
		}
		for _, join := range spec.Joins {
			if scores.Edges != "" {
				offer(&joins, a, "join", join, join, (join == problem.Strongest) == (plan.Join == lca.Strongest))
			}
		}
	}
	return slices.DeleteFunc([]menu{problems, orders, joins}, func(m menu) bool { return len(m.Choices) == 0 })
}

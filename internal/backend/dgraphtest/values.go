package dgraphtest

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// orders holds the results of cmp.Compare that each comparison accepts.
var orders = map[string][]int{"eq": {0}, "lt": {-1}, "le": {-1, 0}, "gt": {1}, "ge": {0, 1}}

// compares applies a comparison to a value. A constant that is not of the value's type matches nothing.
func (c *call) compares(kind, value string) bool {
	return slices.ContainsFunc(c.arguments[1:], func(constant string) bool {
		order := strings.Compare(value, constant)
		var err error
		switch kind {
		case "int":
			a, _ := strconv.ParseInt(value, 10, 64)
			var b int64
			b, err = strconv.ParseInt(constant, 10, 64)
			order = cmp.Compare(a, b)
		case "float":
			a, _ := strconv.ParseFloat(value, 64)
			var b float64
			b, err = strconv.ParseFloat(constant, 64)
			order = cmp.Compare(a, b)
		case "bool":
			return c.name == "eq" && order == 0
		}
		return err == nil && slices.Contains(orders[c.name], order)
	})
}

// admits applies a filter to the facets of an edge.
func (c *call) admits(facets map[string]string) bool {
	switch c.name {
	case "or":
		return slices.ContainsFunc(c.operands, func(c *call) bool { return c.admits(facets) })
	case "and":
		return !slices.ContainsFunc(c.operands, func(c *call) bool { return !c.admits(facets) })
	case "not":
		return !c.operands[0].admits(facets)
	}
	facet := facets[c.arguments[0]]
	if text, err := strconv.Unquote(facet); err == nil {
		return c.compares("string", text)
	}
	return facet != "" && c.compares(facetType(facet), facet)
}

// facetType returns the type of a facet, from how it was written.
func facetType(text string) string {
	if _, err := strconv.ParseInt(text, 10, 64); err == nil {
		return "int"
	}
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		return "float"
	}
	if text == "true" || text == "false" {
		return "bool"
	}
	return "string"
}

// float writes a float as the server's release does.
func (v *view) float(text string) string {
	number, _ := strconv.ParseFloat(text, 64)
	if v.exact {
		return fmt.Sprintf("%g", number)
	}
	return fmt.Sprintf("%f", number)
}

// bind adds a float to a value variable, if one is named.
func (v *view) bind(variable string, uid uint64, text string) {
	if variable == "" {
		return
	}
	if v.numbers[variable] == nil {
		v.numbers[variable] = map[uint64]float64{}
	}
	number, _ := strconv.ParseFloat(text, 64)
	v.numbers[variable][uid] += number
}

// product returns the JSON of a math block, or "" if the variable has no value for the uid.
func (v *view) product(uid uint64, factors []string) string {
	product, bound := v.numbers[factors[0]][uid]
	if !bound {
		return ""
	}
	for _, text := range factors[1:] {
		factor, _ := strconv.ParseFloat(text, 64)
		product *= factor
	}
	return v.float(fmt.Sprint(product))
}

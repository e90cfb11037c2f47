package ruleset

import (
	"cmp"
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/scoring"
)

// Condition is one `where` or `vertex-where`. A row that fails any of them does not exist.
type Condition struct {
	Column string
	// Operator is one of = != < <= > >=.
	Operator string
	// Value is empty for NULL, which only = and != take.
	Value string
}

func (c Condition) String() string { return c.Column + c.Operator + c.Value }

// Orders reports whether the operator is one of < <= > >=.
func (c Condition) Orders() bool { return c.Operator != "=" && c.Operator != "!=" }

// A column's name in double quotes may hold an operator. A value may not start with one, so that ==
// and <> are refused instead of matching nothing.
var conditionPattern = regexp.MustCompile(`(?s)^\s*("(?:[^"]|"")+"|[^=!<>\s][^=!<>]*?)\s*(!=|<=|>=|[=<>])\s*((?:[^=<>\s].*?)?)\s*$`)

// parseConditions returns the conditions in a fixed order, so that equal sets give one snapshot token.
func parseConditions(option string, given scoring.Conditions) (conditions []Condition, err error) {
	for _, text := range given.All() {
		match := conditionPattern.FindStringSubmatch(text)
		if match == nil {
			return nil, invalid("`%s` takes COLUMN=VALUE, or one of != < <= > >= in place of =; not %.60q", option, text)
		}
		c := Condition{Column: match[1], Operator: match[2], Value: match[3]}
		if name, quoted := strings.CutPrefix(c.Column, `"`); quoted && strings.HasSuffix(name, `"`) {
			c.Column = strings.ReplaceAll(name[:len(name)-1], `""`, `"`)
		}
		if c.Value == "" && c.Orders() {
			return nil, invalid("`%s` %.60q has no value; only = and != take an empty one, for NULL", option, text)
		}
		conditions = append(conditions, c)
	}
	slices.SortFunc(conditions, func(a, b Condition) int { return strings.Compare(a.String(), b.String()) })
	return slices.Compact(conditions), nil
}

// Test returns the test of a field that has no type but text, and is empty for NULL.
//
// The value decides how they are compared: as numbers, as dates and times, as true and false, or else
// byte by byte. Digits with a leading zero are a code, which equals only itself. NULL differs from
// every value, and is neither above nor below any. It is an error to order a field that is not of the
// value's kind. The error names neither the row nor a kind of fault, which the caller adds.
func (c Condition) Test() func(field string) (bool, error) {
	kind, compare := c.comparison()
	return func(field string) (bool, error) {
		if field == "" || c.Value == "" {
			return !c.Orders() && (field == c.Value) == (c.Operator == "="), nil
		}
		order, ok := compare(field)
		if !ok && c.Orders() {
			return false, fmt.Errorf("%.40q is not a %s, so %.60q cannot be decided; correct it, or leave it empty", field, kind, c)
		}
		if !ok {
			return c.Operator == "!=", nil
		}
		return c.Accepts(order), nil
	}
}

// Accepts reports whether a field passes that is below, equal to or above the value, as order is to 0.
func (c Condition) Accepts(order int) bool {
	switch {
	case c.Operator == "!=":
		return order != 0
	case order < 0:
		return c.Operator[0] == '<'
	case order > 0:
		return c.Operator[0] == '>'
	}
	return strings.HasSuffix(c.Operator, "=")
}

func (c Condition) comparison() (kind string, compare func(field string) (order int, ok bool)) {
	isCode := func(text string) bool {
		return !c.Orders() && len(text) > 1 && text[0] == '0' && text[1] >= '0' && text[1] <= '9'
	}
	if value, ok := ParseNumber(c.Value); ok && !isCode(c.Value) {
		return "number", func(field string) (int, bool) {
			number, ok := ParseNumber(field)
			if ok && number == value && field != c.Value {
				return compareIntegers(field, c.Value), !isCode(field)
			}
			return cmp.Compare(number, value), ok
		}
	}
	if value, ok := ParseTime(c.Value); ok {
		return "date or time", func(field string) (int, bool) {
			at, ok := ParseTime(field)
			return at.Compare(value), ok
		}
	}
	if value := strings.ToLower(c.Value); !c.Orders() && (value == "true" || value == "false") {
		return "", func(field string) (int, bool) {
			return 0, strings.EqualFold(field, value) || strings.EqualFold(field, value[:1])
		}
	}
	return "", func(field string) (int, bool) { return strings.Compare(field, c.Value), true }
}

// compareIntegers tells apart long ids that round to one float64. Other such numbers are equal.
func compareIntegers(a, b string) int {
	x, isInteger := new(big.Int).SetString(a, 10)
	if y, both := new(big.Int).SetString(b, 10); isInteger && both {
		return x.Cmp(y)
	}
	return 0
}

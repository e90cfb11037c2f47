package delimited

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
)

// filter is the conditions that a row must meet to exist.
type filter []condition

type condition struct {
	column int
	test   func(string) (bool, error)
}

func (t *table) newFilter(option string, conditions []ruleset.Condition) (f filter, err error) {
	for _, given := range conditions {
		c, err := t.chosen(option, given.Column)
		if err != nil {
			return nil, err
		}
		test := given.Test()
		_, isNumber := ruleset.ParseNumber(given.Value)
		holdsNumbers := slices.Contains([]valueKind{integers, fractions}, profileOf(c, t.head).kind)
		f = append(f, condition{c, func(field string) (bool, error) {
			switch {
			case holdsNumbers && isMissingMark(field) && field != given.Value:
				field = ""
			case isNumber && strings.Contains(field, ","):
				if number, ok := sink.ParseCertain(field, t.marks()); ok {
					field = strconv.FormatFloat(number, 'f', -1, 64)
				} else if isNumeric(field) {
					return false, fmt.Errorf("%s could be a fraction or thousands; give `decimal=comma` or `decimal=point`", text.Quote(field))
				}
			}
			return test(field)
		}})
	}
	return f, nil
}

func (f filter) columns() (columns []int) {
	for _, c := range f {
		columns = append(columns, c.column)
	}
	return columns
}

// passes reports whether a row meets every condition. One that cannot be decided is no fault if another fails.
func (t *table) passes(f filter, r *row) (ok bool, failure error) {
	for _, c := range f {
		field, err := t.text(r, c.column)
		if err == nil {
			if ok, err = c.test(field); !ok && err == nil {
				return false, nil
			}
		}
		failure = cmp.Or(failure, err)
	}
	return failure == nil, failure
}

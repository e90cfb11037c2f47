package sink

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
)

// DecimalMarks says what may part the whole of a number from its fraction.
type DecimalMarks int

// The values of DecimalMarks.
const (
	PointOnly    DecimalMarks = iota // a format that has rules for its numbers
	PointUsually                     // a table
	CommaUsually                     // a table with semicolons, as spreadsheets save one where the comma is the mark
)

var (
	errNotNumber = errors.New("is not a finite number")
	grouped      = regexp.MustCompile(`^[+-]?\d{1,3}([.,'’\p{Zs}]\d{2,3})*[.,'’\p{Zs}]\d{3}([.,]\d+)?$`)
)

// numberReader reads the numbers of one column, which must all have the same decimal mark.
//
// A number such as 1,234 or 1.234 is doubtful, since its mark could also group thousands. It is read
// as a fraction. That is certain once the column has a number whose mark cannot group, such as 0,5.
// Otherwise judge has the last word.
type numberReader struct {
	mark byte
	// first is the first number with a mark, and where it is.
	first     string
	isCertain bool
}

func (r *numberReader) read(value string, marks DecimalMarks, position func() string) (float64, error) {
	number, mark, ok := parseNumber(value, marks)
	switch {
	case !ok && grouped.MatchString(value):
		return 0, errors.New("has a mark between its thousands; save the numbers without one")
	case !ok:
		return 0, errNotNumber
	case mark == 0 || marks == PointOnly:
		return number, nil
	case r.mark == 0:
		r.mark, r.first = mark, position()+": "+text.Quote(value)
	case r.mark != mark:
		return 0, fmt.Errorf("has another decimal mark than %s; save the numbers with one mark, and none between thousands", r.first)
	}
	r.isCertain = r.isCertain || !couldGroup(value, mark)
	return number, nil
}

// judge reports a column in which every mark could group thousands.
func (r *numberReader) judge(marks DecimalMarks) (warning string, err error) {
	switch {
	case r.mark == 0, r.isCertain, r.mark == '.' && marks != CommaUsually:
		return "", nil
	case marks == CommaUsually:
		return r.first + " is read as a fraction, though its mark could group thousands; if it does, save the numbers without it", nil
	}
	return "", fmt.Errorf("%s could be a fraction or thousands; save the numbers with a decimal point, and no mark between thousands", r.first)
}

// parseNumber returns a finite number and its decimal mark, which is 0 if it has none.
func parseNumber(value string, marks DecimalMarks) (number float64, mark byte, ok bool) {
	if i := strings.IndexAny(value, ".,"); i >= 0 {
		if mark = value[i]; mark == ',' && marks != PointOnly {
			value = value[:i] + "." + value[i+1:]
		}
	}
	number, ok = ruleset.ParseNumber(value)
	return number, mark, ok
}

func couldGroup(number string, mark byte) bool {
	whole, fraction, _ := strings.Cut(strings.TrimLeft(number, "+-"), string(rune(mark)))
	return len(whole) >= 1 && len(whole) <= 3 && whole[0] != '0' && len(fraction) == 3 && !strings.ContainsAny(fraction, "eE")
}

package sink

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
)

// DecimalMarks says what may separate the whole of a number from its fraction.
type DecimalMarks int

// The values of DecimalMarks.
const (
	PointOnly    DecimalMarks = iota // a format that has rules for its numbers
	PointUsually                     // a table
	CommaUsually                     // a table with semicolons, as spreadsheets save one where the comma is the mark
	PointGiven                       // by the user, so that any other mark groups thousands
	CommaGiven
)

// Forms is a set of the ways to write a score.
type Forms uint8

// A number such as 1,234 or 1.234 is doubtful, since its mark could also group thousands.
const (
	missing Forms = 1 << iota
	malformed
	unmarked // or with a mark that is known to be right
	surePoint
	doubtfulPoint
	sureComma
	doubtfulComma

	points, commas, doubtful = surePoint | doubtfulPoint, sureComma | doubtfulComma, doubtfulPoint | doubtfulComma
)

const giveDecimal = "give `decimal=point` or `decimal=comma` to say which mark starts a fraction"

var (
	errNotNumber = errors.New("is not a finite number")
	grouped      = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}([.,'’\p{Zs}]\d{2,3})*[.,'’\p{Zs}]\d{3}([.,]\d+)?$`)
)

// numberReader reads the numbers of one column, which must all have the same decimal mark. A doubtful one is read
// as a fraction. That is certain once the column has a sure one, such as 0,5. Otherwise judge has the last word.
type numberReader struct {
	forms Forms
	// first is the first number with a mark, and where it is.
	first string
}

func (r *numberReader) read(value string, marks DecimalMarks, position func() string) (float64, error) {
	number, form := parseNumber(value, marks)
	switch r.forms |= form &^ malformed; {
	case form == malformed && grouped.MatchString(value) && (marks == PointUsually || marks == CommaUsually):
		return 0, errors.New("has a mark between its thousands; " + giveDecimal)
	case form == malformed:
		return 0, errNotNumber
	case r.forms&points != 0 && r.forms&commas != 0:
		return 0, fmt.Errorf("has another decimal mark than %s; %s", r.first, giveDecimal)
	case r.first == "" && form != unmarked:
		r.first = position() + ": " + text.Quote(value)
	}
	return number, nil
}

// judge reports a column in which every mark could group thousands.
func (r *numberReader) judge(marks DecimalMarks) error {
	if forms := r.forms &^ unmarked; forms == doubtfulComma || forms == doubtfulPoint && marks == CommaUsually {
		return fmt.Errorf("%s could be a fraction or thousands; %s", r.first, giveDecimal)
	}
	return nil
}

// ParseCertain returns a number that leaves no doubt about its mark.
func ParseCertain(value string, marks DecimalMarks) (float64, bool) {
	number, form := parseNumber(value, marks)
	return number, form&(doubtful|malformed) == 0
}

// parseNumber returns a finite number, and how it is written.
func parseNumber(value string, marks DecimalMarks) (float64, Forms) {
	if marks >= PointGiven {
		mark := "."
		if marks == CommaGiven {
			mark = ","
		}
		if grouped.MatchString(value) {
			isGrouping := func(c rune) bool { return !strings.ContainsRune("+-0123456789"+mark, c) }
			value = strings.Join(strings.FieldsFunc(value, isGrouping), "")
		} else if marks == CommaGiven && strings.Contains(value, ".") {
			return 0, malformed
		}
		value, marks = strings.Replace(value, mark, ".", 1), PointOnly
	}
	number, at, ok := parseShort(value)
	if !ok {
		at = strings.IndexAny(value, ".,")
		number, ok = ruleset.ParseNumber(strings.Replace(value, ",", ".", 1))
	}
	switch {
	case !ok, at >= 0 && marks == PointOnly && value[at] == ',':
		return 0, malformed
	case at < 0 || marks == PointOnly:
		return number, unmarked
	}
	form := surePoint
	if value[at] == ',' {
		form = sureComma
	}
	if len(value)-at == len(".000") && !strings.ContainsAny(value, "eE") {
		if whole := strings.TrimLeft(value[:at], "+-"); len(whole) >= 1 && len(whole) <= 3 && whole[0] != '0' {
			form <<= 1
		}
	}
	return number, form
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// parseShort reads up to 15 digits and a mark, and says where that is. Both operands of its division are exact, so
// the result is the nearest float.
func parseShort(value string) (number float64, mark int, ok bool) {
	if mark = -1; len(value) >= len(powersOfTen) {
		return 0, mark, false
	}
	var digits int64
	for i := range len(value) {
		switch c := value[i]; {
		case c-'0' <= 9:
			digits, ok = 10*digits+int64(c-'0'), true
		case mark < 0 && (c == '.' || c == ','):
			mark = i
		default:
			return 0, mark, false
		}
	}
	if mark < 0 {
		return float64(digits), mark, ok
	}
	return float64(digits) / powersOfTen[len(value)-1-mark], mark, ok
}

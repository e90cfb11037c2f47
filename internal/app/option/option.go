// Package option describes each option once. The command's flags and their help, the parameters of
// URLs and the arguments of DQL functions all come from the two tables here: [Queries] and [Graphs].
package option

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Description is what every option has.
type Description struct {
	// Name is the flag and the URL parameter. In DQL, an underscore may stand for a hyphen.
	Name string
	// Help is a phrase in which the word in backticks stands for the value.
	Help string
	// MayBeEmpty says that a flag with an empty value counts as not given. Other flags refuse it, since
	// it most likely comes from a shell variable that is not set.
	MayBeEmpty bool
}

// Argument returns the name as DQL and GraphQL spell it.
func (d Description) Argument() string { return strings.ReplaceAll(d.Name, "-", "_") }

func (d Description) isCalled(name string) bool { return name == d.Name || name == d.Argument() }

// expected is the error of a parser: what the text should have been.
type expected string

func (e expected) Error() string { return "give " + string(e) }

// ParseSeed reads a decimal number, even one with leading zeros, or a hexadecimal one after 0x.
func ParseSeed(text string) (uint64, error) {
	base := 10
	if digits, hex := strings.CutPrefix(text, "0x"); hex {
		text, base = digits, 16
	}
	seed, err := strconv.ParseUint(text, base, 64)
	if err != nil {
		return 0, expected(fmt.Sprintf("a whole number from 0 to %d", uint64(math.MaxUint64)))
	}
	return seed, nil
}

// AtLeast returns a parser of whole numbers, which may be written as 1e9.
func AtLeast[T ~int | ~uint64](least T) func(string) (T, error) {
	return func(text string) (T, error) {
		n, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			f, floatErr := strconv.ParseFloat(text, 64)
			if floatErr == nil && f >= 0 && f < 1<<64 && f == math.Trunc(f) {
				n, err = uint64(f), nil
			}
		}
		if err != nil || T(n) < least {
			return 0, expected(fmt.Sprintf("a whole number, at least %d", least))
		}
		return T(n), nil
	}
}

// ParseShare reads a number strictly between 0 and 1.
func ParseShare(text string) (float64, error) {
	share, err := strconv.ParseFloat(text, 64)
	if err != nil || !(share > 0 && share < 1) {
		return 0, expected("a number strictly between 0 and 1")
	}
	return share, nil
}

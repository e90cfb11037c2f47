// Package label holds the rules that turn a vertex's label into its id, and says which spellings stand for one vertex.
package label

import (
	"slices"
	"strconv"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Parse is lca.ParseVertex, whose documentation has the rule.
func Parse(label string) (v uint64, isName bool) {
	if n, ok := parseNumber(label); ok {
		return n, false
	}
	v, isASCII := hashName(label)
	if !isASCII { // ASCII is in NFC already.
		v, _ = hashName(Normal(label))
	}
	return v, true
}

// ID returns the vertex that a label stands for.
func ID(label string) uint64 {
	v, _ := Parse(label)
	return v
}

// IsName reports whether a label is not a number.
func IsName(label string) bool {
	_, isNumber := parseNumber(label)
	return !isNumber
}

// Normal returns the form in which a name is hashed and kept, which is Unicode's NFC.
func Normal(name string) string { return norm.NFC.String(name) }

// IsNormal reports whether a name is in that form.
func IsNormal(name string) bool { return norm.NFC.IsNormalString(name) }

// Same reports whether two names differ at most in their Unicode form.
func Same(a, b string) bool { return a == b || Normal(a) == Normal(b) }

// AppendSpellings appends a label, and each other way in which a database is likely to store its
// vertex: a name composed and decomposed, and a number in decimal and in hexadecimal.
func AppendSpellings(dst []string, label string) []string {
	var others [2]string
	if n, isNumber := parseNumber(label); isNumber {
		others = [2]string{strconv.FormatUint(n, 10), "0x" + strconv.FormatUint(n, 16)}
	} else {
		others = [2]string{Normal(label), norm.NFD.String(label)}
	}
	dst = append(dst, label)
	for _, other := range slices.Compact(others[:]) {
		if other != label {
			dst = append(dst, other)
		}
	}
	return dst
}

func hashName(name string) (v uint64, isASCII bool) {
	const offset, prime = 0xcbf29ce484222325, 0x100000001b3
	var all byte
	v = offset
	for i := range len(name) {
		v, all = (v^uint64(name[i]))*prime, all|name[i]
	}
	return v, all < utf8.RuneSelf
}

func parseNumber(label string) (uint64, bool) {
	switch {
	case label == "" || label[0] < '0' || label[0] > '9':
		return 0, false
	case len(label) > 2 && label[:2] == "0x":
		n, err := strconv.ParseUint(label[2:], 16, 64)
		return n, err == nil
	case len(label) > 1 && label[0] == '0':
		return 0, false
	}
	// ParseUint would allocate an error for each name that starts with a digit, as most UUIDs do.
	var n uint64
	for i := range len(label) {
		digit := label[i] - '0'
		if digit > 9 {
			return 0, false
		}
		n = 10*n + uint64(digit)
	}
	const largest = "18446744073709551615"
	return n, len(label) < len(largest) || len(label) == len(largest) && label <= largest
}

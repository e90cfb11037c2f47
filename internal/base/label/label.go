// Package label holds the rules that turn a vertex's label into its id.
package label

import (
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
		v, _ = hashName(norm.NFC.String(label))
	}
	return v, true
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
	base := 10
	switch {
	case label == "" || label[0] < '0' || label[0] > '9':
		return 0, false
	case len(label) > 2 && label[:2] == "0x":
		label, base = label[2:], 16
	case len(label) > 1 && label[0] == '0':
		return 0, false
	}
	n, err := strconv.ParseUint(label, base, 64)
	return n, err == nil
}

package lca

import (
	"strconv"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Vertex identifies a vertex. Every value is a valid id.
type Vertex = uint64

// ParseVertex returns the id that a label stands for, and whether the label is a name.
//
// A decimal with no sign or leading zero that fits in 64 bits, or a 0x hexadecimal that does, is
// that number. Anything else, such as "alice" or "007", is a name, whose id is the 64-bit FNV-1a
// hash of its NFC UTF-8 bytes.
func ParseVertex(label string) (v Vertex, isName bool) {
	if n, ok := parseNumber(label); ok {
		return n, false
	}
	v, isASCII := hashName(label)
	if !isASCII { // ASCII is in NFC already.
		v, _ = hashName(norm.NFC.String(label))
	}
	return v, true
}

func hashName(name string) (v Vertex, isASCII bool) {
	const offset, prime = 0xcbf29ce484222325, 0x100000001b3
	var all byte
	v = offset
	for i := range len(name) {
		v, all = (v^Vertex(name[i]))*prime, all|name[i]
	}
	return v, all < utf8.RuneSelf
}

func parseNumber(label string) (Vertex, bool) {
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

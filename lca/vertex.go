package lca

import "github.com/nearsight/nearsight/internal/base/label"

// Vertex identifies a vertex. Every value is a valid id.
type Vertex = uint64

// ParseVertex returns the id that a label stands for, and whether the label is a name.
//
// A decimal with no sign or leading zero that fits in 64 bits, or a 0x hexadecimal that does, is
// that number. Anything else, such as "alice" or "007", is a name, whose id is the 64-bit FNV-1a
// hash of its NFC UTF-8 bytes.
func ParseVertex(text string) (v Vertex, isName bool) { return label.Parse(text) }

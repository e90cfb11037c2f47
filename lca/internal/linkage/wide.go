package linkage

import (
	"cmp"
	"math/bits"
)

// wide is a signed integer of 128 bits. A strength is below 2⁶¹ for each of fewer than 2³² edges, so it
// can be multiplied by a group's size.
type wide struct {
	hi int64
	lo uint64
}

func widen(n int64) wide { return wide{n >> 63, uint64(n)} }

func (w wide) add(other wide) wide {
	lo, carry := bits.Add64(w.lo, other.lo, 0)
	return wide{w.hi + other.hi + int64(carry), lo}
}

func (w wide) times(n uint32) wide {
	hi, lo := bits.Mul64(w.lo, uint64(n))
	return wide{w.hi*int64(n) + int64(hi), lo}
}

func (w wide) compare(other wide) int {
	if w.hi != other.hi {
		return cmp.Compare(w.hi, other.hi)
	}
	return cmp.Compare(w.lo, other.lo)
}

// floor returns ⌊w/n⌋, which must fit.
func (w wide) floor(n uint64) int64 {
	if w.hi < 0 { // ⌊w/n⌋ = −1 − ⌊(−1 − w)/n⌋
		return ^wide{^w.hi, ^w.lo}.floor(n)
	}
	quotient, _ := bits.Div64(uint64(w.hi), w.lo, n)
	return int64(quotient)
}

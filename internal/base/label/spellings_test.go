package label

import (
	"slices"
	"testing"
)

func TestSpellingsStandForOneVertex(t *testing.T) {
	const composed, decomposed, angstrom = "\u00c5sa", "A\u030asa", "\u212bsa"
	for _, want := range [][]string{
		{"ann"}, {"007"}, {"42", "0x2a"}, {"0x2A", "42", "0x2a"},
		{composed, decomposed}, {decomposed, composed}, {angstrom, composed, decomposed},
	} {
		if got := AppendSpellings(nil, want[0]); !slices.Equal(got, want) {
			t.Errorf("the spellings of %+q are %+q; want %+q", want[0], got, want)
		}
		for _, other := range want {
			if ID(other) != ID(want[0]) || IsName(other) && !Same(other, want[0]) {
				t.Errorf("%+q and %+q are not the same vertex", want[0], other)
			}
		}
	}
}

package delimited

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/lca"
)

func TestDecimalAgreesWithParseVertex(t *testing.T) {
	labels := []string{"0", "00", "007", "000000001"}
	random := rand.New(rand.NewPCG(1, 2))
	for digits := 1; digits <= 16; digits++ {
		labels = append(labels, strings.Repeat("9", digits), "1"+strings.Repeat("0", digits-1))
		for range 100 {
			label := ""
			for range digits {
				label += strconv.Itoa(random.IntN(10))
			}
			labels = append(labels, label)
		}
	}
	for _, label := range labels {
		want, isName := lca.ParseVertex(label)
		wantEnd := 2 + len(label)
		if isName {
			want, wantEnd = 0, 2
		}
		if got, end := decimal("1 "+label+"\t"+strings.Repeat("7", 32), 2); got != want || end != wantEnd {
			t.Errorf("%s: got %d up to %d; want %d up to %d", label, got, end, want, wantEnd)
		}
	}
}

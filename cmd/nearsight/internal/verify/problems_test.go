package verify

import (
	"testing"

	"github.com/nearsight/nearsight/lca"
)

func TestEveryProblemHasEveryPart(t *testing.T) {
	for _, spec := range lca.Problems() {
		if p := problems[spec.Problem]; p.one == "" || p.many == "" || p.size == nil || len(p.rules) == 0 {
			t.Errorf("%s lacks a part: %+v", spec.Problem, p)
		}
	}
}

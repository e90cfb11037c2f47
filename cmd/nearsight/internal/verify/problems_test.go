package verify

import (
	"testing"

	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

func TestEveryProblemHasEveryPart(t *testing.T) {
	for _, spec := range problem.All {
		if p := problems[lca.Problem(spec.Name)]; p.one == "" || p.many == "" || p.size == nil || len(p.rules) == 0 {
			t.Errorf("%s lacks a part: %+v", spec.Name, p)
		}
	}
}

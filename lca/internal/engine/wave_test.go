package engine_test

import (
	"slices"
	"testing"
	"time"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

func TestTheQuestionsOfAWaveShareOneBudgetOfMemory(t *testing.T) {
	const budget, questions = 1 << 30, 100
	g := &graph.Graph{Lists: graph.OneByOne(func(uint64) (graph.List, error) { return graph.List{}, nil })}
	e := &engine.Engine{
		Graph: g, Reader: reader.New(t.Context(), g, nil, time.Minute),
		Cache: new(engine.Cache), Work: &engine.WorkMemory{Limit: budget}, Budget: budget, Life: t.Context(),
	}
	var open, mostOpen int
	program := engine.Program[uint64]{Build: func(*engine.Memo) func(*engine.Task, uint64) uint64 {
		return func(task *engine.Task, v uint64) uint64 {
			task.Spend(budget / 4)
			open++
			defer func() { open-- }()
			mostOpen = max(mostOpen, open)
			task.Neighbors(questions + v)
			return v
		}
	}}
	vertices := make([]uint64, questions)
	for i := range vertices {
		vertices[i] = uint64(i)
	}
	answers, err := program.Run(t.Context(), e, vertices, new(reader.Tally))
	if err != nil || !slices.Equal(answers, vertices) {
		t.Fatalf("got %v, %v", answers, err)
	}
	if mostOpen < 2 || mostOpen > 4 {
		t.Errorf("%d questions were open at once, each with a quarter of the budget", mostOpen)
	}
}

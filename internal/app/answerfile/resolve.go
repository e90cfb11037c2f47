package answerfile

import (
	"context"
	"errors"
	"fmt"

	"github.com/nearsight/nearsight/lca"
)

// Resolve hands the vertices of the questions to use, in order and in one call if it can. If the
// graph or use finds a vertex unknown, it halves the batch until all the questions before that one
// have been used, so that the outcome does not depend on where a batch began.
func Resolve(ctx context.Context, graph lca.Namer, questions []Question, use func([]lca.Vertex) error) error {
	labels := make([]string, len(questions))
	for i, question := range questions {
		labels[i] = question.Label
	}
	vertices, err := graph.Resolve(ctx, labels)
	if err == nil {
		err = use(vertices)
	}
	switch {
	case !errors.Is(err, lca.ErrUnknownVertex):
		return err
	case len(questions) == 1:
		return fmt.Errorf("line %d: %w", questions[0].Line, err)
	}
	half := len(questions) / 2
	if err := Resolve(ctx, graph, questions[:half], use); err != nil {
		return err
	}
	return Resolve(ctx, graph, questions[half:], use)
}

// Package answerfile writes and reads the command's lines: questions, one vertex a line, and
// answers, as TSV or JSON Lines. docs/cli.md specifies them.
package answerfile

import (
	"context"
	"io"

	"github.com/nearsight/nearsight/internal/answer"
	"github.com/nearsight/nearsight/lca"
)

// Format is a way to write the line of an answer.
type Format struct {
	// These go before the vertex, the answer and the weight, and at the end. A format whose weight is
	// empty writes none.
	vertex, answer, weight, end string
	syntax                      *answer.Syntax
}

// The formats.
var (
	TSV  = Format{"", "\t", "", "\n", &answer.Syntax{Separator: "\t", AppendLabel: appendField}}
	JSON = Format{`{"vertex":`, `,"answer":`, `,"weight":`, "}\n", answer.JSON}
)

// writeSize bounds what is buffered, since the lines of one large cluster can take gigabytes.
const writeSize = 256 << 10

// Write writes one line for each vertex and its answer, with the labels that the graph gives. Each
// call of w gets whole lines, and the first comes only once nothing but w can fail.
func (f Format) Write(ctx context.Context, w io.Writer, graph lca.Namer, problem lca.Problem, vertices []lca.Vertex, answers lca.Answers) error {
	batch, err := answer.NewBatch(problem, answers, len(vertices))
	if err != nil {
		return err
	}
	labels, err := batch.Label(ctx, graph, vertices...)
	if err != nil {
		return err
	}
	text := make([]byte, 0, min(64*len(labels), writeSize+1024))
	for i, label := range labels {
		value := batch.At(i)
		text = f.syntax.AppendLabel(append(text, f.vertex...), label)
		text = f.syntax.Append(append(text, f.answer...), value)
		if value.Weighted && f.weight != "" {
			text = answer.AppendWeight(append(text, f.weight...), value.Weight)
		}
		if text = append(text, f.end...); len(text) >= writeSize || i == len(labels)-1 {
			if _, err := w.Write(text); err != nil {
				return err
			}
			text = text[:0]
		}
	}
	return nil
}

// Package answerfile writes and reads the command's lines: questions, one vertex a line, and
// answers, as TSV, CSV or JSON Lines. docs/output.md specifies them.
package answerfile

import (
	"context"
	"io"
	"slices"

	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// Format is a way to write the line of an answer.
type Format struct {
	// These go before the vertex, the answer and the weight, and at the end. A format whose weight is
	// empty writes none.
	vertex, answer, weight, end string
	syntax                      *answer.Syntax
	// isTable asks for a header, and for rows of one width: one for each member of a cluster.
	isTable bool
}

// The formats.
var (
	TSV  = Format{"", "\t", "", "\n", &answer.Syntax{Separator: "\t", AppendLabel: appendField, AppendMember: appendField}, false}
	CSV  = Format{"", ",", ",", "\r\n", &answer.Syntax{AppendLabel: appendCSVField}, true}
	JSON = Format{`{"vertex":`, `,"answer":`, `,"weight":`, "}\n", answer.JSON, false}
)

// writeSize bounds what is buffered, since the lines of one large cluster can take gigabytes.
const writeSize = 256 << 10

// Writer writes the answers to one problem, batch by batch.
type Writer struct {
	Format
	w       io.Writer
	graph   lca.Namer
	problem lca.Problem
	// hasWeights is set by the first batch, as the header is.
	hasBegun, hasWeights bool
}

// NewWriter returns a writer that takes its labels from graph. Each call of w gets whole answers.
func (f Format) NewWriter(w io.Writer, graph lca.Namer, problem lca.Problem) *Writer {
	return &Writer{Format: f, w: w, graph: graph, problem: problem}
}

// Write writes each vertex and its answer. It writes only once nothing but the output can fail.
func (w *Writer) Write(ctx context.Context, vertices []lca.Vertex, answers lca.Answers) error {
	labels, at, err := answer.Stream(ctx, w.graph, w.problem, answers, vertices)
	if err != nil {
		return err
	}
	return writeEach(w.w, len(labels), func(text []byte, i int) []byte {
		if !w.hasBegun {
			w.hasBegun, w.hasWeights = true, len(answers.Weights) > 0
			text = w.appendHeader(text)
		}
		row := at(i)
		if !w.isTable || row.Kind != problem.ClusterAnswer {
			return w.appendLine(text, labels[i], row)
		}
		for member := range slices.Chunk(row.Labels, 1) {
			text = w.appendLine(text, labels[i], &answer.Labelled{Kind: problem.PivotAnswer, Labels: member})
		}
		return text
	})
}

// writeEach writes what appendItem gives for each of n items, in pieces of whole items.
func writeEach(w io.Writer, n int, appendItem func(text []byte, i int) []byte) error {
	text := make([]byte, 0, min(64*n, writeSize+1024))
	for i := range n {
		if text = appendItem(text, i); len(text) >= writeSize || i == n-1 {
			if _, err := w.Write(text); err != nil {
				return err
			}
			text = text[:0]
		}
	}
	return nil
}

// End writes the header, if there was no answer to go below it.
func (w *Writer) End() (err error) {
	if w.isTable && !w.hasBegun {
		_, err = w.w.Write(w.appendHeader(nil))
	}
	return err
}

func (w *Writer) appendHeader(dst []byte) []byte {
	switch {
	case !w.isTable:
		return dst
	case w.hasWeights:
		return append(dst, "vertex,answer,weight"+w.end...)
	}
	return append(dst, "vertex,answer"+w.end...)
}

func (w *Writer) appendLine(dst []byte, label string, value *answer.Labelled) []byte {
	dst = w.syntax.AppendLabel(append(dst, w.vertex...), label)
	dst = w.syntax.Append(append(dst, w.answer...), value)
	if value.Weighted && w.weight != "" {
		dst = answer.AppendWeight(append(dst, w.weight...), value.Weight)
	} else if w.isTable && w.hasWeights {
		dst = append(dst, w.weight...)
	}
	return append(dst, w.end...)
}

package verify

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/nearsight/nearsight/internal/app/answerfile"
	"github.com/nearsight/nearsight/lca"
)

// read fills in the solution from a file. A vertex that is unknown, repeated or missing is an
// offence.
func (v Verifier) read(ctx context.Context, s *solution, file io.Reader) (*offence, error) {
	n := len(s.vertices)
	lineOf := make([]int, n)
	done := 0
	for batch, err := range answerfile.Read(file, s.plan.Problem) {
		if err != nil {
			return nil, fmt.Errorf("the answers: %w", err)
		}
		v.progress("reading the answers", done, n)
		positions, unknown, err := v.locate(ctx, s, batch)
		if err != nil {
			return nil, err
		}
		for _, line := range batch {
			if unknown != nil && unknown.Line == line.Line {
				format := fmt.Sprintf("line %d names %%.200q, which is not in the graph", line.Line)
				if line.Line == batch[0].Line && done == 0 {
					format += "; the file must be TSV without a header or quotes, CSV under the header vertex,answer, or JSON Lines"
				}
				return &offence{format: format, labels: []string{unknown.Label}}, nil
			}
			i := positions[0]
			if positions = positions[1:]; lineOf[i] != 0 {
				return offend(fmt.Sprintf("%%q is answered twice, on lines %d and %d", lineOf[i], line.Line), i), nil
			}
			lineOf[i] = line.Line
			named := make([]lca.Vertex, len(line.Answer.Labels))
			for k := range named {
				named[k], positions = s.vertices[positions[0]], positions[1:]
			}
			line.Answer.SetVertices(named)
			s.set(i, line.Answer.Kind, line.Answer.Answer)
		}
		done += len(batch)
	}
	if i := slices.Index(lineOf, 0); i >= 0 {
		return offend(fmt.Sprintf("%%q has no answer; the file answers %d of %d vertices", done, n), i), nil
	}
	return nil, nil
}

// locate returns the position of each vertex that the answers name, up to the first unknown one.
func (v Verifier) locate(ctx context.Context, s *solution, batch []answerfile.Line) (positions []int, unknown *answerfile.Question, err error) {
	var named []answerfile.Question
	for _, line := range batch {
		named = append(named, line.Question)
		for _, label := range line.Answer.Labels {
			named = append(named, answerfile.Question{Line: line.Line, Label: label})
		}
	}
	err = answerfile.Resolve(ctx, v.Graph, named, func(vertices []lca.Vertex) error {
		before := len(positions)
		for _, vertex := range vertices {
			i, known := s.position(vertex)
			if !known {
				positions = positions[:before]
				return lca.ErrUnknownVertex
			}
			positions = append(positions, i)
		}
		return nil
	})
	if errors.Is(err, lca.ErrUnknownVertex) {
		return positions, &named[len(positions)], nil
	}
	return positions, nil, err
}

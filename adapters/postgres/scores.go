package postgres

import (
	"bytes"
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// Scores implements [lca.ScoreReader].
func (g *Graph) Scores() lca.Scores { return g.source.rules.Scores }

// ScoredNeighbors implements [lca.ScoreReader].
func (g *Graph) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	scores, seen := g.Scores(), vertexData{}
	lists, err := fetch(ctx, g, g.sql.lists, vertices, func(list *lca.ScoredList, label string, rows pgx.Rows) error {
		fields := rows.RawValues()
		if fields[otherField] == nil {
			return seen.add(g.source, label, fields)
		}
		if list.Neighbors == nil && g.source.rules.SourcesInLabels() { // The vertex may have no row of its own.
			if err := seen.add(g.source, label, make([][]byte, len(fields))); err != nil {
				return err
			}
		}
		other := string(fields[otherField])
		u, err := g.remember(other)
		if err != nil {
			return err
		}
		if scores.Decisions && fields[decisionField] != nil {
			decision, err := g.source.parseDecision(label, other, fields[decisionField])
			if decision == lca.Same {
				list.Same = append(list.Same, u)
			} else {
				list.Different = append(list.Different, u)
			}
			return err
		}
		list.Neighbors = append(list.Neighbors, u)
		if scores.Edges != "" {
			weight, err := g.source.parseWeight(label, other, fields[weightField])
			if err != nil {
				return err
			}
			list.Weights = append(list.Weights, weight)
		}
		return seen.add(g.source, other, fields)
	})
	if err != nil || !scores.Priorities && !scores.Sources {
		return lists, err
	}
	for i, v := range vertices {
		list := &lists[i]
		list.Priority, list.Source = seen.of(v).Priority, seen.of(v).Source
		for _, u := range list.Neighbors {
			data := seen.of(u)
			if scores.Priorities {
				list.Priorities = append(list.Priorities, data.Priority)
			}
			if scores.Sources {
				list.Sources = append(list.Sources, data.Source)
			}
		}
	}
	return lists, nil
}

// parseDecision reads the text of the decision between two labels, which is empty for NULL.
func (s *source) parseDecision(v, u string, written []byte) (lca.Decision, error) {
	if decision := lca.Decision(bytes.ToLower(written)); decision == lca.Same || decision == lca.Different {
		return decision, nil
	}
	return "", pgsource.Fault(lca.ErrBadGraph, fmt.Sprintf("the row of %q and %q in %s has the decision %.40q", v, u, s.decision.table, written),
		"write same or different, or delete the row")
}

// parseWeight reads the text of the weight of the edge between two labels, which is nil for NULL.
func (s *source) parseWeight(v, u string, written []byte) (float64, error) {
	weight, _, ok := s.decodeWeight(written, false)
	if !ok {
		return 0, s.badWeight([]string{v, u, string(written)})
	}
	return weight, nil
}

// badWeight is the error for a bad row: two ends and the text of the weight, which is empty for NULL.
func (s *source) badWeight(row []string) error {
	edge := fmt.Sprintf("the edge between %q and %q in %s", row[0], row[1], s.weight.table)
	if row[2] == "" {
		return pgsource.Fault(lca.ErrBadGraph, fmt.Sprintf("%s has no %s in column %q", edge, s.weight.option, s.weight.name),
			"fill it in, or give `default-weight`")
	}
	return pgsource.Fault(lca.ErrBadGraph, fmt.Sprintf("%s has the %s %.40q, which is not a finite number", edge, s.weight.option, row[2]),
		"correct it, or name a view without that row")
}

// scanWeighted scans a row whose last field is that of badRowSQL, and reports the bad row if there is one.
func (s *source) scanWeighted(rows pgx.Rows, fields ...any) error {
	var bad []*string
	if err := rows.Scan(append(fields, &bad)...); err != nil || bad == nil {
		return err
	}
	row := make([]string, len(bad))
	for i, field := range bad {
		if field != nil {
			row[i] = *field
		}
	}
	return s.badWeight(row)
}

func (s *source) parsePriority(label string, written []byte) (float64, error) {
	priority, ok := s.rules.ParsePriority(string(written))
	if !ok {
		return 0, pgsource.Fault(lca.ErrBadGraph,
			fmt.Sprintf("the vertex %q has the priority %.40q, which is not a finite number, a date or a time", label, written),
			"correct it, or set it to NULL")
	}
	return priority, nil
}

// vertexData holds the priorities and sources that one request has met. A vertex may have several rows, if they agree.
type vertexData map[lca.Vertex]graph.Data

// add takes what a row of the lists says of a vertex.
func (seen vertexData) add(s *source, label string, fields [][]byte) error {
	inLabel := s.rules.SourcesInLabels()
	if !s.scored() || !inLabel && fields[priorityField] == nil && fields[sourceField] == nil {
		return nil
	}
	v, _ := lca.ParseVertex(label)
	data := seen.of(v)
	conflict := func(what string) error {
		return pgsource.Fault(lca.ErrInconsistent, fmt.Sprintf("the vertex %q has two %s", label, what), "keep one row for it in the table of vertices")
	}
	if written := fields[priorityField]; written != nil {
		priority, err := s.parsePriority(label, written)
		if err != nil {
			return err
		}
		if known := data.Priority; known != lca.NoPriority() && known != priority {
			a, b := s.rules.PriorityOf(known), s.rules.PriorityOf(priority) // as they are stored
			return conflict(fmt.Sprintf("priorities, %v and %v", min(a, b), max(a, b)))
		}
		data.Priority = priority
	}
	switch source := string(fields[sourceField]); {
	case inLabel:
		data.Source = graph.SourceInLabel(label)
	case data.Source == "":
		data.Source = source
	case source != "" && source != data.Source:
		return conflict(fmt.Sprintf("sources, %q and %q", min(source, data.Source), max(source, data.Source)))
	}
	seen[v] = data
	return nil
}

func (seen vertexData) of(v lca.Vertex) graph.Data {
	if data, ok := seen[v]; ok {
		return data
	}
	return graph.NoData
}

// Info implements [lca.Describer] for the scores alone, which it returns with [lca.ErrUnsupported].
// A session then counts the vertices and edges a page at a time, so that no request is long.
func (g *Graph) Info(ctx context.Context) (lca.Info, error) {
	scores := g.Scores()
	info := lca.Info{Priorities: scores.Priorities, Weights: lca.WeightInfo{Kind: scores.Edges}}
	if w := &info.Weights; scores.Edges == "" {
		info.WeightCandidates = strings.Join(g.source.candidates, ", ")
	} else if measured := g.measured.Load(); measured != nil {
		*w = *measured
	} else {
		err := g.query(ctx, g.sql.weights, nil, func(rows pgx.Rows) error {
			return g.source.scanWeighted(rows, &w.Min, &w.Max, &w.Dropped)
		})
		if err != nil {
			return lca.Info{}, err
		}
		w.Min, w.Max = w.Min+0, w.Max+0 // Adding 0 turns −0 into 0.
	}
	return info, fmt.Errorf("%w: a PostgreSQL graph is counted by a session", lca.ErrUnsupported)
}

package postgres

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/lca"
)

// Scores implements [lca.ScoreReader].
func (g *Graph) Scores() lca.Scores { return g.source.rules.Scores }

// ScoredNeighbors implements [lca.ScoreReader].
func (g *Graph) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	scores, seen := g.Scores(), priorities{}
	lists, err := fetch(ctx, g, g.sql.lists, vertices, func(list *lca.ScoredList, label string, rows pgx.Rows) error {
		fields := rows.RawValues()
		owner := label // of the priority
		if fields[1] != nil {
			owner = string(fields[1])
			u, err := g.remember(owner)
			if err != nil {
				return err
			}
			list.Neighbors = append(list.Neighbors, u)
			if scores.Edges != "" {
				weight, err := g.source.parseWeight(label, owner, fields[2])
				if err != nil {
					return err
				}
				list.Weights = append(list.Weights, weight)
			}
		}
		if scores.Priorities && fields[3] != nil {
			return seen.add(owner, string(fields[3]))
		}
		return nil
	})
	if err != nil || !scores.Priorities {
		return lists, err
	}
	for i, v := range vertices {
		list := &lists[i]
		list.Priority, list.Priorities = seen.of(v), make([]float64, len(list.Neighbors))
		for j, u := range list.Neighbors {
			list.Priorities[j] = seen.of(u)
		}
	}
	return lists, nil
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

// priorities holds those that one request has met. A vertex may have several rows, if they agree.
type priorities map[lca.Vertex]float64

func parsePriority(label, written string) (float64, error) {
	priority, ok := ruleset.ParseNumber(written)
	if !ok {
		return 0, pgsource.Fault(lca.ErrBadGraph, fmt.Sprintf("the vertex %q has the priority %.40q, which is not a finite number", label, written),
			"correct it, or set it to NULL")
	}
	return priority, nil
}

func (p priorities) add(label, written string) error {
	priority, err := parsePriority(label, written)
	if err != nil {
		return err
	}
	v, _ := lca.ParseVertex(label)
	if known, ok := p[v]; ok && known != priority {
		return pgsource.Fault(lca.ErrInconsistent, fmt.Sprintf("the vertex %q has two priorities, %v and %v", label, min(known, priority), max(known, priority)),
			"keep one row for it in the table of vertices")
	}
	p[v] = priority
	return nil
}

func (p priorities) of(v lca.Vertex) float64 {
	if priority, ok := p[v]; ok {
		return priority
	}
	return lca.NoPriority()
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
		err := g.snapshot.query(ctx, g.sql.weights, nil, func(rows pgx.Rows) error {
			return g.source.scanWeighted(rows, &w.Min, &w.Max, &w.Dropped)
		})
		if err != nil {
			return lca.Info{}, err
		}
		w.Min, w.Max = w.Min+0, w.Max+0 // Adding 0 turns −0 into 0.
	}
	return info, fmt.Errorf("%w: a PostgreSQL graph is counted by a session", lca.ErrUnsupported)
}

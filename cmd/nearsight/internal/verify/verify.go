// Package verify checks a whole solution against its graph. It shares no code with the
// algorithms: it sees only their answers and the neighbour lists.
package verify

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/big"
	"slices"

	"github.com/nearsight/nearsight/internal/base/paging"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// Graph is the part of a session that gives the graph. Its lists have no loops, and come from
// ScoredNeighbors even if it has no scores.
type Graph interface {
	lca.ScoreReader
	lca.Lister
	lca.Namer
}

// Solver is the part of a session that gives answers.
type Solver interface {
	Ask(ctx context.Context, query lca.Query, vertices []lca.Vertex) (lca.Answers, error)
	Plan(ctx context.Context, query lca.Query) (lca.Plan, error)
}

// Verifier checks solutions on one graph.
type Verifier struct {
	Graph  Graph
	Solver Solver
	// AllowNonMaximal accepts an independent set or a matching that could be extended.
	AllowNonMaximal bool
	// Progress, if set, is told how far each pass over the vertices has come.
	Progress func(pass string, done, total int)
}

// Report is the outcome of a check.
type Report struct {
	Problem lca.Problem `json:"problem"`
	Valid   bool        `json:"valid"`
	// Size counts the vertices of a set or a cover, the edges of a matching, colours or clusters.
	Size     int `json:"size"`
	Vertices int `json:"vertices"`
	// Weight is the total over the pairs of a valid matching, or over the edges from each vertex to
	// its pivot, to 15 digits. EdgeScore says whether it adds up weights or distances.
	Weight    json.Number   `json:"weight,omitempty"`
	EdgeScore lca.EdgeScore `json:"edge_score,omitempty"`
	// Checked names the properties that a valid solution has.
	Checked []string `json:"checked"`
	// Violation describes the first offence, and Offenders holds the labels that it names.
	Violation string   `json:"violation,omitempty"`
	Offenders []string `json:"offenders,omitempty"`
	// Contradictions lists each pair marked same that a valid solution could not keep, for other decisions.
	Contradictions [][]string `json:"contradictions,omitempty"`
}

// Query checks the solver's answers to a query against all that its algorithm promises. The error
// is for faults: a wrong solution gives a report that is not Valid.
func (v Verifier) Query(ctx context.Context, query lca.Query) (Report, error) {
	s, err := v.start(ctx, query, true)
	if err != nil {
		return Report{}, err
	}
	query.Problem = s.plan.Problem // A plan may be all that names it.
	if err := v.solve(ctx, s, query); err != nil {
		return Report{}, err
	}
	if query.Problem == lca.Cover { // The matching whose ends it is certifies its size.
		matching := s.plan
		matching.Problem = lca.Match
		if err := v.solve(ctx, s, lca.NewQuery(lca.Match, matching, lca.Seed(matching.Seed))); err != nil {
			return Report{}, err
		}
	}
	return v.check(ctx, s)
}

// File checks the answers in a file of TSV or JSON Lines, which must name each vertex once. They may
// be anyone's: the query gives only the problem, whether its solutions are maximal, and the
// scores that they must follow.
func (v Verifier) File(ctx context.Context, query lca.Query, file io.Reader) (Report, error) {
	s, err := v.start(ctx, query, false)
	if err != nil {
		return Report{}, err
	}
	found, err := v.read(ctx, s, file)
	if err != nil {
		return Report{}, err
	}
	if found != nil {
		s.Answers = lca.Answers{}
		return v.report(ctx, s, found)
	}
	return v.check(ctx, s)
}

// start returns a solution with its vertices and the rules that apply, and no answers yet.
func (v Verifier) start(ctx context.Context, query lca.Query, ours bool) (*solution, error) {
	plan, err := v.Solver.Plan(ctx, query)
	if err != nil {
		return nil, err
	}
	p, known := problems[plan.Problem]
	if !known {
		return nil, fmt.Errorf("%w: %s cannot be verified", lca.ErrUnsupported, plan.Problem)
	}
	if isLinkage(plan) {
		if p.weigh, p.rules = nil, linkageRules; plan.Problem == lca.Members {
			p.rules = append([]rule{listsAgree}, linkageRules...)
		}
	}
	s := &solution{
		checks: p, plan: plan, scores: v.Graph.Scores(), clusterOf: map[lca.Vertex][]lca.Vertex{},
		ours: ours, maximal: plan.Algorithm != lca.Bounded && !v.AllowNonMaximal,
	}
	s.rules = slices.DeleteFunc(slices.Clone(p.rules), func(r rule) bool { return !r.applies(s) })
	for page, err := range paging.Vertices(ctx, v.Graph) {
		if err != nil {
			return nil, err
		}
		s.vertices = append(s.vertices, page...)
	}
	return s, nil
}

// batchSize keeps the lists of one request within tens of megabytes on dense graphs.
const batchSize = 1 << 13

// solve adds the answers to a query to the solution.
func (v Verifier) solve(ctx context.Context, s *solution, query lca.Query) error {
	kind, done := problem.KindOf(query.Problem), 0
	for batch := range slices.Chunk(s.vertices, batchSize) {
		v.progress("answering", done, len(s.vertices))
		answers, err := v.Solver.Ask(ctx, query, batch)
		if err != nil {
			return err
		}
		for i := range batch {
			s.set(done+i, kind, answers.At(i))
		}
		s.Weights = append(s.Weights, answers.Weights...)
		done += len(batch)
	}
	return nil
}

// check applies the rules to each vertex in ascending order, and stops at the first offence.
func (v Verifier) check(ctx context.Context, s *solution) (Report, error) {
	weighs := s.weigh != nil && s.scores.Edges != ""
	total := new(big.Float).SetPrec(256) // A float64 would gather rounding errors, and could overflow.
	l, i := new(list), 0
	for batch := range slices.Chunk(s.vertices, batchSize) {
		v.progress("checking", i, len(s.vertices))
		lists, err := v.Graph.ScoredNeighbors(ctx, batch)
		if err != nil {
			return Report{}, err
		}
		for _, scored := range lists {
			if err := s.load(l, i, scored); err != nil {
				return Report{}, err
			}
			for _, rule := range s.rules {
				if found := rule.check(s, i, l); found != nil {
					return v.report(ctx, s, found)
				}
			}
			if s.noteUnkept(i, l); weighs {
				total.Add(total, big.NewFloat(s.weigh(s, i, l)))
			}
			i++
		}
	}
	if isLinkage(s.plan) {
		if found := s.checkClusters(); found != nil {
			return v.report(ctx, s, found)
		}
	}
	report, err := v.report(ctx, s, nil)
	if err == nil && len(s.unkept) > 0 {
		var labels []string
		labels, err = v.Graph.Labels(ctx, s.unkept)
		report.Contradictions = slices.Collect(slices.Chunk(labels, 2))
	}
	if weighs {
		report.Weight, report.EdgeScore = json.Number(total.Text('g', 15)), s.scores.Edges
	}
	return report, err
}

// load makes l the list of the vertex at position i.
func (s *solution) load(l *list, i int, scored lca.ScoredList) (err error) {
	positions := func(dst []int, vertices []lca.Vertex) []int {
		for _, u := range vertices {
			j, known := s.position(u)
			if dst = append(dst, j); !known {
				err = fmt.Errorf("%w: vertex %d lists %d, which is not among the vertices", lca.ErrInconsistent, s.vertices[i], u)
			}
		}
		return dst
	}
	*l = list{
		neighbors: positions(l.neighbors[:0], scored.Neighbors), same: positions(nil, scored.Same), different: positions(nil, scored.Different),
		weights: scored.Weights, priorities: scored.Priorities, priority: scored.Priority, source: scored.Source,
	}
	if len(l.same)+len(l.different) > 0 && !isLinkage(s.plan) {
		l.pin()
	}
	return err
}

func (v Verifier) report(ctx context.Context, s *solution, found *offence) (Report, error) {
	report := Report{Problem: s.plan.Problem, Valid: found == nil, Size: s.size(s), Vertices: len(s.vertices)}
	for _, rule := range s.rules {
		report.Checked = append(report.Checked, rule.name)
	}
	if found == nil {
		return report, nil
	}
	report.Offenders = found.labels
	if len(found.positions) > 0 {
		var offenders []lca.Vertex
		for _, i := range found.positions {
			offenders = append(offenders, s.vertices[i])
		}
		var err error
		if report.Offenders, err = v.Graph.Labels(ctx, offenders); err != nil {
			return Report{}, err
		}
	}
	var labels []any
	for _, label := range report.Offenders {
		labels = append(labels, label)
	}
	report.Violation = fmt.Sprintf(found.format, labels...)
	if found.waiver != "" && !s.ours {
		report.Violation += "; if the answers need not follow these scores, give " + found.waiver
	}
	return report, nil
}

func (v Verifier) progress(pass string, done, total int) {
	if v.Progress != nil {
		v.Progress(pass, done, total)
	}
}

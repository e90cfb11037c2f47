package main

import (
	"context"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// scoreChecker is a provider that refuses a session without the scores that the user has named.
// A custom backend may ignore those parameters and answer as if there were none.
type scoreChecker struct {
	lca.LCAProvider
	flags url.Values // the graph options that were given as flags
}

func (c scoreChecker) Open(ctx context.Context, config lca.Config) (*lca.Session, error) {
	session, err := c.LCAProvider.Open(ctx, config)
	if err != nil {
		return nil, err
	}
	var lost string
	switch named, got := option.ScoresRequired(config.Graph, c.flags), session.Scores(); {
	case named.Weight != "" && got.Edges != lca.Weights:
		lost = "weight"
	case named.Distance != "" && got.Edges != lca.Distances:
		lost = "distance"
	case named.Priority != "" && !got.Priorities:
		lost = "priority"
	case named.Source != "" && !got.Sources:
		lost = "source"
	case named.Decisions+named.Same+named.Different != "" && !got.Decisions:
		lost = "decisions"
	default:
		return session, nil
	}
	_ = session.Close() // The refusal says more than a fault here would.
	return nil, fmt.Errorf("%w: the plugin or its backend ignored `%s`; use one that reads scores, or leave that out", lca.ErrUnsupported, lost)
}

// noteIgnoredScores says which of the graph's scores the plan's algorithm cannot use, if any. It
// says nothing of those that the user's choice of an order or a join leaves unused.
func noteIgnoredScores(plan lca.Plan, scores lca.Scores) {
	var spec problem.Spec
	switch plan.Algorithm {
	case lca.Average, lca.Single:
		return
	case lca.Greedy:
		spec = problem.Find(plan.Problem)
	}
	var ignored []string
	if scores.Edges != "" && !slices.Contains(spec.Orders, problem.WeightOrder) && !slices.Contains(spec.Joins, problem.Strongest) {
		ignored = append(ignored, "the edges' "+string(scores.Edges)+"s")
	}
	if scores.Priorities && !slices.Contains(spec.Orders, problem.PriorityOrder) {
		ignored = append(ignored, "the vertices' priorities")
	}
	if len(ignored) > 0 {
		screen.note("note: %s %s ignores %s", plan.Problem, plan.Algorithm, strings.Join(ignored, " and "))
	}
}

// scoreName matches, among the quoted names of a table's columns of numbers, one that is plainly a score.
var scoreName = regexp.MustCompile(`(?i)"([^"]*(?:(weight|score|probability|similarity|confidence)|distance))"`)

// unreadScore returns the flag that names a score which the file has, if a matching or a clustering is blind to it.
func unreadScore(ctx context.Context, session *lca.Session, query lca.Query) string {
	usesScores := slices.Contains([]lca.Problem{lca.Match, lca.Cluster, lca.Members}, query.Problem) && query.Order == ""
	if !usesScores || session.Scores().Edges != "" {
		return ""
	}
	info, _ := session.Info(ctx) // A fault shows again in the first question.
	switch name := scoreName.FindStringSubmatch(info.WeightCandidates); {
	case name == nil:
		return ""
	case name[2] == "":
		return fmt.Sprintf("--distance %q", name[1])
	default:
		return fmt.Sprintf("--weight %q", name[1])
	}
}

// noteCut points to `cut`, if scored pairs are clustered by pivots and the user has not chosen those.
func noteCut(query lca.Query, scores lca.Scores) {
	hasChosen := query.Algorithm != "" || query.Order != "" || query.Join != "" || query.Cut != nil || query.Plan != nil
	if scores.Edges != "" && !hasChosen && slices.Contains(problem.Find(query.Problem).Algorithms, problem.Average) {
		screen.note("note: these clusters form around pivots; --cut X merges by the scores, which is usually more accurate, and nearsight tune finds X")
	}
}

package explorer

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/internal/app/review"
	"github.com/nearsight/nearsight/lca"
)

// A preview names up to maxGroups groups, and maxGroupNames of each.
const maxGroups, maxGroupNames = 4, 4

// pair is a question to the reviewer.
type pair struct {
	Names   [2]*name
	Cells   [2][][]piece
	Columns []string
	State   string
	Choices []preview
}

// preview says what a decision would change. Groups are the clusters or pairs that it would make.
type preview struct {
	Action, Label, Key, Summary string
	Groups                      []group
}

type group struct {
	Names []*name
	More  int
}

func (v *view) describe(s standing, labels [2]string) string {
	state := map[bool]string{true: "They are partners", false: "They are not partners"}[s.together]
	if v.address.clusters() {
		state = map[bool]string{true: "They are in one cluster", false: "They are in different clusters"}[s.together]
	}
	if s.score != "" {
		state += fmt.Sprintf(", and their own %s is %s", v.graph.Session.Scores().Edges, s.score)
	}
	i := slices.IndexFunc(v.graph.Calls, func(call review.Call) bool { return call.Labels == labels })
	if s.decision != "" {
		return fmt.Sprintf("%s. They are marked %s.", state, s.decision)
	} else if i < 0 || s.together == (v.graph.Calls[i].Kind == review.Apart) {
		return state + "."
	}
	switch call := v.graph.Calls[i]; {
	case call.Kind == review.Tied:
		return state + ". Another candidate has the same score."
	case call.Sizes != [2]int{1, 1}:
		link := fmt.Sprintf("The link between their groups, of %d and %d, scores %v against a cut of %v.", call.Sizes[0], call.Sizes[1], call.Score, v.plan.Cut)
		return state + ". " + rounded(link)[0]
	}
	return state + "."
}

// fillPair asks about the pair in the address, and shows the groups of both.
func (v *view) fillPair(ctx context.Context) error {
	ends, err := v.ends(ctx)
	if err != nil {
		return err
	}
	labels := [2]string{v.address["vertex"], v.address["other"]}
	names, err := v.names(ctx, labels[:])
	if err != nil {
		return err
	}
	s, err := v.standing(ctx, ends)
	if err != nil {
		return err
	}
	v.Pair = &pair{
		Names: [2]*name{names[labels[0]], names[labels[1]]}, Columns: v.graph.Columns, State: v.describe(s, labels),
		Cells:   [2][][]piece{v.cells(labels[0], labels[1]), v.cells(labels[1], labels[0])},
		Choices: []preview{{Action: string(lca.Same), Label: "Same", Key: "S"}, {Action: string(lca.Different), Label: "Different", Key: "D"}},
	}
	for i := range v.Pair.Choices {
		if err := v.preview(ctx, &v.Pair.Choices[i], ends); err != nil {
			return err
		}
	}
	if s.together && !v.address.clusters() {
		return nil
	}
	if err := v.addTable(ctx, ends[0]); err != nil || s.together {
		return err
	}
	return v.addTable(ctx, ends[1])
}

func (v *view) preview(ctx context.Context, p *preview, ends [2]lca.Vertex) error {
	edit := lca.Decide(ends[0], ends[1], lca.Decision(p.Action))
	edited, _, err := v.stored.With(ctx, append(v.graph.desk.edits(), edit)...)
	if err != nil {
		return err
	}
	defer edited.Close()
	query, _ := v.grouping()
	changes, err := edited.Changes(ctx, query, v.graph.Session, ends[:])
	if err != nil {
		return err
	}
	// A group's first vertex has changed whenever any has.
	var before, after [][]lca.Vertex
	for _, c := range changes {
		if old := groupOf(c.Vertex, *c.Old); old[0] == c.Vertex {
			before = append(before, old)
		}
		if now := groupOf(c.Vertex, *c.New); now[0] == c.Vertex {
			after = append(after, now)
		}
	}
	switch {
	case len(changes) == 0:
		p.Summary = "Nothing changes"
	case query.Problem == lca.Match:
		p.Summary = render.Plural(len(changes), "record changes", "records change") + " partner"
	default:
		p.Summary = fmt.Sprintf("Clusters change from %s to %s", sizes(before), sizes(after))
	}
	for _, members := range after[:min(len(after), maxGroups)] {
		// The pair itself is named first, to show where each of the two ends up.
		shown := slices.DeleteFunc(slices.Clone(ends[:]), func(end lca.Vertex) bool { return !slices.Contains(members, end) })
		shown = append(shown, slices.DeleteFunc(slices.Clone(members), func(u lca.Vertex) bool { return slices.Contains(ends[:], u) })...)
		labels, err := edited.Labels(ctx, shown[:min(len(shown), maxGroupNames)])
		if err != nil {
			return err
		}
		names, err := v.names(ctx, labels)
		if err != nil {
			return err
		}
		g := group{More: len(members) - len(labels)}
		for _, label := range labels {
			g.Names = append(g.Names, names[label])
		}
		p.Groups = append(p.Groups, g)
	}
	return nil
}

// sizes writes those of some groups as a sum, and puts the largest group first.
func sizes(groups [][]lca.Vertex) string {
	slices.SortStableFunc(groups, func(a, b []lca.Vertex) int { return len(b) - len(a) })
	terms := make([]string, len(groups))
	for i, members := range groups {
		terms[i] = strconv.Itoa(len(members))
	}
	return strings.Join(terms, " + ")
}

package graph

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/label"
)

// Edit is lca.Edit.
type Edit struct {
	Op Op
	// V is the other end, if the edit is of an edge.
	U, V  Reference
	Score float64
	// Text is the source, or the decision.
	Text string
}

// Op is what an [Edit] does. Package lca has a function of each name.
type Op uint8

// The operations. Zero changes nothing.
const (
	AddVertex Op = iota + 1
	RemoveVertex
	SetPriority
	SetSource
	AddEdge
	SetWeightedEdge
	RemoveEdge
	Decide
)

// ends returns the vertices that the edit names.
func (e *Edit) ends() []*Reference {
	switch {
	case e.Op == 0:
		return nil
	case e.Op < AddEdge:
		return []*Reference{&e.U}
	}
	return []*Reference{&e.U, &e.V}
}

// Reference names a vertex: by its id alone, or by a label in NFC and the id that it stands for.
type Reference struct {
	ID      uint64
	Label   string
	ByLabel bool
}

func (r Reference) String() string {
	if r.ByLabel {
		return strconv.Quote(r.Label)
	}
	return strconv.FormatUint(r.ID, 10)
}

// check refuses an edit whose score does not fit the graph.
func (e Edit) check(s Scoring) error {
	finite := !math.IsNaN(e.Score) && !math.IsInf(e.Score, 0)
	switch {
	case e.Op > Decide:
		return fmt.Errorf("%w: no edit has the number %d", fault.ErrUnsupported, e.Op)
	case e.Op == AddEdge && s.Sign != 0:
		return fmt.Errorf("%w: the edge from %v to %v has no score; give it a weight", fault.ErrInvalidOptions, e.U, e.V)
	case e.Op == SetWeightedEdge && s.Sign == 0:
		return fmt.Errorf("%w: this graph's edges have no score; give the edge no weight, or open the graph with weights", fault.ErrInvalidOptions)
	case e.Op == SetPriority && !s.Priorities:
		return fmt.Errorf("%w: this graph has no priorities; open it with them", fault.ErrInvalidOptions)
	case e.Op == SetSource && !s.Sources:
		return fmt.Errorf("%w: this graph has no sources; open it with them", fault.ErrInvalidOptions)
	case e.Op == Decide && !slices.Contains([]string{"same", "different", ""}, e.Text):
		return fmt.Errorf("%w: the decision for %v and %v is %.40q; give same or different", fault.ErrInvalidOptions, e.U, e.V, e.Text)
	case e.Op == SetWeightedEdge && !finite:
		return fmt.Errorf("%w: the edge from %v to %v has the score %v; give it a finite number", fault.ErrBadGraph, e.U, e.V, e.Score)
	case e.Op == SetPriority && !finite && e.Score != NoData.Priority:
		return fmt.Errorf("%w: the vertex %v has the score %v; give it a finite number", fault.ErrBadGraph, e.U, e.Score)
	}
	return nil
}

// EditRules is lca.EditRules. The zero value has no rule.
type EditRules struct {
	// Threshold is the worst weight that makes an edge, and DefaultWeight that of an edge given without one.
	Threshold, DefaultWeight *float64
	// Sides holds the two prefixes of the labels, each with its colon. An edge joins one side to the other.
	Sides []string
	// SourcesInLabels gives a new vertex the source that its label has.
	SourcesInLabels bool
	// LowestFirst says that the graph's priorities are the negated numbers of its rows.
	LowestFirst bool
	// Inferred says that the true rules are lost, as in an index. Threshold and Sides are then the strictest
	// that the graph can have had, and an edit is refused if the true rules could change its outcome.
	Inferred bool
}

func errRulesLost(rule, question string, args ...any) error {
	return fmt.Errorf("%w: an index does not keep its `%s`, so it cannot tell %s; ask the graph that it was written from",
		fault.ErrInvalidOptions, rule, fmt.Sprintf(question, args...))
}

// checkInferred refuses an edit with a score that the lost rules may have dropped or negated.
func (r EditRules) checkInferred(e Edit, s Scoring) error {
	switch {
	case !r.Inferred:
	case e.Op == SetWeightedEdge && e.U != e.V && (r.Threshold == nil || s.Sign*e.Score < s.Sign**r.Threshold):
		return errRulesLost("threshold", "whether %v, which is worse than all its scores, joins %v and %v", e.Score, e.U, e.V)
	case e.Op == SetPriority && e.Score != NoData.Priority:
		return errRulesLost("priority", "whether %v comes first with a high or a low number", e.U)
	}
	return nil
}

// apply returns the edit as the backend would read it, or refuses one that its rows cannot hold.
func (r EditRules) apply(e Edit) (Edit, error) {
	switch {
	case e.Op == AddEdge && r.DefaultWeight != nil:
		e.Op, e.Score = SetWeightedEdge, *r.DefaultWeight
	case e.Op == SetPriority && r.LowestFirst && e.Score != NoData.Priority:
		e.Score = -e.Score
	}
	if len(r.Sides) == 0 {
		return e, nil
	}
	side := func(end *Reference) string { return SourceInLabel(end.Label) + ":" }
	// Labels may only look as if they had sides, so this refusal must not claim that they do.
	refuse := func(format string, args ...any) error {
		if r.Inferred {
			return errRulesLost("sides", "whether to refuse this edit (with sides, "+format+")", args...)
		}
		return fmt.Errorf("%w: %s", fault.ErrInvalidOptions, fmt.Sprintf(format, args...))
	}
	for _, end := range e.ends() {
		if end.ByLabel && !slices.Contains(r.Sides, side(end)) {
			return e, refuse("%v has no side; begin it with %s", end, strings.Join(r.Sides, " or "))
		}
	}
	if isEdge := e.Op == AddEdge || e.Op == SetWeightedEdge; isEdge && e.U.ByLabel && e.U != e.V && side(&e.U) == side(&e.V) {
		return e, refuse("%v and %v are on one side; an edge joins the two sides", e.U, e.V)
	}
	return e, nil
}

// Record is all that a graph knows of one vertex. That of an absent vertex has only its id and NoData.
type Record struct {
	ID        uint64
	Present   bool
	Neighbors []uint64  // ascending
	Weights   []float64 // parallel to Neighbors, if the graph has weights
	Data      Data
	Decided
	Label string // "" for the id in decimal
}

// SameAs compares all that an answer can depend on.
func (r *Record) SameAs(other *Record) bool {
	return r.Present == other.Present && r.Data == other.Data && r.Equal(other.Decided) &&
		slices.Equal(r.Neighbors, other.Neighbors) && slices.Equal(r.Weights, other.Weights)
}

// link adds a neighbour that the record lacks.
func (r *Record) link(v uint64, weight float64, weighted bool) {
	i, _ := slices.BinarySearch(r.Neighbors, v)
	if r.Neighbors = slices.Insert(r.Neighbors, i, v); weighted {
		r.Weights = slices.Insert(r.Weights, i, weight)
	}
}

func (r *Record) unlink(v uint64) {
	if i, found := slices.BinarySearch(r.Neighbors, v); found {
		if r.Neighbors = slices.Delete(r.Neighbors, i, i+1); len(r.Weights) > 0 {
			r.Weights = slices.Delete(r.Weights, i, i+1)
		}
	}
}

// decide replaces the decisions for v. The lists may be shared, so it makes new ones.
func (r *Record) decide(v uint64, decision string) {
	r.Decided = r.Where(func(u uint64) bool { return u != v })
	switch decision {
	case "same":
		r.Same = cleanEnds(r.ID, append(r.Same, v))
	case "different":
		r.Different = cleanEnds(r.ID, append(r.Different, v))
	}
}

// Editor applies edits to private copies of the records that they concern. Between two edits, the
// drafts and the graph's other records form a valid graph. After a fault they do not.
type Editor struct {
	// Scoring is that of the graph. The first decision adds Decisions to it.
	Scoring
	// Threshold, unless nil, is the worst weight that makes an edge.
	Threshold *float64
	// SourcesInLabels gives a new vertex the source that its label has.
	SourcesInLabels bool
	// Copy returns a record of a vertex as it was, which shares nothing with the graph.
	Copy   func(v uint64) *Record
	Drafts map[uint64]*Record

	err error
}

// Apply makes one edit.
func (e *Editor) Apply(edit Edit) error {
	if e.err = edit.check(e.Scoring); e.err != nil {
		return e.err
	}
	switch edit.Op {
	case AddVertex:
		e.add(edit.U)
	case SetPriority:
		e.add(edit.U).Data.Priority = edit.Score + 0 // Adding 0 turns −0 into 0.
	case SetSource:
		e.add(edit.U).Data.Source = edit.Text
	case Decide:
		reach := e.find
		if edit.Text != "" {
			reach, e.Decisions = e.add, true
		}
		reach(edit.U).decide(edit.V.ID, edit.Text)
		reach(edit.V).decide(edit.U.ID, edit.Text)
	case RemoveVertex:
		r := e.find(edit.U)
		for _, u := range r.Neighbors {
			e.draft(u).unlink(r.ID)
		}
		for _, u := range r.Ends() {
			e.draft(u).decide(r.ID, "")
		}
		*r = Record{ID: r.ID, Data: NoData}
	case RemoveEdge:
		e.find(edit.U).unlink(edit.V.ID)
		e.find(edit.V).unlink(edit.U.ID)
	case AddEdge, SetWeightedEdge:
		u, v := e.add(edit.U), e.add(edit.V)
		u.unlink(v.ID)
		v.unlink(u.ID)
		if u != v && (e.Threshold == nil || e.Sign*edit.Score >= e.Sign**e.Threshold) {
			u.link(v.ID, edit.Score+0, e.Sign != 0)
			v.link(u.ID, edit.Score+0, e.Sign != 0)
		}
	}
	return e.err
}

func (e *Editor) draft(v uint64) *Record {
	if e.Drafts == nil {
		e.Drafts = map[uint64]*Record{}
	}
	if e.Drafts[v] == nil {
		e.Drafts[v] = e.Copy(v)
	}
	return e.Drafts[v]
}

// find returns the draft of a vertex, which may be absent.
func (e *Editor) find(v Reference) *Record {
	r := e.draft(v.ID)
	switch {
	case v.ByLabel && v.Label == "":
		e.err = fmt.Errorf("%w: a vertex has an empty label", fault.ErrBadGraph)
	case v.ByLabel && r.Present && v.Label != r.Label && (isName(v.Label) || isName(r.Label)):
		e.err = Collision(Reference{r.ID, r.Label, true}.orNumber(), v.Label, r.ID)
	}
	return r
}

// add is find for a vertex that must be present. One that was keeps the spelling of its label.
func (e *Editor) add(v Reference) *Record {
	r := e.find(v)
	if !r.Present {
		if r.Present = true; v.Label != strconv.FormatUint(r.ID, 10) {
			r.Label = strings.Clone(v.Label)
		}
		if e.SourcesInLabels {
			r.Data.Source = SourceInLabel(v.Label)
		}
	}
	return r
}

func (r Reference) orNumber() string {
	if r.Label == "" {
		return strconv.FormatUint(r.ID, 10)
	}
	return r.Label
}

func isName(text string) bool { return text != "" && label.IsName(text) }

// Collision is the fault of two labels that have one id.
func Collision(a, b string, v uint64) error {
	return fmt.Errorf("%w: the labels %q and %q have the same id, %#x; rename one", fault.ErrInconsistent, a, b, v)
}

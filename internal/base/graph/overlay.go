package graph

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/nearsight/nearsight/internal/base/bisect"
	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/internal/base/retry"
)

// Overlay is the outcome of edits to a graph: each list that they changed, whole. Any other list is
// that of the graph.
type Overlay struct {
	scoring Scoring
	// lists has nil for a vertex that is absent.
	lists map[uint64]*List
	// added has the label of each vertex that the graph lacks, and byLabel its inverse.
	added   map[uint64]string
	byLabel map[string]uint64
	// Touched holds, ascending, the vertices that were added or removed, or have other edges or scores.
	Touched []uint64
}

// NewOverlay reads the lists that the edits concern, and applies the edits to them in order.
func NewOverlay(ctx context.Context, base *Graph, edits []Edit) (*Overlay, error) {
	b := overlayBuilder{base: base, old: map[uint64]*List{}, resolved: map[string]bool{}}
	edits = slices.Clone(edits)
	if err := b.read(ctx, edits); err != nil {
		return nil, err
	}
	editor := Editor{Scoring: base.Scoring, Threshold: base.Rules.Threshold, SourcesInLabels: base.Rules.SourcesInLabels, Copy: b.copy}
	for _, edit := range edits {
		edit, err := base.Rules.apply(edit)
		// Now, while the error can quote the labels.
		if err := cmp.Or(err, edit.check(base.Scoring), base.Rules.checkInferred(edit, base.Scoring)); err != nil {
			return nil, err
		}
		// The base may have several labels for one vertex, such as a key and a uid. They do not collide.
		for _, end := range edit.ends() {
			// A vertex that was removed comes back with its label, which may hold its source.
			draft := editor.Drafts[end.ID]
			if b.resolved[end.Label] && b.old[end.ID] != nil && (draft == nil || draft.Present) {
				*end = Reference{ID: end.ID}
			}
		}
		if err := editor.Apply(edit); err != nil {
			return nil, err
		}
	}
	overlay := b.finish(editor.Scoring, editor.Drafts)
	if base.Rules.Inferred && base.Sources {
		return overlay, checkSourcesGiven(edits, editor.Drafts)
	}
	return overlay, nil
}

// checkSourcesGiven refuses a new vertex that may or may not take its source from its label.
func checkSourcesGiven(edits []Edit, drafts map[uint64]*Record) error {
	given := map[uint64]bool{}
	for _, edit := range edits {
		if edit.Op == SetSource || edit.Op == RemoveVertex {
			given[edit.U.ID] = edit.Op == SetSource
		}
	}
	for _, v := range slices.Sorted(maps.Keys(drafts)) {
		if label := drafts[v].Label; SourceInLabel(label) != "" && !given[v] { // Only a new vertex's draft has a label.
			return errRulesLost("source", "the source of %q unless an edit gives it", label)
		}
	}
	return nil
}

type overlayBuilder struct {
	base *Graph
	// old has the lists that were read, with nil for a vertex that the base lacks.
	old      map[uint64]*List
	resolved map[string]bool // the labels to which the base gave an id
}

// read gives each label in the edits the id that it has in the base, and reads all lists that may change.
func (b *overlayBuilder) read(ctx context.Context, edits []Edit) error {
	var named, labelled []*Reference
	for i := range edits {
		for _, end := range edits[i].ends() {
			if named = append(named, end); end.ByLabel && end.Label != "" {
				labelled = append(labelled, end)
			}
		}
	}
	labels := Each(labelled, func(r *Reference) string { return r.Label })
	slices.Sort(labels)
	labels = slices.Compact(labels)
	ids, err := bisect.Known(ctx, labels, fault.ErrUnknownVertex, func(ctx context.Context, part []string) ([]uint64, error) {
		return retry.Halving(ctx, part, b.base.ResolveOrParse)
	})
	if err != nil {
		return err
	}
	var unresolved []*Reference
	for _, r := range labelled {
		i, _ := slices.BinarySearch(labels, r.Label)
		switch {
		case ids[i] != nil:
			r.ID, b.resolved[r.Label] = *ids[i], true
		case isName(r.Label):
			b.old[r.ID] = nil
		default:
			unresolved = append(unresolved, r)
		}
	}
	if err := b.readLists(ctx, Each(named, func(r *Reference) uint64 { return r.ID })); err != nil {
		return err
	}
	for _, r := range unresolved {
		if b.old[r.ID] != nil { // The base has keys that look like numbers, and this number is another vertex.
			r.ID = label.ID("#" + r.Label)
			b.old[r.ID] = nil
		}
	}
	var around []uint64
	for _, edit := range edits {
		if list := b.old[edit.U.ID]; list != nil && (edit.Op == RemoveVertex || edit.Op == SetPriority || edit.Op == SetSource) {
			around = append(around, list.Linked()...)
		}
	}
	return b.readLists(ctx, around)
}

func (b *overlayBuilder) readLists(ctx context.Context, vertices []uint64) error {
	slices.Sort(vertices)
	vertices = slices.DeleteFunc(slices.Compact(vertices), func(v uint64) bool { _, read := b.old[v]; return read })
	lists, err := bisect.Known(ctx, vertices, fault.ErrUnknownVertex, b.base.CleanLists)
	for i, list := range lists {
		b.old[vertices[i]] = list
	}
	return err
}

func (b *overlayBuilder) copy(v uint64) *Record {
	list := b.old[v]
	if list == nil {
		return &Record{ID: v, Data: NoData}
	}
	r := &Record{ID: v, Present: true, Neighbors: slices.Clone(list.Neighbors), Data: list.Data(), Decided: list.Decisions()}
	if list.Scores != nil {
		r.Weights = slices.Clone(list.Weights)
	}
	return r
}

// finish makes a list of each vertex that was read, since its neighbours' data may have changed too.
func (b *overlayBuilder) finish(scoring Scoring, drafts map[uint64]*Record) *Overlay {
	o := &Overlay{scoring: scoring, lists: map[uint64]*List{}, added: map[uint64]string{}, byLabel: map[string]uint64{}}
	for v, old := range b.old {
		r := b.copy(v)
		if draft := drafts[v]; draft != nil && !draft.SameAs(r) {
			r, o.Touched = draft, append(o.Touched, v)
		}
		if o.lists[v] = nil; !r.Present {
			continue
		}
		list := scoring.newList(r.Data, len(r.Neighbors))
		if scoring.Decisions {
			list.Decided = r.Decided
		}
		for i, u := range r.Neighbors {
			e := Entry{Vertex: u}
			if len(r.Weights) > 0 {
				e.Weight = r.Weights[i]
			}
			if draft := drafts[u]; draft != nil {
				e.Data = draft.Data
			} else {
				j, _ := old.Find(u)
				e.Data = old.Entry(j).Data
			}
			list.add(scoring, e)
		}
		if o.lists[v] = &list; old == nil {
			o.added[v] = Reference{ID: v, Label: r.Label}.orNumber()
			o.byLabel[o.added[v]] = v
		}
	}
	slices.Sort(o.Touched)
	return o
}

// Over returns the edited view of the graph that the overlay was made from.
func (o *Overlay) Over(base *Graph) *Graph {
	view := &Graph{Scoring: o.scoring, Rules: base.Rules, Lists: splice(o.list, base.Lists)}
	if base.Degrees != nil {
		view.Degrees = splice(listed(o.list).Degree, base.Degrees)
	}
	if base.Vertices != nil {
		view.Vertices = func(ctx context.Context, from uint64, limit int) ([]uint64, error) {
			return o.vertices(ctx, base, from, limit)
		}
	}
	if base.Resolve != nil || slices.ContainsFunc(slices.Collect(maps.Values(o.added)), isName) {
		view.Resolve = splice(o.resolve, base.resolveWhere(o.keeps))
		view.Labels = splice(o.label, base.LabelsOrNumbers)
	}
	if base.Resident != nil {
		resident := residentOverlay{o, base}
		view.Resident, view.ResidentScores = resident, resident
	}
	view.keepBulk(base, o.Over)
	return view
}

func (o *Overlay) list(v uint64) (List, error) {
	switch list, changed := o.lists[v]; {
	case !changed:
		return List{}, errElsewhere
	case list == nil:
		return List{}, unknown(v)
	default:
		return *list, nil
	}
}

// keeps reports whether a vertex of the base is still there.
func (o *Overlay) keeps(v uint64) bool {
	list, changed := o.lists[v]
	return list != nil || !changed
}

func (o *Overlay) resolve(text string) (uint64, error) {
	if v, isAdded := o.byLabel[label.Normal(text)]; isAdded {
		return v, nil
	}
	return 0, errElsewhere
}

func (o *Overlay) label(v uint64) (string, error) {
	if text, isAdded := o.added[v]; isAdded {
		return text, nil
	}
	return "", errElsewhere
}

// vertices also lists each vertex that has an edge in the overlay, since a backend in which any id is a
// vertex lists only those with edges.
func (o *Overlay) vertices(ctx context.Context, base *Graph, from uint64, limit int) ([]uint64, error) {
	page, err := base.verticesWhere(ctx, from, limit, o.keeps)
	if err != nil {
		return nil, err
	}
	for v, list := range o.lists {
		if _, isAdded := o.added[v]; v >= from && (isAdded || list != nil && len(list.Linked()) > 0) {
			page = append(page, v)
		}
	}
	slices.Sort(page)
	page = slices.Compact(page)
	return page[:min(len(page), max(limit, 0))], nil
}

type residentOverlay struct {
	*Overlay
	base *Graph
}

func (r residentOverlay) changed(v uint64) bool {
	_, changed := r.lists[v]
	return changed
}

func (r residentOverlay) AppendNeighbors(dst []uint64, v uint64) ([]uint64, error) {
	if r.changed(v) {
		return listed(r.list).AppendNeighbors(dst, v)
	}
	return r.base.Resident.AppendNeighbors(dst, v)
}

func (r residentOverlay) Degree(v uint64) (int, error) {
	if r.changed(v) {
		return listed(r.list).Degree(v)
	}
	return r.base.Resident.Degree(v)
}

func (r residentOverlay) AppendWeights(dst []float64, v uint64) ([]float64, error) {
	if r.changed(v) {
		return listed(r.list).AppendWeights(dst, v)
	}
	return r.base.ResidentScores.AppendWeights(dst, v)
}

func (r residentOverlay) Data(v uint64) (Data, error) {
	if r.changed(v) {
		list, err := r.list(v)
		return list.Data(), err
	}
	return r.base.ResidentScores.Data(v)
}

func (r residentOverlay) Decided(v uint64) (Decided, error) {
	if r.changed(v) {
		return listed(r.list).Decided(v)
	} else if !r.base.Decisions {
		return Decided{}, nil
	}
	return r.base.ResidentScores.Decided(v)
}

package syncer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// Local reports whether the changes of the job's query can be found from the touched vertices.
func (j *Job) Local() bool { return j.Query.CheckIncremental() == nil }

// Evidence is what the labels given to [Run.Touched] are sure to hold.
type Evidence int

const (
	// Named is a user's word, which may well name a removed vertex and not its neighbours.
	Named Evidence = iota
	// OneEnd is each edited vertex, and one end of each edited edge. The plan must pass [NeedsOneEnd].
	OneEnd
	// BothEnds is each edited vertex, and both ends of each edited edge.
	BothEnds
)

// NeedsOneEnd reports whether a removed edge matters only if it lay within a stored pair or cluster.
func NeedsOneEnd(plan lca.Plan) bool {
	isMatching := Stored(plan.Problem) == lca.Match && plan.Algorithm == lca.Greedy && plan.Order != lca.DegreeOrder
	return isMatching || IsLinkage(plan.Algorithm)
}

// IsLinkage reports whether an algorithm makes clusters by merging.
func IsLinkage(algorithm lca.Algorithm) bool {
	return algorithm == lca.Average || algorithm == lca.Single
}

// errCompareAll means that a search from the touched vertices would miss changes, or cost more than finding all.
var errCompareAll = errors.New("every vertex has to be compared")

// Touched compares the vertices with these labels, and those that their changes can reach. Where the
// run's Evidence is not enough for that, or that costs too much, it compares every vertex.
func (r *Run) Touched(ctx context.Context, labels []string) error {
	if len(labels) == 0 {
		return nil
	}
	s := &search{
		Run: r, rows: map[string]*answer.Labelled{}, clusters: map[string][]string{},
		present: map[lca.Vertex]string{}, removed: map[lca.Vertex]string{},
	}
	changes, err := s.changes(ctx, labels)
	// An unknown vertex is one that went without being named.
	if errors.Is(err, errCompareAll) || errors.Is(err, lca.ErrBudget) || errors.Is(err, lca.ErrUnknownVertex) {
		return r.All(ctx)
	} else if err != nil {
		return err
	}
	var changed []lca.Vertex
	var rows []answer.Labelled
	for _, c := range changes {
		if c.New != nil {
			changed, rows = append(changed, c.Vertex), append(rows, *answer.Of(Stored(r.Plan.Problem), c.New))
		}
	}
	if _, err := r.update(ctx, changed, rows, s.read); err != nil {
		return err
	}
	return r.remove(ctx, slices.Sorted(maps.Values(s.removed)), s.read)
}

// search is the store as a search for changes sees it: by id, and with each row read once.
type search struct {
	*Run
	// rows holds what the store gave for each label so far, which may be nil.
	rows map[string]*answer.Labelled
	// clusters holds the members of each stored representative so far, as [search.named] gives them.
	clusters map[string][]string
	// present holds the label of each touched vertex that the graph has.
	present map[lca.Vertex]string
	// removed holds each touched vertex that the graph lacks, with its stored label if it has one. Its row
	// may have gone with it, while other rows still name it.
	removed map[lca.Vertex]string
}

// changes finds the changes, and writes nothing.
func (s *search) changes(ctx context.Context, labels []string) ([]lca.Change, error) {
	_, findsMembers := s.Store.(ClusterStore)
	if !s.job.Local() || s.needsMembers() && !findsMembers {
		return nil, errCompareAll
	}
	if err := s.touch(ctx, labels); err != nil {
		return nil, err
	}
	s.warnOfUnknown(ctx)
	if s.Evidence != BothEnds {
		if err := s.touchOtherEnds(ctx); err != nil {
			return nil, err
		}
	}
	touched, removed := slices.Sorted(maps.Keys(s.present)), slices.Sorted(maps.Keys(s.removed))
	searching, stop := s.withPatience(ctx)
	defer stop()
	// Cancelling a read of the store could end its transaction.
	lookup := func(_ context.Context, vertices []lca.Vertex) ([]*lca.Answer, error) { return s.lookup(ctx, vertices) }
	changes, err := s.Session.ChangesFromStored(searching, s.query(), lookup, touched, removed)
	if err != nil && searching.Err() != nil {
		err = context.Cause(searching)
	}
	return changes, err
}

// fewTrips is the number of round trips that a search may always make, however slow they are.
const fewTrips = 50

// withPatience returns a context that ends with errCompareAll when the run's patience does.
func (s *search) withPatience(ctx context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	go func(session *lca.Session) {
		for ticks := time.Tick(s.Patience); ; {
			select {
			case <-ctx.Done():
				return
			case <-ticks:
				if stats, err := session.Stats(ctx); err == nil && stats.RoundTrips > fewTrips {
					cancel(errCompareAll)
				}
			}
		}
	}(s.Session)
	return ctx, func() { cancel(nil) }
}

// touch adds each label to present or to removed.
func (s *search) touch(ctx context.Context, labels []string) error {
	var spellings []string
	given := map[lca.Vertex]string{}
	for _, text := range labels {
		if other, seen := given[label.ID(text)]; seen && other != text {
			return errCompareAll // A search by ids would not notice that 42 has become 0x2a.
		}
		given[label.ID(text)], spellings = text, label.AppendSpellings(spellings, text)
	}
	present, err := s.Find(ctx, spellings)
	if err != nil {
		return err
	}
	maps.Copy(s.present, present)
	spellings = nil
	for v, text := range given {
		if !has(present, v) {
			s.removed[v], spellings = text, label.AppendSpellings(spellings, text)
		}
	}
	rows, err := s.read(ctx, spellings)
	for i, row := range rows {
		if row != nil {
			s.removed[label.ID(spellings[i])] = spellings[i]
		}
	}
	return err
}

// warnOfUnknown speaks only of named vertices. A log may well hold one that came and went.
func (s *search) warnOfUnknown(ctx context.Context) {
	unknown := slices.DeleteFunc(slices.Clone(s.job.Touched), func(text string) bool {
		return has(s.present, label.ID(text)) || s.rows[s.removed[label.ID(text)]] != nil
	})
	if len(unknown) > 0 {
		hclog.FromContext(ctx).Warn(fmt.Sprintf("neither the graph nor the solution has %d of the touched vertices, such as %.200q", len(unknown), unknown[0]))
	}
}

// touchOtherEnds touches the neighbours that the touched vertices have now, and the vertices of their
// stored answers. Their other old neighbours cannot be known. Those matter unless the plan needs only
// one end, and also if they may have left the graph with their last edge.
func (s *search) touchOtherEnds(ctx context.Context) error {
	vertices := slices.Collect(maps.Keys(s.present))
	gone := slices.Collect(maps.Values(s.removed))
	stored, err := s.read(ctx, slices.AppendSeq(gone, maps.Values(s.present)))
	if err != nil {
		return err
	}
	doubtful := stored
	if s.Evidence == Named {
		doubtful = stored[:len(gone)] // For an edge between two that remain, the user names both.
	}
	hadEdges := slices.ContainsFunc(doubtful, func(row *answer.Labelled) bool { return row != nil })
	if hadEdges && (!s.Listed || !NeedsOneEnd(s.Plan)) {
		return errCompareAll
	}
	lists, err := s.Session.ScoredNeighbors(ctx, vertices)
	if err != nil {
		return err
	}
	var neighbors []lca.Vertex
	for _, list := range lists {
		neighbors = append(append(append(neighbors, list.Neighbors...), list.Same...), list.Different...)
	}
	others, err := s.Session.Labels(ctx, neighbors)
	if err != nil {
		return err
	}
	named, err := s.named(ctx, stored)
	if err != nil {
		return err
	}
	for _, labels := range named {
		others = append(others, labels...)
	}
	slices.Sort(others)
	return s.touch(ctx, slices.Compact(others))
}

// needsMembers reports whether the search needs the whole cluster of each stored representative.
func (s *search) needsMembers() bool {
	return s.Plan.Problem == lca.Cluster && IsLinkage(s.Plan.Algorithm)
}

// named returns the labels that each row names. Where the search needs it, that is the whole cluster,
// in the order of an answer to members.
func (s *search) named(ctx context.Context, rows []*answer.Labelled) ([][]string, error) {
	named := make([][]string, len(rows))
	unread := map[string]bool{}
	for i, row := range rows {
		if row == nil {
			continue
		}
		if named[i] = row.Labels; s.needsMembers() && len(row.Labels) > 0 && !has(s.clusters, row.Labels[0]) {
			unread[row.Labels[0]] = true
		}
	}
	if err := s.readClusters(ctx, slices.Collect(maps.Keys(unread))); err != nil {
		return nil, err
	}
	for i, labels := range named {
		if s.needsMembers() && len(labels) > 0 {
			named[i] = s.clusters[labels[0]]
		}
	}
	return named, nil
}

// readClusters adds to clusters, and so to rows.
func (s *search) readClusters(ctx context.Context, representatives []string) error {
	store, ok := s.Store.(ClusterStore)
	if !ok || representatives == nil {
		return nil
	}
	clusters, err := store.Members(ctx, representatives)
	for first, members := range clusters {
		row := &answer.Labelled{Kind: problem.PivotAnswer, Labels: []string{first}}
		for _, member := range members {
			s.rows[member] = row
		}
		members = slices.DeleteFunc(members, func(member string) bool { return member == first })
		slices.SortFunc(members, func(a, b string) int { return cmp.Compare(label.ID(a), label.ID(b)) })
		s.clusters[first] = slices.Insert(members, 0, first)
	}
	return err
}

func has[K comparable, V any](m map[K]V, key K) bool {
	_, ok := m[key]
	return ok
}

func (s *search) read(ctx context.Context, labels []string) ([]*answer.Labelled, error) {
	if missing := slices.DeleteFunc(slices.Clone(labels), func(label string) bool { return has(s.rows, label) }); len(missing) > 0 {
		rows, err := s.Store.Read(ctx, missing)
		if err != nil {
			return nil, err
		}
		for i, label := range missing {
			s.rows[label] = rows[i]
		}
	}
	rows := make([]*answer.Labelled, len(labels))
	for i, label := range labels {
		rows[i] = s.rows[label]
	}
	return rows, nil
}

// lookup is an [lca.Lookup].
func (s *search) lookup(ctx context.Context, vertices []lca.Vertex) ([]*lca.Answer, error) {
	known, err := s.Session.Labels(ctx, slices.DeleteFunc(slices.Clone(vertices), func(v lca.Vertex) bool { return has(s.removed, v) }))
	if err != nil {
		return nil, err
	}
	s.Compared += len(vertices)
	labels := make([]string, len(vertices))
	for i, v := range vertices {
		if labels[i] = s.removed[v]; !has(s.removed, v) {
			labels[i], known = known[0], known[1:]
		}
	}
	rows, err := s.read(ctx, labels)
	if err != nil {
		return nil, err
	}
	named, err := s.named(ctx, rows)
	if err != nil {
		return nil, err
	}
	// The search goes on by id to an old cluster's members, and with decisions to an old partner.
	goesOn := s.needsMembers() || s.Plan.Problem == lca.Members || s.Session.Scores().Decisions
	answers, parsed := make([]*lca.Answer, len(rows)), map[*string][]lca.Vertex{}
	var names []string
	for i, row := range rows {
		if row == nil {
			continue
		}
		var ids []lca.Vertex
		if len(named[i]) > 0 {
			ids = parsed[&named[i][0]] // The rows of one cluster share its labels.
		}
		for _, text := range named[i][len(ids):] {
			v, isName := lca.ParseVertex(text)
			if ids = append(ids, v); isName && goesOn {
				names = append(names, text)
			}
			parsed[&named[i][0]] = ids
		}
		withIDs := *row
		if withIDs.SetVertices(ids); s.needsMembers() {
			withIDs.Answer = lca.Answer{Cluster: ids}
		}
		answers[i] = &withIDs.Answer
	}
	if names != nil {
		slices.Sort(names)
		_, err = s.Find(ctx, slices.Compact(names)) // Unless the graph has met a name, it has to scan for it.
	}
	return answers, err
}

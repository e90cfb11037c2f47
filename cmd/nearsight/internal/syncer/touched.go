package syncer

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// Local reports whether the changes of the job's query can be found from the touched vertices.
func (j *Job) Local() bool { return j.Query.CheckIncremental() == nil }

// Touched compares the vertices with these labels, and those that their changes can reach. They must
// include both ends of each edited edge. Where that is not enough, it compares every vertex.
func (r *Run) Touched(ctx context.Context, labels []string) error {
	if len(labels) == 0 {
		return nil
	}
	var spellings []string
	given := map[lca.Vertex]string{}
	for _, text := range labels {
		// A search by ids would not notice that 42 has become 0x2a.
		if other, seen := given[label.ID(text)]; seen && other != text || !r.job.Local() {
			return r.All(ctx)
		}
		given[label.ID(text)], spellings = text, label.AppendSpellings(spellings, text)
	}
	present, err := r.Find(ctx, spellings)
	if err != nil {
		return err
	}
	s := &search{Run: r, rows: map[string]*answer.Labelled{}}
	if err := s.findRemoved(ctx, given, present); err != nil {
		return err
	}
	touched := slices.Sorted(maps.Keys(present))
	if r.whole && len(touched) > 0 {
		// A question makes the session read the graph, which a request for lists does not.
		if _, err := r.Session.Ask(ctx, r.query(), touched[:1]); err != nil {
			return err
		}
	}
	changes, err := r.Session.ChangesFromStored(ctx, r.query(), s.lookup, touched, slices.Sorted(maps.Keys(s.removed)))
	if err != nil {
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
	// removed holds each touched vertex that the graph lacks, with its stored label if it has one. Its row
	// may have gone with it, as through a foreign key, while other rows still name it.
	removed map[lca.Vertex]string
}

// findRemoved looks in the store for the touched vertices that are not present in the graph.
func (s *search) findRemoved(ctx context.Context, touched, present map[lca.Vertex]string) error {
	var spellings []string
	s.removed = map[lca.Vertex]string{}
	for v, text := range touched {
		if !has(present, v) {
			s.removed[v], spellings = text, label.AppendSpellings(spellings, text)
		}
	}
	rows, err := s.read(ctx, spellings)
	if err != nil {
		return err
	}
	for i, row := range rows {
		if row != nil {
			s.removed[label.ID(spellings[i])] = spellings[i]
		}
	}
	// A log may hold a vertex that came and went. From a user, it is more likely a mistake.
	unknown := slices.DeleteFunc(slices.Clone(s.job.Touched), func(text string) bool {
		return has(present, label.ID(text)) || s.rows[s.removed[label.ID(text)]] != nil
	})
	if len(unknown) > 0 {
		hclog.FromContext(ctx).Warn(fmt.Sprintf("neither the graph nor the solution has %d of the touched vertices, such as %.200q", len(unknown), unknown[0]))
	}
	return nil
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
	answers, members := make([]*lca.Answer, len(rows)), map[string]bool{}
	for i, row := range rows {
		if row == nil {
			continue
		}
		var named []lca.Vertex
		for _, label := range row.Labels {
			v, isName := lca.ParseVertex(label)
			if named = append(named, v); isName && row.Kind == problem.ClusterAnswer {
				members[label] = true
			}
		}
		withIDs := *row
		withIDs.SetVertices(named)
		answers[i] = &withIDs.Answer
	}
	if len(members) > 0 {
		// The search goes on to an old cluster's members by id. Unless the graph has met a name, it has to scan for that.
		_, err = s.Find(ctx, slices.Collect(maps.Keys(members)))
	}
	return answers, err
}

package dgraphsync

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/internal/base/bisect"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/internal/base/retry"
	"github.com/nearsight/nearsight/lca"
)

// keys are the user's labels of a graph.
type keys struct {
	server
	graph *dgraph.Graph
	keyed bool
}

// uids returns the touched vertices as uids, or nil if there are none or all have to be compared.
func (k keys) uids(ctx context.Context, labels []string) ([]string, error) {
	if labels == nil {
		return nil, nil
	}
	resolve := func(ctx context.Context, labels []string) ([]lca.Vertex, error) {
		return retry.Until(ctx, k.timeout, func(ctx context.Context) ([]lca.Vertex, error) { return k.graph.Resolve(ctx, labels) })
	}
	found, err := bisect.Known(ctx, labels, lca.ErrUnknownVertex, resolve)
	if err != nil {
		return nil, err
	}
	uids := make([]string, len(labels))
	for i, v := range found {
		switch {
		case v != nil:
			uids[i] = dgraphconn.FormatUID(*v)
		case k.keyed:
			hclog.FromContext(ctx).Warn(fmt.Sprintf("no vertex has the key %.200q, so every vertex is compared; name a removed vertex by its uid to spare that", labels[i]))
			return nil, nil
		default:
			_, err := resolve(ctx, labels[i:i+1])
			return nil, err
		}
	}
	return uids, nil
}

// relabel replaces the uids in changes with keys, where the nodes still have them.
func (k keys) relabel(ctx context.Context, changes []syncer.Change) error {
	if !k.keyed {
		return nil
	}
	for chunk := range slices.Chunk(changes, readBatch) {
		for _, c := range chunk {
			if c.Old != nil {
				var named []lca.Vertex
				for _, uid := range c.Old.Labels {
					named = append(named, label.ID(uid))
				}
				c.Old.SetVertices(named)
			}
		}
		label := func(ctx context.Context) error { return answer.LabelChanges(ctx, k.graph, k.graph, chunk) }
		if err := k.retry(ctx, label); err != nil {
			return fmt.Errorf("the changes are stored, but cannot be printed: %w", err)
		}
	}
	return nil
}

// finder returns a [syncer.Run]'s Find.
func finder(session *lca.Session) func(context.Context, []string) (map[lca.Vertex]string, error) {
	return func(ctx context.Context, labels []string) (map[lca.Vertex]string, error) {
		vertices := make([]lca.Vertex, len(labels))
		for i, uid := range labels {
			vertices[i] = label.ID(uid)
		}
		vertices = slices.Compact(vertices) // The spellings of one vertex come together.
		lists, err := bisect.Known(ctx, vertices, lca.ErrUnknownVertex, session.Neighbors)
		present := map[lca.Vertex]string{}
		for i, list := range lists {
			if list != nil {
				present[vertices[i]] = dgraphconn.FormatUID(vertices[i])
			}
		}
		return present, err
	}
}

// graphOptions returns the graph's share of a definition, in one spelling. It has nothing of the connection.
func graphOptions(u dgraphconn.URL) (map[string]string, error) {
	var edges []string
	for i, edge := range u.Edges {
		edges = append(edges, edge, dgraphconn.Back(u.Edges, u.Inverses, u.Symmetric, i))
	}
	slices.Sort(edges)
	options := map[string]string{
		"edge": strings.Join(slices.Compact(edges), " "), "key": u.Key,
		"type":   strings.Join(slices.Compact(slices.Sorted(slices.Values(u.Types))), " "),
		"weight": u.Scores.Weight, "distance": u.Scores.Distance, "priority": u.Scores.Priority,
		"source": u.Scores.Source, "same": u.Scores.Same, "different": u.Scores.Different,
	}
	rules, err := ruleset.Of(u.Scores)
	maps.Copy(options, syncer.RuleOptions(rules))
	return options, err
}

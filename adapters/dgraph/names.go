package dgraph

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/lca"
)

// keysPerRequest bounds the variables of one look-up, each of which the server parses.
const keysPerRequest = 1000

// Resolve implements [lca.Namer]. Without a key, a label is a uid in decimal or hexadecimal. With
// one, it is a value of the key or, if no vertex has that value, a uid in hexadecimal.
func (g *Graph) Resolve(ctx context.Context, labels []string) ([]lca.Vertex, error) {
	owners, err := g.owners(ctx, labels)
	if err != nil {
		return nil, err
	}
	vertices := make([]lca.Vertex, len(labels))
	for i, label := range labels {
		v, isName := lca.ParseVertex(label)
		switch owner, owned := owners[label]; {
		case owned:
			v = owner
		case !g.keyed() && isName:
			return nil, fmt.Errorf("%w: %q is not a uid; to ask by name, add key=PREDICATE to the URL", lca.ErrUnknownVertex, label)
		case g.keyed() && (isName || !strings.HasPrefix(label, "0x")):
			if err := g.checkAge(ctx); err != nil {
				return nil, err
			}
			return nil, fmt.Errorf("%w: no vertex has the <%s> %q", lca.ErrUnknownVertex, g.key, label)
		}
		vertices[i] = v
	}
	return vertices, nil
}

// Labels implements [lca.Namer]. A label is the vertex's key or, if it has none, its uid in
// hexadecimal. One that would stand for two vertices is an [lca.ErrInconsistent].
func (g *Graph) Labels(ctx context.Context, vertices []lca.Vertex) ([]string, error) {
	labels := make([]string, len(vertices))
	for i, v := range vertices {
		labels[i] = dgraphconn.FormatUID(v)
	}
	if !g.keyed() || len(vertices) == 0 {
		return labels, nil
	}
	if slices.Contains(vertices, 0) {
		return nil, errZeroUID
	}
	keys, err := g.keysOf(ctx, vertices)
	if err != nil {
		return nil, err
	}
	for i, v := range vertices {
		if keys[v] != "" {
			labels[i] = keys[v]
		}
	}
	// An index does not make values unique.
	owners, err := g.owners(ctx, labels)
	if err != nil {
		return nil, err
	}
	for i, v := range vertices {
		switch owner, owned := owners[labels[i]]; {
		case owned && owner != v:
			return nil, g.sharedLabel(labels[i], owner, v)
		case !owned && keys[v] != "":
			return nil, fmt.Errorf("%w: the index of <%s> lacks %q at snapshot %d; open a new session",
				lca.ErrSnapshotExpired, g.key, labels[i], g.pin.StartTs)
		}
	}
	return labels, nil
}

func (g *Graph) sharedLabel(label string, u, v lca.Vertex) error {
	return fmt.Errorf("%w: %q stands for both %#x and %#x; make <%s> unique, or ask by uid without key",
		lca.ErrInconsistent, label, u, v, g.key)
}

// keysOf returns the keys of those vertices that have one.
func (g *Graph) keysOf(ctx context.Context, vertices []lca.Vertex) (map[lca.Vertex]string, error) {
	return g.readKeys(ctx, "uid($u)", map[string]string{"$u": formatUIDs(dgraphconn.Distinct(vertices))})
}

// owners returns the vertex that has each label as its key, where there is one.
func (g *Graph) owners(ctx context.Context, labels []string) (map[string]lca.Vertex, error) {
	if !g.keyed() {
		return nil, nil
	}
	values := slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(labels))), func(label string) bool {
		if g.intKey {
			n, err := strconv.ParseInt(label, 10, 64)
			return err != nil || strconv.FormatInt(n, 10) != label
		}
		return label == "" || !utf8.ValidString(label)
	})
	owners := make(map[string]lca.Vertex, len(values))
	for chunk := range slices.Chunk(values, keysPerRequest) {
		// A list inside one variable would be taken for a single value.
		names, vars := make([]string, len(chunk)), make(map[string]string, len(chunk))
		for i, value := range chunk {
			names[i] = "$k" + strconv.Itoa(i)
			vars[names[i]] = value
		}
		keys, err := g.readKeys(ctx, "eq(<"+g.key+">, ["+strings.Join(names, ", ")+"])", vars)
		if err != nil {
			return nil, err
		}
		for v, key := range keys {
			if other, taken := owners[key]; taken && other != v {
				return nil, g.sharedLabel(key, min(other, v), max(other, v))
			}
			owners[key] = v
		}
	}
	return owners, nil
}

// readKeys returns the keys of the vertices that a root function finds.
func (g *Graph) readKeys(ctx context.Context, root string, vars map[string]string) (map[lca.Vertex]string, error) {
	var reply struct {
		Q []struct {
			UID string
			K   json.RawMessage
		}
	}
	text, vars := g.declare("q(func: "+root+")"+directive("filter", g.nodeTest)+" { uid k: <"+g.key+"> }", vars)
	if err := g.queryInto(ctx, &reply, g.pin, text, vars); err != nil {
		return nil, err
	}
	keys := make(map[lca.Vertex]string, len(reply.Q))
	for _, node := range reply.Q {
		if node.K == nil {
			continue
		}
		v, isName := lca.ParseVertex(node.UID)
		key := string(node.K)
		if isName || g.intKey && strings.HasPrefix(key, `"`) || !g.intKey && json.Unmarshal(node.K, &key) != nil {
			return nil, malformed("a key of another type")
		}
		keys[v] = key
	}
	if len(keys) == 0 {
		// A key that has been dropped or hidden looks the same.
		return nil, g.recheckSchema(ctx)
	}
	return keys, nil
}

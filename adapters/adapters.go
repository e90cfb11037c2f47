// Package adapters opens a graph by its path or URL.
package adapters

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/lca"
)

var (
	mu      sync.RWMutex
	openers = builtIn()
)

func builtIn() map[string]lca.Opener {
	byKind := map[graphname.Kind]lca.Opener{graphname.File: graphfile.Open, graphname.Postgres: openPostgres, graphname.Dgraph: dgraph.Open}
	byScheme := map[string]lca.Opener{}
	for _, backend := range graphname.Backends {
		for _, scheme := range backend.Schemes {
			byScheme[scheme] = byKind[backend.Kind]
		}
	}
	return byScheme
}

func openPostgres(ctx context.Context, url, snapshot string) (lca.Oracle, error) {
	graph, err := postgres.Open(ctx, url, snapshot)
	if err != nil {
		return nil, err
	}
	return graph, nil
}

// Register makes [Open] hand the URLs of a scheme to open, in place of any earlier opener.
func Register(scheme string, open lca.Opener) {
	mu.Lock()
	defer mu.Unlock()
	openers[strings.ToLower(scheme)] = open
}

// secretPattern matches what is left of a URL with a secret once its scheme is mistyped or missing.
var secretPattern = regexp.MustCompile(`(?is):.*@|(password|token|apikey)\s*=`)

// Open is the [lca.Opener] for every registered scheme. Text without a scheme is a file's path.
// Adapters write their warnings to the hclog logger of the context.
func Open(ctx context.Context, graph, snapshot string) (lca.Oracle, error) {
	scheme := cmp.Or(graphname.Scheme(graph), "file")
	if graphname.Scheme(graph) == "" && secretPattern.MatchString(graph) {
		// The error for a missing file would quote it.
		if _, err := os.Stat(graph); err != nil {
			return nil, fmt.Errorf("%w: the graph is neither a file nor a URL; start a URL with its scheme, such as dgraph:// or postgres://", lca.ErrBadGraph)
		}
	}
	mu.RLock()
	open, known := openers[scheme], slices.Sorted(maps.Keys(openers))
	mu.RUnlock()
	if open == nil {
		// The rest of the URL may hold a password.
		return nil, fmt.Errorf("%w: no adapter reads %s:// URLs; use a path or one of %v", lca.ErrBadGraph, scheme, known)
	}
	return open(ctx, graph, snapshot)
}

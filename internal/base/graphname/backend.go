package graphname

import (
	"slices"
	"strings"
	"time"
)

// Kind is a kind of place that a graph comes from, or a set of them.
type Kind uint8

// The kinds.
const (
	File Kind = 1 << iota
	Postgres
	Dgraph
	// Custom is a URL of any other scheme, which a plugin of the user's own reads.
	Custom
)

// Backend is what is known of a graph from its name, without linking its adapter.
type Backend struct {
	Kind Kind
	// Called is its name in a message.
	Called  string
	Schemes []string
	// HoldsSnapshots says that an open snapshot is a burden to the server, and shows no sign of its death.
	HoldsSnapshots bool
}

// HolderSpan is how long one PostgreSQL connection goes on taking new snapshots. It holds them all until it ends.
const HolderSpan = 20 * time.Second

// HolderOf returns the part of a PostgreSQL snapshot's id or token that names the transaction which holds it.
func HolderOf(snapshot string) string { return snapshot[:strings.LastIndex(snapshot, "-")+1] }

// Backends are those that have an adapter in this module.
var Backends = []Backend{
	{Kind: File, Called: "a file", Schemes: []string{"file"}},
	{Kind: Postgres, Called: "PostgreSQL", Schemes: []string{"postgres", "postgresql"}, HoldsSnapshots: true},
	{Kind: Dgraph, Called: "Dgraph", Schemes: []string{"dgraph"}},
}

// BackendOf returns the backend of a path or a URL.
func BackendOf(graph string) Backend {
	scheme := Scheme(graph)
	for _, b := range Backends {
		if slices.Contains(b.Schemes, scheme) || scheme == "" && b.Kind == File {
			return b
		}
	}
	return Backend{Kind: Custom, Called: "a " + scheme + ":// graph"}
}

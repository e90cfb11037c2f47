package lca

import (
	"context"
	"time"
)

// LCAProvider opens sessions. [NewProvider] returns one that works in this process, and
// host.Launch one that works in a plugin subprocess. Their answers are the same.
type LCAProvider interface { //nolint:revive // The name that hosts know the plugin by.
	// Open starts a session on one snapshot of a graph. The context covers only the opening.
	Open(ctx context.Context, config Config) (*Session, error)
	// Close ends the provider and its sessions.
	Close() error
}

// The values that an unset option takes. None of them affects an answer.
const (
	DefaultCacheSize  = 512 << 20
	DefaultWorkMemory = 1 << 30
	DefaultBudget     = 100_000_000
	DefaultTimeout    = 30 * time.Second
)

// Config says which graph a session reads. Set either Graph or Oracle.
type Config struct {
	// Graph is a file's path, or a URL such as dgraph://localhost:9080?edge=knows.
	Graph string
	// Oracle is the application's own graph. The session does not close it.
	Oracle Oracle
	// Seed selects one solution out of many. Sessions with the same seed and graph agree.
	Seed uint64
	// Snapshot is a token from [Session.Snapshot]. Empty means the graph as it is now.
	Snapshot string
	// Budget bounds the steps, and so the memory, of one question. A step is about one list entry
	// looked at. Zero means [DefaultBudget].
	Budget uint64
	// Timeout bounds one request to the backend, with its wait for a turn and its retries. A first
	// try for lists or degrees may take half of it. Zero means [DefaultTimeout].
	Timeout time.Duration
	// Strategy says when to solve the whole graph at once. Empty means [Auto].
	Strategy Strategy
}

// Opener opens the graph at a path or URL, at the given snapshot token unless that is empty.
// If the Oracle is an [io.Closer], it is closed with its session.
type Opener func(ctx context.Context, graph, snapshot string) (Oracle, error)

// ProviderOption configures [NewProvider].
type ProviderOption func(*provider)

// WithOpener lets sessions name their graph with [Config].Graph. Pass adapters.Open.
func WithOpener(open Opener) ProviderOption {
	return func(p *provider) { p.open = open }
}

// WithCacheSize bounds, in bytes, the one cache that the provider's sessions keep their lists and
// intermediate results in. Zero keeps nothing between questions.
func WithCacheSize(bytes int64) ProviderOption {
	return func(p *provider) { p.cacheSize = bytes }
}

// WithWorkMemory bounds, in bytes, what the questions in progress hold beyond the cache, in all the
// provider's sessions together. Past it, costly questions take turns, and one whose context's deadline
// comes first gets [ErrBusy]. Cheap questions never wait. A question that needs more than all of it
// gets [ErrBudget]. Zero means [DefaultWorkMemory], which one question may exceed if its budget allows.
func WithWorkMemory(bytes int64) ProviderOption {
	return func(p *provider) { p.workMemory = max(bytes, 0) }
}

// Package oracletest is the conformance suite for an [lca.Oracle] and its optional interfaces.
// A backend's test is one call to [Run].
package oracletest

import (
	"context"
	"errors"
	"io"
	"testing"

	"github.com/nearsight/nearsight/lca"
)

// Backend says how to store a graph, and what cannot be stored. Only Store is required.
type Backend struct {
	// Store stores the fixture in place of the one before and returns an Oracle for it. The suite
	// closes an Oracle that is an [io.Closer].
	Store func(t *testing.T, fixture Fixture) lca.Oracle
	// Reopen opens the fixture stored last at a token, while the Oracle that gave it is still open.
	Reopen func(t *testing.T, snapshot string) lca.Oracle

	// MinID and MaxID bound the numeric ids of the fixtures. The range must hold at least 10,000
	// ids. A MaxID of zero means no upper bound.
	MinID, MaxID lca.Vertex
	// NoIsolated says that a vertex exists only as the end of an edge, which may be a self loop.
	NoIsolated bool
	// Names says which kind of names the backend stores.
	Names Naming
	// Scores lists the combinations of scores that the backend stores. Each adds fixtures with those
	// scores, whose Oracle must be an [lca.ScoreReader].
	Scores []lca.Scores
	// Thresholds says that the backend applies [Fixture.Threshold]. Otherwise no fixture has one.
	Thresholds bool
}

// Naming is how a backend relates names to ids.
type Naming int

const (
	// NoNames is for a backend that stores only numbers.
	NoNames Naming = iota
	// HashedNames is for a backend that stores labels, whose ids [lca.ParseVertex] gives.
	HashedNames
	// KeyedNames is for a backend that stores a name beside each numeric id.
	KeyedNames
)

// Run stores several fixtures, one after another, and checks the Oracle of each: its lists, repeats
// in a batch, empty batches, unknown vertices, cancelled contexts, concurrent use, and every optional
// interface that it has. A method that returns [lca.ErrUnsupported] counts as absent. It then checks
// each view of [lca.Graph] over the Oracle in the same way.
func Run(t *testing.T, backend Backend) {
	t.Helper()
	for _, fixture := range fixtures(backend) {
		t.Run(fixture.Name, func(t *testing.T) {
			want := newExpected(fixture, backend)
			oracle := backend.Store(t, fixture)
			defer closeOracle(t, oracle)
			runChecks(t, oracle, want)
			runViews(t, oracle, want, backend)

			if pinned, ok := oracle.(lca.Snapshotter); ok && backend.Reopen != nil {
				t.Run("reopened", func(t *testing.T) {
					again := backend.Reopen(t, pinned.Snapshot())
					defer closeOracle(t, again)
					if s, ok := again.(lca.Snapshotter); !ok || s.Snapshot() != pinned.Snapshot() {
						t.Errorf("an Oracle opened at %q does not give that token back", pinned.Snapshot())
					}
					runChecks(t, again, want)
				})
			}
		})
	}
}

func runChecks(t *testing.T, oracle lca.Oracle, want *expected) {
	for _, c := range checks {
		t.Run(c.name, func(t *testing.T) {
			switch err := c.run(t.Context(), oracle, want); {
			case errors.Is(err, lca.ErrUnsupported) && c.optional:
				t.Skip("the Oracle lacks this optional interface")
			case err != nil:
				t.Error(err)
			}
		})
	}
}

func closeOracle(t *testing.T, oracle lca.Oracle) {
	if closer, ok := oracle.(io.Closer); ok {
		if err := closer.Close(); err != nil {
			t.Errorf("Close: %v", err)
		}
	}
}

type checkFunc func(ctx context.Context, oracle lca.Oracle, want *expected) error

type check struct {
	name     string
	optional bool
	run      checkFunc
}

// The failing calls come first, so that the rest shows that they did the Oracle no harm.
var checks = []check{
	{"cancelled", false, checkCancelled},
	{"unknown", false, checkUnknown},
	{"Neighbors", false, checkNeighbors},
	{"concurrent", false, checkConcurrent},
	optional("DegreeReader", checkDegrees),
	optional("Lister", checkLister),
	optional("Indexer", checkIndexer),
	optional("Namer", checkNamer),
	optional("Describer", checkDescriber),
	optional("Snapshotter", checkSnapshotter),
	optional("Resident", checkResident),
	{"ScoreReader", false, checkScoreReader},
	optional("ResidentScores", checkResidentScores),
	{"entities", true, checkEntities},
	optional("BulkReader", checkBulkReader),
}

func optional[I any](name string, run func(context.Context, I, *expected) error) check {
	return check{name, true, func(ctx context.Context, oracle lca.Oracle, want *expected) error {
		if implementation, ok := oracle.(I); ok {
			return run(ctx, implementation, want)
		}
		return lca.ErrUnsupported
	}}
}

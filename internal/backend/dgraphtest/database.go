package dgraphtest

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
)

// AddressVariable names the environment variable that holds the host and gRPC port of a real
// Alpha without TLS or access control.
const AddressVariable = "NEARSIGHT_TEST_DGRAPH"

// Database writes test data. Its methods end the test when they fail.
type Database struct {
	Address string
	Conn    *dgraphconn.Cluster
	// Double is nil for a real server.
	Double *Double
	// disposable says that the server ends with the test, so nothing need be dropped.
	disposable bool
}

// Database returns a connection to the double.
func (d *Double) Database(t testing.TB) *Database {
	db := connect(t, d.Address)
	db.Double, db.disposable = d, true
	return db
}

// Real connects to the server that [AddressVariable] names, or skips the test.
func Real(t testing.TB) *Database {
	address := os.Getenv(AddressVariable)
	if address == "" {
		t.Skip("set " + AddressVariable + " to the host:port of a Dgraph Alpha")
	}
	return connect(t, strings.TrimPrefix(address, "dgraph://"))
}

// Each runs a test against a double, and against the real server if there is one.
func Each(t *testing.T, test func(t *testing.T, db *Database)) {
	t.Run("double", func(t *testing.T) { test(t, Start(t, Config{}).Database(t)) })
	t.Run("real", func(t *testing.T) { test(t, Real(t)) })
}

func connect(t testing.TB, address string) *Database {
	conn, err := dgraphconn.URL{Addresses: strings.Split(address, ",")}.Dial()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return &Database{Address: address, Conn: conn}
}

// UniqueName returns a name for a predicate or a type that nobody else's data has.
func UniqueName() string { return "nearsight_test_" + strings.ToLower(rand.Text()[:12]) }

// Predicate adds a predicate with a unique name and a definition such as "[uid] @reverse". It is
// dropped when the test ends.
func (db *Database) Predicate(t testing.TB, definition string) string {
	name := UniqueName()
	db.Alter(t, &dgraphpb.Operation{Schema: fmt.Sprintf("<%s>: %s .\n", name, definition)})
	t.Cleanup(func() {
		if !db.disposable {
			db.Alter(t, &dgraphpb.Operation{DropAttr: name})
		}
	})
	return name
}

// Alter changes the schema.
func (db *Database) Alter(t testing.TB, operation *dgraphpb.Operation) {
	t.Helper()
	// The test's context has ended by the time of a clean-up.
	if err := db.Conn.Invoke(context.WithoutCancel(t.Context()), dgraphpb.AlterMethod, operation, &dgraphpb.Payload{}); err != nil {
		t.Fatal(err)
	}
}

// Mutate commits one transaction of N-Quads, and returns the uids of its blank nodes.
func (db *Database) Mutate(ctx context.Context, set, del []string) (map[string]string, error) {
	request := &dgraphpb.Request{CommitNow: true, Mutations: []*dgraphpb.Mutation{{
		SetNquads: []byte(strings.Join(set, "\n")), DelNquads: []byte(strings.Join(del, "\n")), CommitNow: true,
	}}}
	var response dgraphpb.Response
	err := db.Conn.Invoke(ctx, dgraphpb.QueryMethod, request, &response)
	return response.GetUids(), err
}

// quadsPerMutation keeps a transaction well inside the server's limits.
const quadsPerMutation = 10_000

// Set adds N-Quads.
func (db *Database) Set(t testing.TB, quads ...string) {
	t.Helper()
	for chunk := range slices.Chunk(quads, quadsPerMutation) {
		if _, err := db.Mutate(t.Context(), chunk, nil); err != nil {
			t.Fatal(err)
		}
	}
}

// Delete removes N-Quads.
func (db *Database) Delete(t testing.TB, quads ...string) {
	t.Helper()
	for chunk := range slices.Chunk(quads, quadsPerMutation) {
		if _, err := db.Mutate(context.WithoutCancel(t.Context()), nil, chunk); err != nil {
			t.Fatal(err)
		}
	}
}

// Lease returns n uids that no other node has, in ascending order. They are consecutive unless
// another client is making nodes too.
func (db *Database) Lease(t testing.TB, n int) []uint64 {
	t.Helper()
	uids := make([]uint64, 0, n)
	if d := db.Double; d != nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		for range n {
			d.store.lastUID++
			uids = append(uids, d.store.lastUID)
		}
		return uids
	}
	scratch := db.Predicate(t, "int")
	for len(uids) < n {
		quads := make([]string, min(n-len(uids), quadsPerMutation))
		for i := range quads {
			quads[i] = fmt.Sprintf(`_:n%d <%s> "0" .`, i, scratch)
		}
		blanks, err := db.Mutate(t.Context(), quads, nil)
		if err != nil {
			t.Fatal(err)
		}
		for _, text := range blanks {
			uid, err := strconv.ParseUint(text, 0, 64)
			if err != nil {
				t.Fatal(err)
			}
			uids = append(uids, uid)
		}
	}
	slices.Sort(uids)
	return uids
}

// Edge returns the N-Quad of an edge.
func Edge(from uint64, predicate string, to uint64) string {
	return fmt.Sprintf("<%#x> <%s> <%#x> .", from, predicate, to)
}

// FacetEdge returns the N-Quad of an edge with facets, such as `weight=0.5, note="new"`.
func FacetEdge(from uint64, predicate string, to uint64, facets string) string {
	return fmt.Sprintf("<%#x> <%s> <%#x> (%s) .", from, predicate, to, facets)
}

// Value returns the N-Quad of a value.
func Value(node uint64, predicate, value string) string {
	return fmt.Sprintf("<%#x> <%s> %s .", node, predicate, quote(value))
}

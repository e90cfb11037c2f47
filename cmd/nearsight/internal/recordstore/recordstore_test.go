package recordstore_test

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters"
	"github.com/nearsight/nearsight/cmd/nearsight/internal/recordstore"
	"github.com/nearsight/nearsight/internal/app/records"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/internal/backend/pgtest"
	"github.com/nearsight/nearsight/lca"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// check uses a graph whose three vertices are Harbour Cafe in Whitby, Old Mill in no city, and Harbour View in Dover.
func check(t *testing.T, graph string, columns []string, labels ...string) {
	ctx := t.Context()
	if _, err := recordstore.Open(ctx, graph, []string{"absent"}, false); !errors.Is(err, lca.ErrInvalidOptions) {
		t.Errorf("an unknown column gives %v", err)
	}
	store := must(recordstore.Open(ctx, graph, columns, true))
	defer store.Close()
	read := must(store.Read(ctx, labels[:2]))
	if got := fmt.Sprintf("%q %q", read[labels[0]], read[labels[1]]); got != `["Harbour Cafe" "Whitby"] ["Old Mill" ""]` {
		t.Errorf("read %s", got)
	}
	for text, want := range map[string][]string{
		"HARB": {labels[0], labels[2]}, "dover, harbour": {labels[2]}, "ol": {labels[1]}, "'); -- /zoo/": nil, labels[1] + " mill": {labels[1]},
	} {
		got, note, err := store.Find(ctx, records.Words(text), 5)
		slices.Sort(got)
		if slices.Sort(want); err != nil || note != "" || !slices.Equal(got, want) {
			t.Errorf("%q finds %q (%s, %v), want %q", text, got, note, err, want)
		}
	}
	pair := [2]string(labels)
	for _, decision := range []lca.Decision{lca.Different, lca.Same, lca.Same, lca.Different, ""} {
		slices.Reverse(pair[:])
		must(0, store.Decide(ctx, pair, decision))
		oracle := must(adapters.Open(ctx, graph, ""))
		g := must(lca.NewGraph(oracle))
		list := must(g.ScoredNeighbors(ctx, must(g.Resolve(ctx, pair[:1]))))[0]
		if len(list.Same) > 0 != (decision == lca.Same) || len(list.Different) > 0 != (decision == lca.Different) {
			t.Errorf("after %q the graph has %+v", decision, list)
		}
		must(0, oracle.(io.Closer).Close())
	}
}

func TestPostgres(t *testing.T) {
	const common = "table=pairs&weight=score&decisions=decisions&"
	columns := []string{"name", "City"}
	t.Run("numbers", func(t *testing.T) {
		s := pgtest.New(t)
		s.Exec(`CREATE TABLE cafes (id int PRIMARY KEY, name text, "City" varchar(9) COLLATE "POSIX");
			INSERT INTO cafes VALUES (1, 'Harbour Cafe', 'Whitby'), (2, 'Old Mill', NULL), (3, 'Harbour View', 'Dover');
			CREATE TABLE pairs AS SELECT 1 AS src, 2 AS dst, 0.5 AS score;
			CREATE TABLE decisions (src int, dst int, decision text, at timestamptz DEFAULT now(), PRIMARY KEY (src, dst))`)
		check(t, s.URL(common+"vertices=cafes"), columns, "1", "2", "3")
	})
	t.Run("sides", func(t *testing.T) {
		s := pgtest.New(t)
		s.Exec(`CREATE TABLE ours AS SELECT 'it''s' AS id, 'Harbour Cafe' AS name, 'Whitby' AS "City";
			CREATE TABLE theirs AS VALUES (7, 'Old Mill', NULL), (8, 'Harbour View', 'Dover');
			ALTER TABLE theirs RENAME column1 TO id; ALTER TABLE theirs RENAME column2 TO name; ALTER TABLE theirs RENAME column3 TO "City";
			CREATE TABLE pairs AS SELECT 'it''s' AS src, 7 AS dst, 0.5 AS score;
			CREATE TABLE decisions (src text, dst int, decision text)`)
		check(t, s.URL(common+"vertices=ours,theirs&sides=a,b"), columns, "a:it's", "b:7", "b:8")
	})
	t.Run("ids of two columns", func(t *testing.T) {
		s := pgtest.New(t)
		s.Exec(`CREATE TABLE cafes (list text, id int, name text, "City" text);
			INSERT INTO cafes VALUES ('x', 1, 'Harbour Cafe', 'Whitby'), ('y', 1, 'Old Mill', NULL), ('y', 2, 'Harbour View', 'Dover');
			CREATE TABLE pairs AS SELECT 'x' AS l, 1 AS src, 'y' AS r, 1 AS dst, 0.5 AS score;
			CREATE TABLE decisions (l text, src int, r text, dst int, decision text)`)
		check(t, s.URL(common+"vertices=cafes&from=l,src&to=r,dst&id=list,id"), columns, "x:1", "y:1", "y:2")
	})
	t.Run("a search is bounded", func(t *testing.T) {
		s := pgtest.New(t)
		s.Exec(`CREATE TABLE pairs AS SELECT 1 AS src, 2 AS dst, 0.5 AS score;
			CREATE TABLE ids AS SELECT generate_series(1, 2) AS id;
			CREATE FUNCTION slowly(int) RETURNS text STABLE LANGUAGE sql AS 'SELECT pg_sleep(60)::text';
			CREATE VIEW cafes AS SELECT id, slowly(id) AS name FROM ids`)
		store := must(recordstore.Open(t.Context(), s.URL("table=pairs&vertices=cafes"), []string{"name"}, false))
		defer store.Close()
		if _, note, err := store.Find(t.Context(), []string{"mill"}, 5); err != nil || !strings.Contains(note, "The search of name") {
			t.Errorf("got %q and %v", note, err)
		}
	})
}

func TestDgraph(t *testing.T) {
	db := dgraphtest.Real(t)
	edge, same, different := db.Predicate(t, "[uid] @reverse"), db.Predicate(t, "[uid] @reverse"), db.Predicate(t, "[uid] @reverse")
	name, city, key := db.Predicate(t, "string @index(trigram)"), db.Predicate(t, "string"), db.Predicate(t, "string @index(exact)")
	uids, keys := db.Lease(t, 3), []string{"k1", `k"2`, "k3"}
	value := func(i int, predicate, text string) string {
		return fmt.Sprintf("<%#x> <%s> %q .", uids[i], predicate, text)
	}
	db.Set(t, dgraphtest.FacetEdge(uids[0], edge, uids[1], "score=0.5"), value(0, name, "Harbour Cafe"), value(0, city, "Whitby"),
		value(1, name, "Old Mill"), value(2, name, "Harbour View"), value(2, city, "Dover"),
		value(0, key, keys[0]), value(1, key, keys[1]), value(2, key, keys[2]))
	graph := fmt.Sprintf("dgraph://%s?edge=%s&weight=score&same=%s&different=%s", db.Address, edge, same, different)
	check(t, graph, []string{name, city}, strings.Fields(fmt.Sprintf("%#x %#x %#x", uids[0], uids[1], uids[2]))...)
	check(t, graph+"&key="+key, []string{name, city}, keys...)
}

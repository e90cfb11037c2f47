package postgres_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/lca"
)

func readAll(t *testing.T, g *postgres.Graph) (*lca.Arrays, error) {
	return g.ReadAll(t.Context(), lca.BulkRequest{MaxBytes: math.MaxInt64})
}

// wantWholeAsLocal checks that a bulk read gives the graph and the answers that single lists give.
func wantWholeAsLocal(t *testing.T, url string) {
	t.Helper()
	type view struct {
		Solution solution
		Info     lca.Info
		Lists    string
	}
	see := func(strategy lca.Strategy, bulkReads uint64) (v view) {
		s := mustOpen(t, lca.Config{Graph: url, Seed: 7, Strategy: strategy})
		defer s.Close()
		v.Solution = solve(t, s)
		vertices, err := s.Vertices(t.Context(), 0, 10_000)
		check(t, err)
		lists, err := s.Neighbors(t.Context(), vertices)
		check(t, err)
		v.Lists = fmt.Sprint(lists) // An empty list may be nil.
		v.Info, err = s.Info(t.Context())
		check(t, err)
		if stats, err := s.Stats(t.Context()); err != nil || stats.BulkReads != bulkReads {
			t.Errorf("%s: %+v, %v; want %d bulk reads", strategy, stats, err, bulkReads)
		}
		return v
	}
	whole, local := reflect.ValueOf(see(lca.Whole, 1)), reflect.ValueOf(see(lca.Local, 0))
	for i := range whole.NumField() {
		if got, want := whole.Field(i).Interface(), local.Field(i).Interface(); !reflect.DeepEqual(got, want) {
			t.Errorf("a bulk read gives\n%+v\nand single lists give\n%+v", got, want)
		}
	}
}

func TestBulkReadEqualsSingleLists(t *testing.T) {
	d := newDatabase(t)
	// The rows have repeats, loops, NULL ends and NULL weights, and some vertices have no edge.
	d.Exec(`SELECT setseed(0.5);
		CREATE TABLE edges AS SELECT nullif((random() * 60)::int, 7) AS src, nullif((random() * 60)::bigint, 9) AS dst,
			nullif(round(random()::numeric, 1), 0.3) AS score FROM generate_series(1, 300);
		CREATE TABLE nodes AS SELECT i::smallint AS id, nullif(i % 5, 0) / 10.0::real AS rank FROM generate_series(20, 70) i;
		CREATE TABLE signed AS SELECT src - 30 AS src, (dst - 30) << 40 AS dst, score::float8 FROM edges;
		CREATE TABLE names AS SELECT 'é' || src AS src, dst::varchar AS dst, ' ' || score AS score FROM edges;
		CREATE TABLE uuids AS SELECT md5(src::text)::uuid AS src, md5(dst::text)::uuid AS dst, score::real FROM edges;
		CREATE TABLE parts (LIKE edges) PARTITION BY RANGE (src); CREATE TABLE low PARTITION OF parts FOR VALUES FROM (0) TO (30);
		CREATE TABLE high PARTITION OF parts DEFAULT; INSERT INTO parts TABLE edges;
		CREATE TABLE parent (LIKE edges); CREATE TABLE child () INHERITS (parent); INSERT INTO child TABLE edges;
		CREATE VIEW seen AS TABLE edges; CREATE TABLE empty (LIKE edges)`)
	const scores = "&weight=score&default-weight=0.45&threshold=0.1"
	for _, parameters := range []string{
		"table=edges", "table=edges&vertices=nodes&priority=rank" + scores, "table=edges&distance=score&default-weight=1&threshold=0.6",
		"table=edges&sides=a,b&vertices=nodes,nodes&priority=rank", "table=signed", "table=signed" + scores, "table=names" + scores,
		"table=uuids" + scores, "table=parts", "table=parent", "table=seen", "table=empty",
		"table=edges&statement_timeout=60000", "table=names&vertices=nodes&priority=rank&statement_timeout=60000" + scores,
	} {
		t.Run(parameters, func(t *testing.T) { wantWholeAsLocal(t, d.url(parameters)) })
	}
}

func TestBulkReadRefusesWhatListsRefuse(t *testing.T) {
	const scored = "&weight=score&threshold=0.5"
	for name, c := range map[string]struct {
		edges, nodes, parameters string
		kind                     error
		words                    string
	}{
		"not NFC":           {"('a', 'Zoe\u0308', 1)", "", "", lca.ErrBadGraph, "NFC"},
		"lone end not NFC":  {"(NULL, 'Zoe\u0308', 1)", "", "", lca.ErrBadGraph, "NFC"},
		"two hexadecimals":  {"('0x2a', 'a', 1), ('0x02A', 'b', 1)", "", "", lca.ErrInconsistent, "same id"},
		"name and number":   {"('alice', 'a', 1), ('0x508b2abb65a03907', 'b', 1)", "", "", lca.ErrInconsistent, "same id"},
		"two bases":         {"('42', 'a', 1), ('0x2a', 'b', 1)", "", "", lca.ErrInconsistent, "same id"},
		"two types":         {"(42, '0x2a', 1)", "", "", lca.ErrInconsistent, "same id"},
		"NULL weight":       {"(1, 2, NULL::float8)", "", scored, lca.ErrBadGraph, "default-weight"},
		"NaN":               {"(1, 2, 'NaN'::float8)", "", scored, lca.ErrBadGraph, `"NaN"`},
		"dropped infinity":  {"(1, 2, '-Infinity'::float8)", "", scored, lca.ErrBadGraph, `"-Infinity"`},
		"infinity on loop":  {"(1, 1, 'Infinity'::real)", "", scored, lca.ErrBadGraph, `"Infinity"`},
		"words for weights": {"(1, 2, 'high')", "", scored, lca.ErrBadGraph, `"high"`},
		"bad priority":      {"(1, 2, 1)", "(1, 'NaN'::real)", "&priority=rank", lca.ErrBadGraph, "priority"},
		"two priorities":    {"(1, 2, 1)", "(1, 5), (1, 6)", "&priority=rank", lca.ErrInconsistent, "two priorities"},
		"id without a side": {"(1, 2, 1)", "('a:1', 0), ('2', 0)", "&sides=a,b", lca.ErrBadGraph, "does not start with"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDatabase(t)
			d.Exec("CREATE TABLE edges (src, dst, score) AS VALUES " + c.edges)
			if c.nodes != "" {
				d.Exec("CREATE TABLE nodes (id, rank) AS VALUES " + c.nodes)
				c.parameters += "&vertices=nodes"
			}
			for _, timeout := range []string{"0", "60000"} { // by COPY, and by a cursor
				g := d.open("table=edges&statement_timeout="+timeout+c.parameters, "")
				_, err := readAll(t, g)
				if errors.Is(err, lca.ErrUnsupported) { // It leaves the graph to single lists.
					_, err = g.Neighbors(t.Context(), []lca.Vertex{42})
				}
				wantFault(t, err, c.kind, c.words)
			}
		})
	}
}

func TestBulkReadThatIsCutShortGivesNoGraph(t *testing.T) {
	const edges = 1_000_000 // more than the socket holds
	d := newDatabase(t)
	d.Exec(fmt.Sprintf("CREATE VIEW edges AS SELECT i AS src, i + 1 AS dst FROM (SELECT generate_series(1, %d)) s(i)", edges))
	g := d.open("table=edges", "")
	midway := func(ctx context.Context, act func()) error {
		_, err := g.ReadAll(ctx, lca.BulkRequest{MaxBytes: math.MaxInt64, Progress: func(requests int) {
			if requests == 0 && act != nil {
				act()
				act = nil
			}
		}})
		return err
	}
	wantFault(t, midway(t.Context(), func() {
		d.Exec("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = $1 AND query LIKE 'COPY%'", d.Name)
	}), lca.ErrUnavailable, "")
	ctx, cancel := context.WithCancel(t.Context())
	wantFault(t, midway(ctx, cancel), context.Canceled, "")
	cancel()

	_, err := g.ReadAll(t.Context(), lca.BulkRequest{MaxBytes: 100_000})
	wantFault(t, err, lca.ErrTooLarge, "`cache-size`")
	if a, err := readAll(t, g); err != nil || len(a.Targets) != 2*edges {
		t.Errorf("afterwards: %v; want the whole graph", err)
	}
}

func TestOnlyManyQuestionsReadTheWholeGraph(t *testing.T) {
	if testing.Short() {
		t.Skip("the choice needs a large graph")
	}
	config := randomGraph(t, 10_000)
	for questions, want := range map[int]uint64{1: 0, 50: 0, 10_000: 1} {
		if stats := coldCost(t, config, lca.Match, 0, questions); stats.BulkReads != want {
			t.Errorf("%d questions: %+v; want %d bulk reads", questions, stats, want)
		}
	}
}

func TestSlowBulkReadOutlastsTheIdleTimeout(t *testing.T) {
	g := path(t).open("table=edges&idle_in_transaction_session_timeout=50", "")
	_, err := g.ReadAll(t.Context(), lca.BulkRequest{MaxBytes: math.MaxInt64, Progress: func(int) { time.Sleep(100 * time.Millisecond) }})
	check(t, err)
}

package postgres_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters"
	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/app/versions"
	"github.com/nearsight/nearsight/lca"
)

// openSession opens a session with a cold cache of its own.
func openSession(t testing.TB, config lca.Config) (*lca.Session, error) {
	provider := lca.NewProvider(lca.WithOpener(adapters.Open))
	t.Cleanup(func() { _ = provider.Close() })
	return provider.Open(t.Context(), config)
}

func mustOpen(t testing.TB, config lca.Config) *lca.Session {
	t.Helper()
	s, err := openSession(t, config)
	check(t, err)
	return s
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// randomEdges returns a graph of mean degree 10, whose labels are the prefix and a number.
func randomEdges(n int, prefix string) (src, dst []string) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 5 * n {
		src, dst = append(src, prefix+strconv.Itoa(i%n)), append(dst, prefix+strconv.Itoa(random.IntN(n)))
	}
	return src, dst
}

type solution struct {
	Labels   []string
	Members  []bool
	Partners []lca.Partner
}

func solve(t *testing.T, s *lca.Session) (all solution) {
	vertices, err := s.Vertices(t.Context(), 0, 10_000)
	check(t, err)
	all.Labels, err = s.Labels(t.Context(), vertices)
	check(t, err)
	all.Members, err = s.MIS(t.Context(), vertices)
	check(t, err)
	all.Partners, err = s.Match(t.Context(), vertices)
	check(t, err)
	return all
}

func TestAnswersAreThoseOfAFileWhileEdgesChange(t *testing.T) {
	for columnType, prefix := range map[string]string{"bigint": "", "text": "user-"} {
		t.Run(columnType, func(t *testing.T) {
			d := newDatabase(t)
			src, dst := randomEdges(500, prefix)
			d.store(columnType, src, dst)
			var lines strings.Builder
			for i := range src {
				fmt.Fprintln(&lines, src[i], dst[i])
			}
			file := filepath.Join(t.TempDir(), "edges.txt")
			check(t, os.WriteFile(file, []byte(lines.String()), 0o600))
			want := solve(t, mustOpen(t, lca.Config{Graph: file, Seed: 7}))

			config := lca.Config{Graph: d.url("table=edges"), Seed: 7}
			first := mustOpen(t, config)
			const churn = `WITH gone AS (DELETE FROM edges WHERE random() < 0.1 RETURNING *)
				INSERT INTO edges SELECT src, lag(dst) OVER () FROM gone`
			d.Exec(churn)
			ctx, stop := context.WithCancel(t.Context())
			stopped := make(chan error)
			go func() {
				var err error
				for err == nil && ctx.Err() == nil {
					_, err = d.Conn.Exec(t.Context(), churn)
				}
				stopped <- err
			}()
			defer func() {
				stop()
				check(t, <-stopped)
			}()

			if !reflect.DeepEqual(solve(t, first), want) {
				t.Error("the answers differ from the file's")
			}
			if reflect.DeepEqual(solve(t, mustOpen(t, config)), want) {
				t.Error("a new session does not see the changes")
			}
			config.Snapshot = first.Snapshot()
			if !reflect.DeepEqual(solve(t, mustOpen(t, config)), want) {
				t.Error("the answers at the token differ from the file's")
			}
		})
	}
}

// randomGraph stores a graph of mean degree 10 on the vertices 0 to n-1, with random weights and priorities.
func randomGraph(t testing.TB, n int) lca.Config {
	d := newDatabase(t)
	src, dst := randomEdges(n, "")
	d.store("bigint", src, dst)
	d.Exec(`SELECT setseed(0.5); UPDATE edges SET score = random(); CREATE TABLE nodes (id bigint PRIMARY KEY, rank float8)`)
	d.Exec("INSERT INTO nodes SELECT id, random() FROM generate_series(0, $1::int - 1) id", n)
	d.Exec("ANALYZE edges, nodes")
	return lca.Config{Graph: d.url("table=edges"), Seed: 7}
}

// coldCost returns what it costs to ask for count vertices, starting at first, with a cold cache.
func coldCost(t testing.TB, config lca.Config, problem lca.Problem, first, count int) lca.Stats {
	s := mustOpen(t, config)
	defer s.Close()
	vertices := make([]lca.Vertex, count)
	for i := range vertices {
		vertices[i] = lca.Vertex(first + i)
	}
	_, err := s.Ask(t.Context(), lca.NewQuery(problem), vertices)
	check(t, err)
	stats, err := s.Stats(t.Context())
	check(t, err)
	return stats
}

func TestRoundTrips(t *testing.T) {
	if testing.Short() {
		t.Skip("the counts need a large graph")
	}
	t.Parallel()
	plain := randomGraph(t, 30_000)
	plain.Strategy = lca.Local
	scored := plain
	scored.Graph += "&weight=score&vertices=nodes&priority=rank"
	t.Run("plain", func(t *testing.T) { checkRoundTrips(t, plain) })
	t.Run("scored", func(t *testing.T) { checkRoundTrips(t, scored) })
}

func checkRoundTrips(t *testing.T, config lca.Config) {
	mis, match := coldCost(t, config, lca.MIS, 0, 1000), coldCost(t, config, lca.Match, 0, 1000)
	const questions = 20
	var trips uint64
	for v := range questions {
		trips += coldCost(t, config, lca.MIS, v, 1).RoundTrips
	}
	t.Logf("1,000 MIS: %+v\n1,000 matching: %+v\n%d lone MIS: %d trips", mis, match, questions, trips)
	if mis.RoundTrips > 40 || mis.ListsRead > 12_000 {
		t.Error("want at most 40 trips and 12,000 lists for 1,000 MIS questions")
	}
	if match.RoundTrips > 80 {
		t.Error("want at most 80 trips for 1,000 matching questions")
	}
	if trips > 4*questions {
		t.Error("want at most 4 trips for a lone MIS question, on average")
	}
}

func BenchmarkColdBatch(b *testing.B) {
	config := randomGraph(b, 1_000_000)
	for _, problem := range []lca.Problem{lca.MIS, lca.Match} {
		b.Run(fmt.Sprint(problem), func(b *testing.B) {
			var stats lca.Stats
			for b.Loop() {
				stats = coldCost(b, config, problem, 0, 1000)
			}
			b.ReportMetric(float64(stats.RoundTrips), "trips")
			b.ReportMetric(float64(stats.ListsRead)/1000, "lists/question")
		})
	}
}

func TestChangesBetweenSnapshotsNeedNoScan(t *testing.T) {
	d := newDatabase(t)
	d.store("text", []string{"ann", "cat", "eve"}, []string{"bob", "dan", "fay"}, 1, 1, 1)
	before := d.open("table=edges&weight=score", "")
	d.Exec("DELETE FROM edges WHERE src = 'eve'; INSERT INTO edges VALUES ('ann', 'cat', 2), ('bob', 'gus', 1)")
	after := d.open("table=edges&weight=score", "")
	pair := versions.Pair{
		Before: mustOpen(t, lca.Config{Oracle: before, Strategy: lca.Local}),
		After:  mustOpen(t, lca.Config{Oracle: after, Strategy: lca.Local}),
		Query:  lca.NewQuery(lca.Match),
	}
	var changes []answer.Change
	err := pair.Touched(t.Context(), []string{"ann", "eve", "gus"}, func(found []answer.Change) error {
		changes = append(changes, found...)
		return nil
	})
	if check(t, err); len(changes) != 7 || before.Scanned() || after.Scanned() {
		t.Errorf("got %d changes, want 7; scanned: %t and %t", len(changes), before.Scanned(), after.Scanned())
	}
}

package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

func writeFile(tb testing.TB, text []byte) string {
	path := filepath.Join(tb.TempDir(), "file")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

func output(tb testing.TB, name string, args ...string) []byte {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(tb.Context(), name, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		tb.Fatalf("%v: %v: %s", cmd, err, &stderr)
	}
	return out
}

const (
	shared    = "../../../shared/"
	reference = shared + "tools/reference.py"
)

// needReference skips the test unless the reference can run on the given data.
func needReference(t *testing.T, data string) {
	for _, path := range []string{reference, data} {
		if _, err := os.Stat(path); err != nil {
			t.Skip("the reference and its graphs are not beside this checkout")
		}
	}
	if _, err := exec.LookPath("python3"); err != nil {
		t.Skip("python3 is not installed")
	}
}

func compareLines(t *testing.T, got, want []byte) {
	gotLines, wantLines := strings.Split(string(got), "\n"), strings.Split(string(want), "\n")
	for i := range min(len(gotLines), len(wantLines)) {
		if gotLines[i] != wantLines[i] {
			t.Fatalf("line %d is %q, and in the reference %q", i+1, gotLines[i], wantLines[i])
		}
	}
	if len(got) == 0 || len(gotLines) != len(wantLines) {
		t.Fatalf("got %d lines, and the reference has %d", len(gotLines)-1, len(wantLines)-1)
	}
}

func TestAllEqualsAnIndependentReference(t *testing.T) {
	const graph = shared + "graphs/ca-GrQc.txt"
	needReference(t, graph)
	for _, query := range []string{
		"mis --order random", "mis --order degree", "match --order random", "match --order degree",
		"cluster --order random", "cluster --order degree", "cover --order random", "cover --order degree",
		"color --algorithm tiered", "color --algorithm product", "color --algorithm first-fit",
	} {
		t.Run(query, func(t *testing.T) {
			t.Parallel()
			words := strings.Fields(query)
			want := output(t, "python3", reference, words[0], graph, words[1], words[2], "--seed", "7")
			got := output(t, "nearsight", append(words, "--graph", graph, "--seed", "7", "--all")...)
			compareLines(t, got, want)
		})
	}
}

// scoredGraph is a CSV file of two ends and a score, and the ways to read it.
type scoredGraph struct {
	name, edges string
	// score is weight or distance.
	score, threshold string
	sides            string
	// vertices is a CSV file whose third column is the priority.
	vertices string
}

func TestScoredAnswersEqualAnIndependentReference(t *testing.T) {
	const data = shared + "scored/"
	needReference(t, data)
	seed := uint64(0)
	for _, g := range []scoredGraph{
		{name: "two sides", edges: data + "abt-buy.csv", score: "weight", threshold: "0.2", sides: "abt,buy"},
		{name: "priorities", edges: data + "settlements.csv", score: "weight", vertices: data + "settlements-records.csv"},
		{name: "distances", edges: data + "settlements.csv", score: "distance", threshold: "0.9"},
	} {
		t.Run(g.name, func(t *testing.T) {
			referenceArgs, file := g.referenceArgs(t), g.flags(t, g.edges, g.vertices)
			index := filepath.Join(t.TempDir(), "graph.nsx")
			output(t, "nearsight", append([]string{"index", "--output", index}, file...)...)
			sources := map[string][]string{"file": file, "index": {"--graph", index}, "postgres": g.postgresFlags(t)}
			for _, query := range []string{
				"match", "match", "match --order random", "match --order degree", "cover", "mis", "mis --order degree",
				"cluster", "cluster --join earliest", "cluster --order degree --join strongest",
				"members", "members", "members --order random --join earliest",
			} {
				words := append(strings.Fields(query), "--seed", fmt.Sprint(seed))
				seed++
				t.Run(strings.Join(words, " "), func(t *testing.T) {
					t.Parallel()
					want := output(t, "python3", slices.Concat([]string{reference, words[0]}, referenceArgs, words[1:])...)
					for name, flags := range sources {
						t.Run(name, func(t *testing.T) {
							if flags == nil {
								t.Skip("set NEARSIGHT_TEST_POSTGRES to the URL that `.ci/postgres start` prints")
							}
							compareLines(t, output(t, "nearsight", slices.Concat(words, flags, []string{"--all"})...), want)
						})
					}
				})
			}
		})
	}
}

func readCSV(t *testing.T, path string) (header []string, rows [][]string) {
	text, err := os.ReadFile(path)
	if err == nil {
		rows, err = csv.NewReader(bytes.NewReader(text)).ReadAll()
	}
	if err != nil {
		t.Fatal(err)
	}
	return rows[0], rows[1:]
}

// referenceArgs writes the graph as the reference reads it: with no header, and the sides in the labels.
func (g scoredGraph) referenceArgs(t *testing.T) []string {
	var edges, priorities []byte
	_, rows := readCSV(t, g.edges)
	for _, row := range rows {
		if first, second, sided := strings.Cut(g.sides, ","); sided {
			row[0], row[1] = first+":"+row[0], second+":"+row[1]
		}
		edges = fmt.Appendln(edges, row[0], row[1], row[2])
	}
	args := []string{writeFile(t, edges), "--" + g.score}
	if g.threshold != "" {
		args = append(args, "--threshold", g.threshold)
	}
	if g.vertices == "" {
		return args
	}
	_, rows = readCSV(t, g.vertices)
	for _, row := range rows {
		priorities = fmt.Appendln(priorities, row[0], row[2])
	}
	return append(args, "--priorities", writeFile(t, priorities))
}

// flags names the graph and its scores, whose columns are called as in the files.
func (g scoredGraph) flags(t *testing.T, graph, vertices string) []string {
	header, _ := readCSV(t, g.edges)
	flags := []string{"--graph", graph, "--from", header[0], "--to", header[1], "--" + g.score, header[2]}
	if g.threshold != "" {
		flags = append(flags, "--threshold", g.threshold)
	}
	if g.sides != "" {
		flags = append(flags, "--sides", g.sides)
	}
	if g.vertices != "" {
		header, _ = readCSV(t, g.vertices)
		flags = append(flags, "--vertices", vertices, "--priority", header[2])
	}
	return flags
}

// postgresFlags copies the graph into a schema of its own. It returns nil if there is no server.
func (g scoredGraph) postgresFlags(t *testing.T) []string {
	server, err := url.Parse(os.Getenv("NEARSIGHT_TEST_POSTGRES"))
	if err != nil {
		t.Fatal("the server's URL is malformed")
	} else if server.Scheme == "" {
		return nil
	}
	conn, err := pgx.Connect(t.Context(), server.String())
	if err != nil {
		t.Fatal(err)
	}
	schema := fmt.Sprintf("nearsight_%x", rand.Uint64())
	t.Cleanup(func() {
		_, _ = conn.Exec(context.Background(), "DROP SCHEMA "+schema+" CASCADE")
		_ = conn.Close(context.Background())
	})
	load := func(table, path, definition string) {
		text, err := os.ReadFile(path)
		if err == nil {
			_, err = conn.Exec(t.Context(), definition)
		}
		if err == nil {
			_, err = conn.PgConn().CopyFrom(t.Context(), bytes.NewReader(text), "COPY "+table+" FROM STDIN CSV HEADER; ANALYZE "+table)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	header, _ := readCSV(t, g.edges)
	load("edges", g.edges, fmt.Sprintf(`CREATE SCHEMA %s; SET search_path = %[1]s; CREATE TABLE edges (%s int, %s int, %s float8);
		CREATE INDEX ON edges (%[2]s); CREATE INDEX ON edges (%[3]s)`, schema, header[0], header[1], header[2]))
	if g.vertices != "" {
		load("records", g.vertices, "CREATE TABLE records (id int PRIMARY KEY, name text, fields int, entity int)")
	}
	parameters := server.Query()
	parameters.Set("table", schema+".edges")
	server.RawQuery = parameters.Encode()
	return g.flags(t, server.String(), schema+".records")
}

// BenchmarkMatchAll runs the whole command, from a file of 5M edges to its output. It reports the
// time as a multiple of that of info, which only reads the file.
func BenchmarkMatchAll(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	var text []byte
	for range 5_000_000 {
		text = fmt.Appendln(text, random.IntN(1_000_000), random.IntN(1_000_000))
	}
	graph := writeFile(b, text)
	began := time.Now()
	output(b, "nearsight", "info", "--graph", graph)
	reading := time.Since(began)
	for b.Loop() {
		output(b, "nearsight", "match", "--graph", graph, "--all")
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(reading), "x-reading")
}

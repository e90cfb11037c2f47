package dgraph_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
)

const shared = "../../../shared/"

// scoredRows returns the records of a CSV file, without its header.
func scoredRows(t *testing.T, name string) [][]string {
	text, err := os.ReadFile(shared + "scored/" + name)
	if err != nil {
		t.Skip("the scored graphs are not beside the repository")
	}
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows[1:]
}

func output(t *testing.T, command ...string) string {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, &stderr)
	}
	return string(stdout)
}

func TestCommandLineEqualsTheReference(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds the command")
	}
	db, dir := dgraphtest.Real(t), t.TempDir()
	pairs, similar, records := scoredRows(t, "abt-buy.csv"), scoredRows(t, "settlements.csv"), scoredRows(t, "settlements-records.csv")
	if _, err := exec.LookPath("python3"); err != nil {
		t.Skip("the reference needs python3")
	}
	nearsight := filepath.Join(dir, "nearsight")
	output(t, "go", "build", "-o", nearsight, "../../cmd/nearsight")

	// The reference reads the same graph with the uids as its labels.
	free, uids := db.Lease(t, 6000), map[string]uint64{}
	uid := func(label string) uint64 {
		if uids[label] == 0 {
			uids[label] = free[len(uids)]
		}
		return uids[label]
	}
	store := func(name string, quads, lines []string) string {
		db.Set(t, quads...)
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(strings.Join(lines, "\n")), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	storeEdges := func(rows [][]string, first, second string) (url, path string) {
		p := db.Predicate(t, reversible)
		var quads, lines []string
		for _, row := range rows {
			weight, err := strconv.ParseFloat(row[2], 64)
			if err != nil {
				t.Fatal(err)
			}
			u, v := uid(first+row[0]), uid(second+row[1])
			quads = append(quads, facetEdge(u, p, v, fmt.Sprintf("score=%.17e", weight)))
			lines = append(lines, fmt.Sprintf("%#x %#x %v", u, v, weight))
		}
		return "dgraph://" + db.Address + "?edge=" + p, store(p, quads, lines)
	}
	productsURL, products := storeEdges(pairs, "abt:", "buy:")
	placesURL, places := storeEdges(similar, "", "")
	fields := db.Predicate(t, "int")
	var quads, lines []string
	for _, row := range records {
		quads, lines = append(quads, value(uid(row[0]), fields, row[2])), append(lines, fmt.Sprintf("%#x %s", uid(row[0]), row[2]))
	}
	priorities := store(fields, quads, lines)

	same, different, source := db.Predicate(t, reversible), db.Predicate(t, reversible), db.Predicate(t, "string")
	quads, lines = nil, nil
	for i := 0; i < len(similar); i += 40 {
		u, v := uid(similar[i][0]), uid(similar[i+1][1])
		quads = append(quads, edge(u, []string{same, different}[i/40%2], v))
		lines = append(lines, fmt.Sprintf("%#x %#x %s", u, v, []string{"same", "different"}[i/40%2]))
	}
	decisions := store(same, quads, lines)
	quads, lines = nil, nil
	for i, row := range records {
		quads, lines = append(quads, value(uid(row[0]), source, fmt.Sprint(i%7))), append(lines, fmt.Sprintf("%#x %d", uid(row[0]), i%7))
	}
	want := output(t, "python3", shared+"tools/merging.py", "members", places, "--cut", "0.6", "--decisions", decisions, "--sources", store(source, quads, lines))
	for _, strategy := range []string{"local", "whole"} {
		url := fmt.Sprintf("%s&weight=score&same=%s&different=%s&source=%s", placesURL, same, different, source)
		if output(t, nearsight, "members", "--graph", url, "--cut", "0.6", "--one-per-source", "--strategy", strategy, "--all") != want {
			t.Errorf("average linkage under %s differs from the reference", strategy)
		}
	}

	for name, c := range map[string]struct {
		url       string
		reference []string
	}{
		"products":           {productsURL + "&weight=score", []string{products, "--weight"}},
		"products threshold": {productsURL + "&weight=score&threshold=0.2", []string{products, "--weight", "--threshold", "0.2"}},
		"places priority":    {placesURL + "&weight=score&priority=" + fields, []string{places, "--weight", "--priorities", priorities}},
		"places distance":    {placesURL + "&distance=score&threshold=0.9", []string{places, "--distance", "--threshold", "0.9"}},
	} {
		t.Run(name, func(t *testing.T) {
			for _, problem := range []string{"match", "cover", "mis", "cluster", "members"} {
				for _, seed := range []string{"0", "1", "77"} {
					want := output(t, slices.Concat([]string{"python3", shared + "tools/reference.py", problem, "--seed", seed}, c.reference)...)
					if got := output(t, nearsight, problem, "--graph", c.url, "--seed", seed, "--all"); got != want || strings.Count(got, "\n") < 2000 {
						t.Errorf("%s with the seed %s: %d lines differ from the reference's %d", problem, seed, strings.Count(got, "\n"), strings.Count(want, "\n"))
					}
				}
			}
		})
	}
}

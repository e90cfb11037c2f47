package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func read(t *testing.T, dir, name string) string {
	content, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func copyPages(t *testing.T) string {
	dir := t.TempDir()
	for _, page := range pages {
		check(os.MkdirAll(filepath.Join(dir, filepath.Dir(page)), 0o700))
		check(os.WriteFile(filepath.Join(dir, page), []byte(read(t, root, page)), 0o600))
	}
	return dir
}

func TestWriteUpdatesBothPages(t *testing.T) {
	dir, r := copyPages(t), &run{name: "clusters"}
	r.record("target-of-the-test", 1, atLeast(1))
	r.table([]string{"table-of-the-test"}, nil)
	r.write(dir)
	manual, detail := read(t, dir, pages[0]), read(t, dir, pages[1])
	if !strings.Contains(manual, "table-of-the-test") || strings.Contains(manual, "target-of-the-test") {
		t.Errorf("%s should get the table alone", pages[0])
	}
	if !strings.Contains(detail, "target-of-the-test") || strings.Contains(detail, "table-of-the-test") {
		t.Errorf("%s should get the target alone", pages[1])
	}
}

// TestSmoke runs every benchmark on tiny graphs, and writes into a copy of the pages.
func TestSmoke(t *testing.T) {
	s := settings{scale: 0.001, graphs: t.TempDir(), scored: scoredData, out: copyPages(t)}
	var out strings.Builder
	if err := s.runAll(t.Context(), &out); err != nil {
		t.Fatal(err)
	}
	t.Log("\n" + out.String())
	doc := read(t, s.out, "docs/benchmarks.md")
	for _, name := range names() {
		if !strings.Contains(out.String(), "| `"+name+"` |") && !strings.Contains(out.String(), "### "+name+"\n") {
			t.Errorf("%s printed nothing", name)
		}
	}
	if strings.Contains(out.String(), "NaN") || strings.Contains(out.String(), "Inf") {
		t.Error("a figure is not a number")
	}
	for _, image := range []string{"cost-by-size.svg", "cost-by-degree.svg"} {
		if !strings.Contains(doc, image) || !strings.Contains(read(t, s.out, "docs/"+image), "<svg") {
			t.Errorf("the doc lacks %s", image)
		}
	}
}

func TestUpdateChangesOnlyItsOwnRows(t *testing.T) {
	texts := []string{"<!-- begin machine -->\n\n<!-- end machine -->\nprose\n<!-- begin targets -->\n\n<!-- end targets -->\n"}
	record := func(name, reason string, figure float64) {
		r := &run{name: name}
		r.recordUnless(reason, "work", figure, atLeast(50))
		check(r.update(texts))
	}
	record("dgraph", "", 1234.5)
	record("cold", "", 60)
	record("cold", "", 49)
	record("dgraph", "no server", 0)
	want := "prose\n<!-- begin targets -->\n" + table(targetsHeader, []string{
		"| `cold` | work | 49 | at least 50 | **missed** |\n",
		"| `dgraph` | work | 1,230 | at least 50 | met |\n",
	}) + "\n<!-- end targets -->\n"
	if !strings.HasSuffix(texts[0], want) {
		t.Errorf("got\n%s\nwant\n%s", texts[0], want)
	}
	if new(run).update([]string{"prose"}) == nil {
		t.Error("a doc without markers was accepted")
	}
}

func TestMetric(t *testing.T) {
	const out = "BenchmarkA/x-2 1 5 ns/op 9 a/b\nBenchmarkA/x-2 1 1.5 a/b\nBenchmarkA/xy-2 1 7 a/b\nBenchmarkA/x 1 2 a/b\nPASS\n"
	if got, err := metric(out, "BenchmarkA/x", "a/b"); got != 2 {
		t.Errorf("the median is %v (error: %v), want 2", got, err)
	}
	if _, err := metric(out, "BenchmarkB", "a/b"); err == nil {
		t.Error("a benchmark that did not run has a figure")
	}
}

func TestInOrder(t *testing.T) {
	for _, n := range []int{0, 1, 100_000} {
		items := make([]item, n)
		for i := range items {
			items[i] = item{rank: mix(uint64(i / 2)), u: uint32(n - i)}
		}
		var got []item
		inOrder(items, func(run []item) { got = append(got, run...) })
		for i := 1; i < len(got); i++ {
			if !got[i-1].before(got[i]) {
				t.Fatalf("of %d items, %v comes before %v", n, got[i-1], got[i])
			}
		}
		if len(got) != n || slices.Contains(got, item{}) {
			t.Errorf("%d items became %d", n, len(got))
		}
	}
}

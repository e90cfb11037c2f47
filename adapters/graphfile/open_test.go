package graphfile_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/adapters/nsx"
	"github.com/nearsight/nearsight/adapters/oracletest"
	"github.com/nearsight/nearsight/lca"
)

func TestConformance(t *testing.T) {
	var path string
	oracletest.Run(t, oracletest.Backend{
		Names: oracletest.HashedNames,
		Store: func(t *testing.T, f oracletest.Fixture) lca.Oracle {
			quoted := func(v lca.Vertex) string { return `"` + strings.ReplaceAll(f.Label(v), `"`, `""`) + `"` }
			var content strings.Builder
			for _, e := range f.Edges {
				fmt.Fprintln(&content, quoted(e[0]), quoted(e[1]))
			}
			for _, v := range f.Vertices {
				fmt.Fprintln(&content, quoted(v))
			}
			path = must(graphfile.URL(write(t, "graph", content.String()), options{Format: "adjlist"}))
			return must(graphfile.Open(t.Context(), path, ""))
		},
		Reopen: func(t *testing.T, snapshot string) lca.Oracle {
			return must(graphfile.Open(t.Context(), path, snapshot))
		},
	})
}

func TestURLCarriesAnyPathAndTheOptions(t *testing.T) {
	name := "50% of #1 & caf\u00e9+.txt"
	if runtime.GOOS != "windows" {
		name += "?format=gml"
	}
	t.Chdir(filepath.Dir(write(t, name, "a&b;c=d;e\n1;2;3\n")))
	if _, err := graphfile.Open(t.Context(), name, ""); err != nil {
		t.Errorf("as a plain path: %v", err)
	}
	url := must(graphfile.URL(name, options{Delimiter: ";", From: "a&b", To: "e"}))
	t.Chdir(t.TempDir())
	for _, graph := range []string{url, strings.ReplaceAll(url, "%3B", ";")} {
		if got := render(must(graphfile.Open(t.Context(), graph, "")).(whole)); got != "1-3" {
			t.Errorf("%s gives %s", graph, got)
		}
	}
}

func TestBadNamesAndOptions(t *testing.T) {
	path := write(t, "a.txt", "1 2\n")
	url := must(graphfile.URL(path, options{}))
	for graph, want := range map[string]error{
		path + ".missing":             fs.ErrNotExist,
		path + "\n":                   lca.ErrBadGraph,
		filepath.Dir(path):            lca.ErrBadGraph,
		"file://a.txt":                lca.ErrBadGraph,
		url + "#1":                    lca.ErrBadGraph,
		url + "?formta=csv":           lca.ErrBadGraph,
		url + "?to=1&to=2":            lca.ErrBadGraph,
		url + "?format=xls":           lca.ErrInvalidOptions,
		url + "?from=1":               lca.ErrInvalidOptions,
		url + "?header=maybe":         lca.ErrInvalidOptions,
		url + "?delimiter=ab":         lca.ErrInvalidOptions,
		url + "?encoding=x":           lca.ErrInvalidOptions,
		url + "?format=gml&header=no": lca.ErrInvalidOptions,
	} {
		if g, err := graphfile.Open(t.Context(), graph, ""); g != nil || !errors.Is(err, want) || !isFault(err) {
			t.Errorf("%q: %v, want %v", graph, err, want)
		}
	}
}

func TestASnapshotIsTheGraphInTheFile(t *testing.T) {
	token := must(graphfile.Open(t.Context(), write(t, "a.txt", spellings["edgelist"]), "")).(whole).Snapshot()
	if _, err := graphfile.Open(t.Context(), write(t, "copy", spellings["gml"]), token); err != nil {
		t.Errorf("the same graph elsewhere: %v", err)
	}
	for _, path := range []string{write(t, "changed", "1 2\n1 3\n2 3\n2 4\n"), write(t, "broken", "1 2\n1\n"), filepath.Join(t.TempDir(), "gone")} {
		if _, err := graphfile.Open(t.Context(), path, token); !errors.Is(err, lca.ErrSnapshotExpired) {
			t.Errorf("%s: %v", filepath.Base(path), err)
		}
	}
}

func TestAnIndexOpensUnderAnyName(t *testing.T) {
	path := filepath.Join(t.TempDir(), "index.txt")
	must(0, nsx.Write(t.Context(), path, must(read("input", spellings["csv"], options{}))))
	g := must(graphfile.Open(t.Context(), path, ""))
	defer g.(io.Closer).Close()
	if got := render(g.(whole)); got != theGraph {
		t.Errorf("the index holds %s", got)
	}
	if _, err := graphfile.Open(t.Context(), write(t, "cut.nsx", ""), ""); !errors.Is(err, lca.ErrBadGraph) {
		t.Errorf("an empty index: %v", err)
	}
}

func TestReadStopsWithItsContext(t *testing.T) {
	silent, w := io.Pipe()
	defer w.Close()
	for _, r := range []io.Reader{silent, endless('\n')} {
		ctx, cancel := context.WithCancel(t.Context())
		go cancel()
		if _, err := graphfile.Read(ctx, r, "input", options{}); !errors.Is(err, context.Canceled) {
			t.Errorf("%T: %v", r, err)
		}
	}
}

package main

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"gonum.org/v1/gonum/graph/coloring"
	"gonum.org/v1/gonum/graph/simple"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

// python is the interpreter that Debian's python3-networkx installs for.
const python = "/usr/bin/python3"

var networkXVersion = sync.OnceValue(func() string {
	out, _ := exec.Command(python, "-c", "import networkx; print(networkx.__version__)").Output()
	return strings.TrimSpace(string(out))
})

// networkXAbsent returns the reason if NetworkX cannot be measured.
func networkXAbsent() string {
	if runtime.GOOS != "linux" || networkXVersion() == "" {
		return "it needs Linux, and NetworkX under " + python
	}
	return ""
}

type usage struct{ Seconds, Kilobytes float64 }

// networkX is what peer.py prints.
type networkX struct {
	Read, Whole  usage
	Match, Color float64
}

func (r *run) networkX(edges, task string) (found networkX) {
	out := r.output(python, "peer.py", edges, task, filepath.Join(r.temp, "answers.tsv"))
	check(json.Unmarshal([]byte(out), &found))
	return found
}

// welshPowell returns the seconds and the colours that gonum takes.
func welshPowell(c csr) (took float64, colors int) {
	g := simple.NewUndirectedGraph()
	for v := range c.len() {
		g.AddNode(simple.Node(v))
	}
	c.edges(func(u, v int) { g.SetEdge(simple.Edge{F: simple.Node(u), T: simple.Node(v)}) })
	took = median(3, func() float64 {
		return seconds(func() {
			var err error
			colors, _, err = coloring.WelshPowell(g, nil)
			check(err)
		})
	})
	return took, colors
}

func peers(r *run) {
	firstFit, tiered := lca.NewQuery(lca.Color, lca.FirstFit), lca.NewQuery(lca.Color)
	var rows []string
	reason := r.eachSubject(r.scaled(20_000), func(name string, g *memory.Graph) {
		c, vertices := r.newCSR(g), r.vertices(g)
		all := func(q lca.Query) float64 {
			return median(3, func() float64 { return onCores(1, func() float64 { return r.timeBatch(g, lca.Auto, q, vertices) }) })
		}
		coloringAll := all(firstFit)
		gonum, colors := welshPowell(c)
		versus := []string{"", ""}
		if networkXAbsent() == "" {
			theirs := r.networkX(r.edgeList("edges.txt", c.edges), "solve")
			versus = []string{number(theirs.Match / all(matchPass.query)), number(theirs.Color / coloringAll)}
		}
		rows = append(rows, row(slices.Concat([]string{name, count(len(vertices))}, versus, []string{
			number(gonum / coloringAll), number(gonum / r.timeQuestion(g, tiered)),
			fmt.Sprintf("%d, %d, %d", colors, must(r.solutionSize(g, firstFit)), must(r.solutionSize(g, tiered))),
		})...))
	})
	r.table([]string{"Graph", "Vertices", "All of a matching, against NetworkX", "All of `first-fit`, against NetworkX",
		"All of `first-fit`, against gonum", "One `tiered` question, against gonum", "Colours: gonum, `first-fit`, `tiered`"},
		rows, reason, networkXAbsent())
}

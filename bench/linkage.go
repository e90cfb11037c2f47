package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/lca"
)

// The targets on the record linkage data. Each holds for the worst of linkageSeeds seeds.
const (
	linkageSeeds      = 3
	leastShare        = 0.99
	mostListsOnAbtBuy = 4
)

// dataSet is a record linkage benchmark in the directory of -scored.
type dataSet struct {
	name, edges string
	options     graphfile.Options
	// truth is the file of true answers, and truePairs reads its rows into pairs of labels.
	truth     string
	truePairs func(rows [][]string) [][2]string
	// maximum is the weight of NetworkX's exact matching, which is checked whenever that runs.
	maximum float64
	// methods end with the one that leastF1 is for.
	methods []method
	leastF1 float64
}

type method struct {
	name  string
	query lca.Query
}

var (
	randomMatching = method{"`match` without scores", lca.NewQuery(lca.Match, lca.RandomOrder)}
	weightMatching = method{"`match` by weight", lca.NewQuery(lca.Match, lca.WeightOrder)}
)

var abtBuy = dataSet{
	name: "Abt-Buy", edges: "abt-buy.csv", truth: "abt-buy-truth.csv", maximum: 629.7052, leastF1: 0.89,
	options: graphfile.Options{Scores: scoring.Options{Weight: "score", Sides: "abt,buy"}},
	methods: []method{randomMatching, weightMatching},
	truePairs: func(rows [][]string) (pairs [][2]string) {
		for _, row := range rows {
			pairs = append(pairs, [2]string{"abt:" + row[0], "buy:" + row[1]})
		}
		return pairs
	},
}

var settlements = dataSet{
	name: "Settlements", edges: "settlements.csv", truth: "settlements-records.csv", maximum: 1417.4015, leastF1: 0.49,
	options: graphfile.Options{Scores: scoring.Options{Weight: "similarity", Priority: "fields"}, Vertices: "settlements-records.csv"},
	methods: []method{randomMatching, weightMatching},
	truePairs: func(rows [][]string) (pairs [][2]string) {
		byEntity := map[string][]string{}
		for _, row := range rows {
			id, entity := row[0], row[3]
			for _, other := range byEntity[entity] {
				pairs = append(pairs, [2]string{other, id})
			}
			byEntity[entity] = append(byEntity[entity], id)
		}
		return pairs
	},
}

// scoredAbsent returns the reason if the data sets cannot be read.
func (s settings) scoredAbsent() string {
	for _, name := range []string{abtBuy.edges, abtBuy.truth, settlements.edges, settlements.truth} {
		if _, err := os.Stat(filepath.Join(s.scored, name)); err != nil {
			return "-scored names no directory with " + name
		}
	}
	return ""
}

// linked is a data set that has been read. Its slices, and each grouping of it, follow vertices.
type linked struct {
	dataSet
	graph    graph
	vertices []lca.Vertex
	labels   []string
	lists    []lca.ScoredList
	pairs    [][2]string
}

// grouping names each vertex's pair, cluster or component by one of the vertices in it.
type grouping []lca.Vertex

func (r *run) loadScored(d dataSet) *linked {
	if d.options.Vertices != "" {
		d.options.Vertices = filepath.Join(r.scored, d.options.Vertices)
	}
	g := must(graphfile.Open(r.ctx, must(graphfile.URL(filepath.Join(r.scored, d.edges), d.options)), "")).(graph)
	truth := must(csv.NewReader(bytes.NewReader(must(os.ReadFile(filepath.Join(r.scored, d.truth))))).ReadAll())
	l := &linked{dataSet: d, graph: g, vertices: r.vertices(g), pairs: d.truePairs(truth[1:])}
	l.labels = must(g.(lca.Namer).Labels(r.ctx, l.vertices))
	l.lists = must(g.(lca.ScoreReader).ScoredNeighbors(r.ctx, l.vertices))
	return l
}

func (l *linked) position(v lca.Vertex) int {
	i, _ := slices.BinarySearch(l.vertices, v)
	return i
}

// f1 scores the pairs of records that share a group against the true pairs. With two sides, only
// pairs across them count.
func (l *linked) f1(groups grouping) float64 {
	groupOf, sizes, claimed := map[string]lca.Vertex{}, map[lca.Vertex]map[string]int{}, 0
	for i, group := range groups {
		groupOf[l.labels[i]] = group
		if sizes[group] == nil {
			sizes[group] = map[string]int{}
		}
		side, _, _ := strings.Cut(l.labels[i], ":") // Without sides, each record is its own.
		for other, n := range sizes[group] {
			if other != side {
				claimed += n
			}
		}
		sizes[group][side]++
	}
	right := 0
	for _, pair := range l.pairs {
		a, hasA := groupOf[pair[0]]
		if b, hasB := groupOf[pair[1]]; hasA && hasB && a == b {
			right++
		}
	}
	return 2 * float64(right) / float64(claimed+len(l.pairs))
}

// share returns the weight of a matching, as a share of the maximum.
func (l *linked) share(matching grouping) (share float64) {
	for i, first := range matching {
		if k := slices.Index(l.lists[i].Neighbors, first); k >= 0 {
			share += l.lists[i].Weights[k] / l.maximum
		}
	}
	return share
}

// quality has a figure for each seed. Only a matching has shares.
type quality struct{ f1, share, lists []float64 }

func (r *run) quality(l *linked, q lca.Query) (found quality) {
	s := r.open(l.graph, lca.DefaultCacheSize)
	defer s.Close()
	for seed := range uint64(linkageSeeds) {
		q.Seed = &seed
		answers := s.ask(q, l.vertices)
		groups := grouping(answers.Pivots)
		if q.Problem == lca.Match {
			groups = slices.Clone(l.vertices)
			for i, partner := range answers.Partners {
				if partner.Matched {
					groups[i] = min(groups[i], partner.Vertex)
				}
			}
			found.share = append(found.share, l.share(groups))
		}
		lists, _, err := r.coldLists(l.graph, q, len(l.vertices))
		check(err)
		found.f1, found.lists = append(found.f1, l.f1(groups)), append(found.lists, lists)
	}
	return found
}

// exactMatching is what exact.py prints for a maximum-weight matching.
type exactMatching struct {
	Pairs [][2]int
	// Whole is the seconds of one call, and Parts those of a call for each connected component.
	Whole, Parts float64
}

func (r *run) exactMatching(l *linked) (found exactMatching, groups grouping) {
	var edges []byte
	for i, list := range l.lists {
		for k, u := range list.Neighbors {
			if j := l.position(u); i < j {
				edges = fmt.Appendln(edges, i, j, list.Weights[k])
			}
		}
	}
	path := filepath.Join(r.temp, "weighted.txt")
	check(os.WriteFile(path, edges, 0o600))
	check(json.Unmarshal([]byte(r.output(python, "exact.py", path)), &found))
	groups = slices.Clone(l.vertices)
	for _, pair := range found.Pairs {
		groups[pair[1]] = groups[pair[0]]
	}
	if share := l.share(groups); math.Abs(share-1) > 1e-6 {
		check(fmt.Errorf("NetworkX's matching of %s weighs %v, not %v", l.name, share*l.maximum, l.maximum))
	}
	return found, groups
}

// span writes the range of some figures.
func span(figures []float64, format func(float64) string) string {
	if len(figures) == 0 {
		return ""
	}
	return strings.Join(slices.Compact([]string{format(slices.Min(figures)), format(slices.Max(figures))}), " to ")
}

func linkage(r *run) {
	header := []string{"Data", "Method", "F1", "Share of the maximum weight", "Cold lists a question", "Time, as a multiple of `match` by weight"}
	if reason := r.scoredAbsent(); reason != "" {
		r.table(header, nil, reason)
		return
	}
	noPeer := networkXAbsent()
	if r.scale < 1 {
		noPeer = "NetworkX's exact matching runs only at full size"
	}
	var rows []string
	for _, d := range []dataSet{abtBuy, settlements} {
		l := r.loadScored(d)
		ours := func(q lca.Query) float64 {
			return median(21, func() float64 {
				return onCores(1, func() float64 { return r.timeBatch(l.graph, lca.Auto, q, l.vertices) })
			})
		}
		unit := ours(weightMatching.query)
		if noPeer == "" {
			exact, groups := r.exactMatching(l)
			rows = append(rows, row(d.name, "NetworkX, exact", number(l.f1(groups)), percent(l.share(groups)), "",
				fmt.Sprintf("%s, or %s by components", number(exact.Whole/unit), number(exact.Parts/unit))))
		}
		var q quality
		for _, m := range d.methods {
			q = r.quality(l, m.query)
			took := unit
			if m == weightMatching {
				r.record(d.name+", `match` by weight: least share of the maximum weight", slices.Min(q.share), atLeast(leastShare))
			} else {
				took = ours(m.query)
			}
			rows = append(rows, row(d.name, m.name, span(q.f1, number), span(q.share, percent), span(q.lists, number), number(took/unit)))
		}
		r.record(d.name+", "+d.methods[len(d.methods)-1].name+": least F1", slices.Min(q.f1), atLeast(d.leastF1))
		if d.name == abtBuy.name {
			r.record("Its lists for a cold question", slices.Max(q.lists), atMost(mostListsOnAbtBuy))
		}
	}
	r.table(header, rows, noPeer)
}

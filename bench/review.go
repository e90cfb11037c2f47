package main

import (
	"compress/gzip"
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/internal/app/review"
	"github.com/nearsight/nearsight/lca"
)

// reviewSet is a data set whose true answers stand in for a reviewer.
type reviewSet struct {
	name, edges, weight, truth string
	query                      lca.Query
}

// The cuts are the best for each data set, so that a review starts from tuned answers.
var reviewSets = []reviewSet{
	{"Splink's historical figures", "splink-historical.csv.gz", "match_probability", "splink-historical-records.csv.gz", clustersAt(0.05)},
	{"Splink's people", "splink-people.csv", "match_probability", "splink-people-records.csv", clustersAt(0.05)},
	{"Settlements", settlements.edges, "similarity", settlements.truth, clustersAt(0.6)},
	{"Movies", "movies.csv.gz", "score", "movies-records.csv.gz", clustersAt(0.95)},
	{"Abt-Buy", abtBuy.edges, "score", abtBuy.truth, weightMatching.query},
}

func clustersAt(cut lca.Cut) lca.Query { return lca.NewQuery(lca.Cluster, cut) }

// reviewed is a reviewSet that has been read. entities has the true entity of each label that is in one.
type reviewed struct {
	reviewSet
	graph    graph
	vertices []lca.Vertex
	labels   map[lca.Vertex]string
	entities map[string]string
}

func (r *run) rows(name string) [][]string {
	file := must(os.Open(filepath.Join(r.scored, name)))
	defer file.Close()
	var text io.Reader = file
	if strings.HasSuffix(name, ".gz") {
		text = must(gzip.NewReader(file))
	}
	return must(csv.NewReader(text).ReadAll())
}

func (r *run) loadReviewed(d reviewSet) *reviewed {
	l := &reviewed{reviewSet: d, labels: map[lca.Vertex]string{}, entities: map[string]string{}}
	options, path := graphfile.Options{Scores: scoring.Options{Weight: d.weight}}, filepath.Join(r.scored, d.edges)
	for _, row := range r.rows(d.truth)[1:] {
		if d.query.Problem == lca.Match {
			options, l.entities["abt:"+row[0]], l.entities["buy:"+row[1]] = abtBuy.options, row[0], row[0]
		} else {
			l.entities[row[0]] = row[len(row)-1]
		}
	}
	if d.name == "Movies" { // Its ids have two columns.
		var b strings.Builder
		b.WriteString("source,target,score\n")
		for _, row := range r.rows(d.edges)[1:] {
			fmt.Fprintf(&b, "%s:%s,%s:%s,%s\n", row[0], row[1], row[2], row[3], row[4])
		}
		path = filepath.Join(r.temp, "movies.csv")
		check(os.WriteFile(path, []byte(b.String()), 0o600))
	}
	l.graph = must(graphfile.Open(r.ctx, must(graphfile.URL(path, options)), "")).(graph)
	l.vertices = r.vertices(l.graph)
	for i, label := range must(l.graph.(lca.Namer).Labels(r.ctx, l.vertices)) {
		l.labels[l.vertices[i]] = label
	}
	return l
}

// f1After returns the pairwise F1 once the pairs have been decided as the true answers say.
func (r *run) f1After(l *reviewed, pairs [][2]lca.Vertex) float64 {
	var edits []lca.Edit
	for _, pair := range pairs {
		decision := lca.Different
		if entity := l.entities[l.labels[pair[0]]]; entity != "" && entity == l.entities[l.labels[pair[1]]] {
			decision = lca.Same
		}
		edits = append(edits, lca.Decide(pair[0], pair[1], decision))
	}
	decided, _, err := must(lca.NewGraph(l.graph)).Overlay(r.ctx, edits...)
	check(err)
	s := r.openWith(lca.Config{Oracle: decided, Strategy: lca.Whole}, lca.DefaultCacheSize)
	defer s.Close()
	answers := s.ask(l.query, l.vertices)

	// Each count, before it goes up, is the number of pairs that one more record makes.
	var claimed, right, actual int
	inGroup, inBoth, inEntity := map[lca.Vertex]int{}, map[[2]string]int{}, map[string]int{}
	for i, v := range l.vertices {
		answer, group := answers.At(i), v
		if l.query.Problem == lca.Cluster {
			group = answer.Pivot
		} else if answer.Partner.Matched {
			group = min(v, answer.Partner.Vertex)
		}
		claimed += inGroup[group]
		inGroup[group]++
		if both := [2]string{l.labels[group], l.entities[l.labels[v]]}; both[1] != "" {
			right += inBoth[both]
			inBoth[both]++
		}
	}
	for _, entity := range l.entities {
		actual += inEntity[entity]
		inEntity[entity]++
	}
	return 2 * float64(right) / float64(claimed+actual)
}

func (r *run) doubtfulPairs(l *reviewed, n int) (pairs [][2]lca.Vertex) {
	s := r.openWith(lca.Config{Oracle: l.graph, Strategy: lca.Whole}, lca.DefaultCacheSize)
	defer s.Close()
	for _, call := range must(review.List(r.ctx, s.Session, l.query, n)) {
		pairs = append(pairs, call.Ends)
	}
	return pairs
}

// shuffledPairs returns the scored pairs in a random order.
func (r *run) shuffledPairs(l *reviewed, seed int) (pairs [][2]lca.Vertex) {
	for i, list := range must(l.graph.Neighbors(r.ctx, l.vertices)) {
		for _, u := range list {
			if l.vertices[i] < u {
				pairs = append(pairs, [2]lca.Vertex{l.vertices[i], u})
			}
		}
	}
	newRandom(seed).Shuffle(len(pairs), func(i, j int) { pairs[i], pairs[j] = pairs[j], pairs[i] })
	return pairs
}

// reviewing measures whether the order of `review` is worth it. Random pairs get the mean of five draws.
func reviewing(r *run) {
	header := []string{"Data", "F1 before", "After 100", "After 100 at random", "After 500", "After 500 at random"}
	if reason := r.scoredAbsent(); reason != "" {
		r.table(header, nil, reason)
		return
	}
	const draws = 5
	var rows []string
	for _, d := range reviewSets {
		if r.scale < 1 && strings.HasSuffix(d.edges, ".gz") {
			continue
		}
		l := r.loadReviewed(d)
		before, doubtful := r.f1After(l, nil), r.doubtfulPairs(l, 500)
		cells := []string{d.name, fmt.Sprintf("%.4f", before)}
		for _, n := range []int{100, 500} {
			ours, random := r.f1After(l, doubtful[:min(n, len(doubtful))]), 0.0
			for seed := range draws {
				random += r.f1After(l, r.shuffledPairs(l, seed)[:n]) / draws
			}
			cells = append(cells, fmt.Sprintf("%.4f", ours), fmt.Sprintf("%.4f", random))
			if n == 100 {
				r.record(d.name+": F1 gained by 100 decisions, less twice that of random pairs", ours-before-2*max(random-before, 0), atLeast(0))
			}
		}
		rows = append(rows, row(cells...))
	}
	r.table(header, rows)
}

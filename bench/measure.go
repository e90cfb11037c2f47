package main

import (
	"context"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nearsight/nearsight/lca"
)

func middle(figures []float64) float64 { return slices.Sorted(slices.Values(figures))[len(figures)/2] }

func median(rounds int, measure func() float64) float64 {
	figures := make([]float64, rounds)
	for i := range figures {
		figures[i] = measure()
	}
	return middle(figures)
}

// seconds times work, which does not pay for the garbage of what went before.
func seconds(work func()) float64 {
	runtime.GC()
	start := time.Now()
	work()
	return time.Since(start).Seconds()
}

func onCores(cores int, measure func() float64) float64 {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
	return measure()
}

// session has a provider, and so a cache, to itself.
type session struct {
	*lca.Session
	ctx context.Context
}

// open returns a session that uses only the local algorithms.
func (r *run) open(g lca.Oracle, cacheSize int64) session {
	return r.openWith(lca.Config{Oracle: g, Strategy: lca.Local}, cacheSize)
}

func (r *run) openWith(config lca.Config, cacheSize int64) session {
	return session{must(lca.NewProvider(lca.WithCacheSize(cacheSize)).Open(r.ctx, config)), r.ctx}
}

func (s session) ask(q lca.Query, vertices []lca.Vertex) lca.Answers {
	return must(s.Ask(s.ctx, q, vertices))
}

func (s session) stats() lca.Stats { return must(s.Stats(s.ctx)) }

// timeBatch returns the seconds that one batch takes in a new session.
func (r *run) timeBatch(g lca.Oracle, strategy lca.Strategy, q lca.Query, vertices []lca.Vertex) float64 {
	s := r.openWith(lca.Config{Oracle: g, Strategy: strategy}, lca.DefaultCacheSize)
	defer s.Close()
	return seconds(func() { s.ask(q, vertices) })
}

// timeQuestion returns the seconds of one cold question. Costs have a heavy tail, so a round takes
// the mean of its questions: their median would flatter us.
func (r *run) timeQuestion(g graph, q lca.Query) float64 {
	const rounds = 5
	s, vertices := r.open(g, 0), r.shuffled(g)
	defer s.Close()
	n := min(len(vertices)/rounds, 5000)
	return median(rounds, func() float64 {
		asked := vertices[:n]
		vertices = vertices[n:]
		return seconds(func() {
			for i := range asked {
				s.ask(q, asked[i:i+1])
			}
		}) / float64(n)
	})
}

// Work is bounded in list entries read and not in time, so that a table comes out the same again.
const (
	coldEntries = 20_000_000
	maxEntries  = 200_000_000
)

// metered is a graph that counts the entries read from it, and gives out after maxEntries.
type metered struct {
	graph
	entries atomic.Int64
}

func (m *metered) AppendNeighbors(dst []lca.Vertex, v lca.Vertex) ([]lca.Vertex, error) {
	list, err := m.graph.AppendNeighbors(dst, v)
	if m.entries.Add(int64(len(list)-len(dst))) > maxEntries {
		return dst, lca.ErrBudget
	}
	return list, err
}

type scoredGraph interface {
	graph
	lca.ScoreReader
	lca.ResidentScores
	lca.ResidentEntities
}

// meteredScores is a metered graph that keeps its scores. It embeds one graph only: a ScoredNeighbors from
// a second field would count as an override, and a session would then read it as it reads a database.
type meteredScores struct {
	scoredGraph
	meter *metered
}

func (m meteredScores) AppendNeighbors(dst []lca.Vertex, v lca.Vertex) ([]lca.Vertex, error) {
	return m.meter.AppendNeighbors(dst, v)
}

func (m *metered) withScores() lca.Oracle {
	if lca.ScoresOf(m.graph) == (lca.Scores{}) {
		return m
	}
	return meteredScores{m.graph.(scoredGraph), m}
}

// coldLists returns the mean lists that a cold question reads, and how many it asked: at most
// questions, and no more once they have read coldEntries.
func (r *run) coldLists(g graph, q lca.Query, questions int) (mean float64, asked int, err error) {
	m := &metered{graph: g}
	s, vertices := r.open(m.withScores(), 0), r.shuffled(g)
	defer s.Close()
	for ; asked < min(r.scaled(questions), len(vertices)) && m.entries.Load() < coldEntries; asked++ {
		if _, err := s.Ask(r.ctx, q, vertices[asked:asked+1]); err != nil {
			return 0, 0, err
		}
	}
	return float64(s.stats().ListsRead) / float64(asked), asked, nil
}

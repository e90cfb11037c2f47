package sidecar_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/lca"
)

// hubEdges grows a graph in which each new vertex joins some others, chosen by their degrees.
func hubEdges(n, each int) [][2]lca.Vertex {
	random, edges := rand.New(rand.NewPCG(3, 4)), [][2]lca.Vertex{{0, 1}}
	for v := 2; v < n; v++ {
		for earlier, i := len(edges), 0; i < each; i++ {
			edges = append(edges, [2]lca.Vertex{lca.Vertex(v), edges[random.IntN(earlier)][random.IntN(2)]})
		}
	}
	return edges
}

// mixedLoad is 64 clients of a service on PostgreSQL. Three in four ask for greedy and four-phase
// matchings in turn, and the others only for greedy ones, two of them in batches of 500. One question in
// eight is about a hub.
type mixedLoad struct {
	vertices, edgesEach int
	cache, work         int64
	strategy            lca.Strategy
	timeout, duration   time.Duration
}

type matchQuestion struct{ phases, vertex int }

type loadOutcome struct {
	mu       sync.Mutex
	partners map[matchQuestion][]string
	costly   map[int]int     // replies to four-phase questions, by status
	cheap    []time.Duration // of each greedy request
	plugin   *host.Provider
}

// run fails the test for a wrong answer, a cheap question without one, or a restart.
func (l mixedLoad) run(t testing.TB) *loadOutcome {
	edges := hubEdges(l.vertices, l.edgesEach)
	config := sidecar.Config{
		Session: lca.Config{Graph: newDatabase(t, edges).graph, Strategy: l.strategy}, Refresh: time.Minute, Limits: sidecar.Limits{Timeout: l.timeout},
	}
	o := &loadOutcome{partners: map[matchQuestion][]string{}, costly: map[int]int{}}
	o.plugin = launchSelf(t, host.WithCacheSize(l.cache), host.WithWorkMemory(l.work))
	r := startOn(t, o.plugin, config)
	var clients sync.WaitGroup
	end := time.Now().Add(l.duration)
	for client := range 64 {
		clients.Go(func() {
			random := rand.New(rand.NewPCG(5, uint64(client)))
			for i := 0; i < 4 && l.duration == 0 || time.Now().Before(end); i++ {
				vertices, phases := []int{random.IntN(l.vertices)}, 0
				if random.IntN(8) == 0 {
					vertices[0] %= 16
				}
				if client%4 != 0 && (client+i)%2 == 0 {
					phases = 4
				}
				for client%32 == 0 && len(vertices) < 500 {
					vertices = append(vertices, random.IntN(l.vertices))
				}
				o.ask(t, r, phases, vertices)
				time.Sleep(50 * time.Millisecond)
			}
		})
	}
	clients.Wait()
	if restarts := o.plugin.Restarts(); restarts != 0 {
		t.Errorf("the plugin restarted %d times", restarts)
	}
	o.checkAnswers(t, memory.FromEdges(edges))
	return o
}

func (o *loadOutcome) ask(t testing.TB, r *replica, phases int, vertices []int) {
	labels := strings.ReplaceAll(strings.Trim(fmt.Sprint(vertices), "[]"), " ", `","`)
	start := time.Now()
	got := r.post("/v1/ask", fmt.Sprintf(`{"query":{"problem":"match","phases":%d},"vertices":["%s"]}`, phases, labels))
	took := time.Since(start)
	o.mu.Lock()
	defer o.mu.Unlock()
	if phases == 0 {
		o.cheap = append(o.cheap, took)
	} else {
		o.costly[got.status]++
	}
	refused := got.status == http.StatusUnprocessableEntity || strings.Contains(got.body, "deadline")
	if got.status == http.StatusOK {
		answers := decode[struct{ Answers []struct{ Partner string } }](got.body).Answers
		for i, v := range vertices {
			q := matchQuestion{phases, v}
			o.partners[q] = append(o.partners[q], answers[i].Partner)
		}
	} else if phases == 0 || !refused {
		t.Errorf("%d vertices in %d phases gave %d %s", len(vertices), phases, got.status, got.body)
	}
}

func (o *loadOutcome) checkAnswers(t testing.TB, graph lca.Oracle) {
	reference := must(newProvider(t).Open(t.Context(), lca.Config{Oracle: graph}))
	for q, got := range o.partners {
		want := ""
		answers := must(reference.Ask(t.Context(), lca.Query{Problem: lca.Match, Phases: q.phases}, []lca.Vertex{lca.Vertex(q.vertex)}))
		if mate := answers.Partners[0]; mate.Matched {
			want = fmt.Sprint(mate.Vertex)
		}
		if slices.ContainsFunc(got, func(partner string) bool { return partner != want }) {
			t.Errorf("%+v gave %q, want %q", q, got, want)
		}
	}
}

func TestMixedLoadIsAnswered(t *testing.T) {
	o := mixedLoad{vertices: 300, edgesEach: 2, cache: 1 << 20, work: 8 << 20, strategy: lca.Local, timeout: time.Minute}.run(t)
	if o.costly[http.StatusOK] == 0 {
		t.Errorf("no costly question was answered: %v", o.costly)
	}
}

func BenchmarkMixedLoad(b *testing.B) {
	for _, strategy := range []lca.Strategy{lca.Auto, lca.Local} {
		b.Run(string(strategy), func(b *testing.B) {
			if _, err := os.Stat("/proc/self/status"); err != nil {
				b.Skip("the peak is read from /proc")
			}
			l := mixedLoad{40_000, 8, 32 << 20, 128 << 20, strategy, 15 * time.Second, 20 * time.Second}
			var o *loadOutcome
			for b.Loop() {
				o = l.run(b)
			}
			status := must(os.ReadFile(fmt.Sprintf("/proc/%d/status", o.plugin.PID())))
			peak := 1024 * must(strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64))
			slices.Sort(o.cheap)
			b.ReportMetric(peak/float64(l.cache+l.work), "peak/bounds")
			b.ReportMetric(float64(len(o.cheap)), "cheap")
			b.ReportMetric(o.cheap[len(o.cheap)/2].Seconds(), "cheap-median-s")
			b.ReportMetric(o.cheap[len(o.cheap)-1].Seconds(), "cheap-longest-s")
			b.Logf("four-phase questions by status: %v", o.costly)
		})
	}
}

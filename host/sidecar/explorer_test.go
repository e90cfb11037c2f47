package sidecar_test

import (
	"context"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

const viewPath = "/explorer/view"

func TestExplorerObeysTokenAndOrigin(t *testing.T) {
	config := couplesConfig(t)
	config.Token = "secret"
	r := start(t, config)
	page := r.send(http.MethodGet, "/", "", "Sec-Fetch-Site", "cross-site")
	page.expect(t, 200, "<!doctype html>")
	if policy := page.header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") ||
		!strings.Contains(policy, "frame-ancestors 'none'") || strings.Contains(page.body, "graph.txt") {
		t.Errorf("the page has the policy %q, or tells of the graph", policy)
	}

	from := func(path string, headers ...string) reply {
		return r.post(path, "vertex=ann&problem=match", append(headers, "Authorization", "Bearer secret")...)
	}
	r.post(viewPath, "vertex=ann", "Origin", r.url, "Sec-Fetch-Site", "same-origin").expect(t, 401, "token")
	from(viewPath, "Origin", r.url, "Sec-Fetch-Site", "same-origin").expect(t, 200, "ann and bob are partners")
	from(viewPath, "Origin", "http://graphs.example", "Host", "graphs.example").expect(t, 200, "problem=match&amp;seed=5&amp;vertex=ann")
	from(viewPath, "Origin", "https://other.example").expect(t, 403, "`allow-origin`")
	from(viewPath, "Origin", "null").expect(t, 403, "`allow-origin`")
	from(viewPath, "Origin", "http://127.0.0.1:1", "Sec-Fetch-Site", "same-site").expect(t, 403, "`allow-origin`")
	from("/v1/info", "Origin", r.url, "Sec-Fetch-Site", "same-origin").expect(t, 403, "`allow-origin`")
}

func TestExplorerWithoutATokenTrustsNoName(t *testing.T) {
	config := couplesConfig(t)
	config.AllowHosts = []string{"graphs.example"}
	r := start(t, config)
	r.post(viewPath, "", "Origin", r.url, "Sec-Fetch-Site", "same-origin").expect(t, 200, "of 5 lists")
	r.post(viewPath, "", "Origin", "http://rebound.example", "Host", "rebound.example").expect(t, 403, "`allow-host`")
	r.post(viewPath, "", "Origin", "http://graphs.example", "Host", "graphs.example").expect(t, 200, "of 5 lists")
}

func TestExplorerAddresses(t *testing.T) {
	r := start(t, couplesConfig(t))
	r.post(viewPath, "vertex=eve&vertex=+cat+&problem=cover&utm_source=chat").expect(t, 200, `data-address="?problem=cover&amp;seed=5&amp;vertex=cat"`)
	r.post(viewPath, "vertex=eve&problem=match").expect(t, 200, "eve has no partner")
	r.post(viewPath, "start").expect(t, 200, "Type a vertex")
	r.post(viewPath, "vertex=zoe&seed=9").expect(t, 200, `data-address="?problem=mis&amp;seed=9&amp;vertex=zoe"`)
	r.post(viewPath, "find=AN").expect(t, 200, "<bdi>ann</bdi>")
	r.post(viewPath, "vertex=ann&other=bob", "Nearsight-Action", "same", "Sec-Fetch-Site", "same-origin").expect(t, 403, "read-only")
	r.post(viewPath, "vertex=404").expect(t, 200, "No vertex has the id “404”")
	r.post(viewPath, "vertex=%zz").expect(t, 400, "address is damaged")
	r.post(viewPath, "seed=-1").expect(t, 400, "seed must be")
	r.post(viewPath, "problem=sudoku").expect(t, 400, "sudoku")
	r.post(viewPath, "problem=match&order=weight").expect(t, 400, "needs a score")
}

func TestOnlyTheExplorersPageDecides(t *testing.T) {
	config := couplesConfig(t)
	config.AllowOrigins = []string{"https://friend.example"}
	saved := make(chan lca.Decision, 10)
	config.Explorer.Decide = func(_ context.Context, _ [2]string, decision lca.Decision) error {
		saved <- decision
		return nil
	}
	r := start(t, config)
	decide := func(headers ...string) reply {
		return r.post(viewPath, "problem=match&vertex=ann&other=bob", append(headers, "Nearsight-Action", "different")...)
	}
	decide("Origin", "https://other.example", "Sec-Fetch-Site", "cross-site").expect(t, 403, "`allow-origin`")
	decide("Origin", "https://friend.example", "Sec-Fetch-Site", "cross-site").expect(t, 403, "own page")
	decide().expect(t, 403, "own page")
	if len(saved) > 0 {
		t.Fatal("a refused decision was saved")
	}
	decide("Origin", r.url, "Sec-Fetch-Site", "same-origin").expect(t, 200, "Saved ann and bob as different")
	if r.post(viewPath, "problem=match&vertex=ann&other=bob").expect(t, 200, "They are marked different"); len(saved) != 1 {
		t.Errorf("%d decisions were saved", len(saved))
	}
}

// ring is a database of a billion vertices that cannot be listed.
type ring struct{}

func (ring) Snapshot() string { return "only" }

func (ring) Neighbors(_ context.Context, vertices []lca.Vertex) (lists [][]lca.Vertex, _ error) {
	const n = 1e9
	for _, v := range vertices {
		lists = append(lists, []lca.Vertex{(v + 1) % n, (v + n - 1) % n, (v + 1000) % n, (v + n - 1000) % n})
	}
	return lists, nil
}

// sessionRecorder opens the ring for any graph, and keeps the sessions by their strategy.
type sessionRecorder struct {
	lca.LCAProvider
	sessions sync.Map
}

func (p *sessionRecorder) Open(ctx context.Context, config lca.Config) (*lca.Session, error) {
	config.Graph, config.Oracle, config.Snapshot = "", ring{}, ""
	session, err := p.LCAProvider.Open(ctx, config)
	p.sessions.Store(config.Strategy, session)
	return session, err
}

func TestExplorerAsksADatabaseOnlyLocalQuestions(t *testing.T) {
	provider := &sessionRecorder{LCAProvider: newProvider(t)}
	r := startOn(t, provider, sidecar.Config{Session: lca.Config{Graph: "ring://ann:secret@db", Strategy: lca.Auto}})
	r.post(viewPath, "").expect(t, 200, "Type a vertex")
	view := r.post(viewPath, "vertex=123456&problem=match")
	if view.expect(t, 200, " lists</p>"); strings.Contains(view.body, "secret") {
		t.Error("the view shows the graph's URL")
	}
	statsOf := func(strategy lca.Strategy) lca.Stats {
		session, _ := provider.sessions.Load(strategy)
		return must(session.(*lca.Session).Stats(t.Context()))
	}
	if auto, local := statsOf(lca.Auto), statsOf(lca.Local); auto.Queries != 0 || local.Queries == 0 || local.ListsRead+local.SetupListsRead > 500 {
		t.Errorf("the service's session did %+v, and the local one %+v", auto, local)
	}
}

func TestExplorerOnlyServesNothingElse(t *testing.T) {
	config := newTown(t, dgraphtest.Start(t, dgraphtest.Config{}).Database(t), 20, 30).config(t)
	config.ExplorerOnly, config.AlphaHTTP, config.HTTP = true, "", listen()
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error)
	config.AllowUnauthenticated = true
	go func() { done <- sidecar.Serve(ctx, newProvider(t), config) }()
	r := &replica{url: "http://" + config.HTTP.Addr().String(), web: &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}}
	r.send(http.MethodGet, "/", "").expect(t, 200, "<!doctype html>")
	r.post(viewPath, "random").expect(t, 200, "in the independent set")
	for _, path := range []string{"/v1/ask", "/query", "/mutate", "/alter"} {
		r.post(path, "{}").expect(t, 404, "only the explorer")
	}
	stop()
	if err := <-done; err != nil {
		t.Error(err)
	}
}

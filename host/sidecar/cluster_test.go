package sidecar_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

func TestFunctionsOutliveEachAlpha(t *testing.T) {
	first := dgraphtest.Start(t, dgraphtest.Config{})
	alphas := []*dgraphtest.Double{first.Replica(t, "127.0.0.1:0"), first.Replica(t, "127.0.0.1:0")}
	w := newTown(t, first.Database(t), 30, 60)
	r := start(t, sidecar.Config{
		Session:   lca.Config{Graph: "dgraph://" + alphas[0].Address + "," + alphas[1].Address},
		AlphaHTTP: serveHTTPFor(t, alphas[0].Database(t).Conn) + "," + serveHTTPFor(t, alphas[1].Database(t).Conn),
	})
	text := "{ q(func: uid(" + uidList(w.people) + ")) { lca.color(" + w.knows + ") } }"
	want := string(must(query(t.Context(), r.conn, &dgraphpb.Request{Query: text})).GetJson())
	for _, alpha := range alphas {
		alpha.Stop()
		for range 3 {
			if got, err := query(t.Context(), r.conn, &dgraphpb.Request{Query: text}); err != nil || string(got.GetJson()) != want {
				t.Errorf("got %s, %v, want %s", got.GetJson(), err, want)
			}
			r.queryHTTP("", text).expect(t, http.StatusOK, want)
		}
		alpha.Resume(t)
		alpha.TakeCalls()
		eventually(t, "the Alpha was used again", func() bool {
			must(query(t.Context(), r.conn, &dgraphpb.Request{Query: "{ q(func: uid(1)) { uid } }"}))
			calls := alpha.TakeCalls()
			return len(calls) > 0 && calls[len(calls)-1].Request != nil
		})
	}
}

// webAlphas are the HTTP sides of three Alphas, which echo a request unless they are to fail it.
type webAlphas struct {
	*replica
	servers []*httptest.Server

	mu       sync.Mutex
	failNext http.HandlerFunc
	received []int
}

func startWebAlphas(t *testing.T) *webAlphas {
	a := &webAlphas{}
	var rpc, web []string
	for i := range 3 {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			body := must(io.ReadAll(r.Body))
			a.mu.Lock()
			fail := a.failNext
			a.failNext, a.received = nil, append(a.received, i)
			a.mu.Unlock()
			if fail != nil {
				fail(w, r)
				return
			}
			must(w.Write(body))
		}))
		t.Cleanup(server.Close)
		a.servers = append(a.servers, server)
		rpc, web = append(rpc, dgraphtest.Start(t, dgraphtest.Config{}).Address), append(web, server.Listener.Addr().String())
	}
	a.replica = start(t, sidecar.Config{Session: lca.Config{Graph: "dgraph://" + strings.Join(rpc, ",")}, AlphaHTTP: strings.Join(web, ",")})
	// Otherwise this client would itself send a GET again when its connection breaks.
	a.web.Transport = &http.Transport{DisableKeepAlives: true}
	used := map[int]bool{}
	eventually(t, "all three were used", func() bool {
		_, alphas := a.try(http.MethodPost, "/query", nil)
		used[alphas[0]] = true
		return len(used) == 3
	})
	return a
}

// try makes a request whose first attempt fails, and returns the Alphas that got it.
func (a *webAlphas) try(method, path string, fail http.HandlerFunc) (reply, []int) {
	a.mu.Lock()
	a.failNext, a.received = fail, nil
	a.mu.Unlock()
	got := a.send(method, path, map[string]string{http.MethodPost: "the body"}[method])
	a.mu.Lock()
	defer a.mu.Unlock()
	return got, a.received
}

func TestOnlyReadsAreSentAgainOverHTTP(t *testing.T) {
	for name, fail := range map[string]http.HandlerFunc{
		"lost": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"cut short": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "100")
			must(io.WriteString(w, `{"data":`))
		},
		"starting": func(w http.ResponseWriter, _ *http.Request) {
			must(io.WriteString(w, `{"errors":[{"message":"Please retry again, server is not ready to accept requests"}]}`))
		},
	} {
		a := startWebAlphas(t)
		if _, alphas := a.try(http.MethodGet, "/graphql?query=mutation", fail); len(alphas) != 1 {
			t.Errorf("%s: a GET that may write went to the Alphas %v", name, alphas)
		}
		for _, path := range []string{"/mutate", "/mutate?commitNow=true", "/commit?startTs=5", "/graphql"} {
			if got, alphas := a.try(http.MethodPost, path, fail); len(alphas) != 1 || got.body == "the body" {
				t.Errorf("%s: %s went to the Alphas %v and gave %v", name, path, alphas, got)
			}
		}
		for _, path := range []string{"/query", "/query?startTs=5", "/login"} {
			if got, alphas := a.try(http.MethodPost, path, fail); len(alphas) != 2 || alphas[0] == alphas[1] || got.body != "the body" {
				t.Errorf("%s: %s went to the Alphas %v and gave %v", name, path, alphas, got)
			}
		}
	}
}

func TestTransactionsStayOnOneAlphaOverHTTP(t *testing.T) {
	a := startWebAlphas(t)
	_, home := a.try(http.MethodPost, "/mutate", nil)
	for _, path := range []string{"/query?startTs=5", "/mutate?startTs=5&commitNow=true", "/commit?startTs=5"} {
		if _, alphas := a.try(http.MethodPost, path, nil); alphas[0] != home[0] {
			t.Errorf("%s went to the Alpha %d, and the writes to %d", path, alphas[0], home[0])
		}
	}
}

func TestUnsentMutationGoesToAnotherAlpha(t *testing.T) {
	a := startWebAlphas(t)
	// This leaves no open connection to the Alpha of transactions, so the next request has to dial.
	_, home := a.try(http.MethodPost, "/mutate", func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Connection", "close") })
	a.servers[home[0]].Close()
	if got, alphas := a.try(http.MethodPost, "/mutate", nil); got.body != "the body" || len(alphas) != 1 {
		t.Errorf("the mutation went to the Alphas %v and gave %v", alphas, got)
	}
}

func TestEachAlphaNeedsItsHTTPAddress(t *testing.T) {
	listener := listen()
	defer listener.Close()
	err := sidecar.Serve(t.Context(), newProvider(t), sidecar.Config{
		AllowUnauthenticated: true,
		Session:              lca.Config{Graph: "dgraph://" + listener.Addr().String() + "," + listener.Addr().String()}, AlphaHTTP: listener.Addr().String(), HTTP: listener,
	})
	if err == nil || !strings.Contains(err.Error(), "one host:port for each address") {
		t.Errorf("got %v", err)
	}
}

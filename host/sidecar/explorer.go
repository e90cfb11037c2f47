package sidecar

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/nearsight/nearsight/host/sidecar/internal/explorer"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/lca"
)

// ExplorerOptions are the flags that the command explore adds to the page: defaults for its address, the
// records to show, and a review. The zero value is a read-only page.
type ExplorerOptions = explorer.Options

// wantsPage reports whether a request is for the explorer's page. That holds nothing of the graph, so
// it needs no token, which a browser could not send, and a link on any site may lead to it. Where an
// Alpha stands behind the service, the path is still the Alpha's for all but browsers.
func (s *service) wantsPage(r *http.Request) bool {
	return s.graph != nil && r.URL.EscapedPath() == "/" && (r.Method == http.MethodGet || r.Method == http.MethodHead) &&
		(s.alpha == nil || strings.Contains(r.Header.Get("Accept"), "text/html"))
}

// fromOwnPage reports whether the explorer's page is asking for a view. A page whose own name has been
// made to resolve to this host looks the same, so checkBrowser rules that out.
func (s *service) fromOwnPage(r *http.Request) bool {
	origin, err := url.Parse(r.Header.Get("Origin"))
	site := r.Header.Get("Sec-Fetch-Site") // Browsers send it only over TLS and to loopback.
	return r.URL.EscapedPath() == explorer.ViewPath &&
		(site == "same-origin" || site == "" && err == nil && origin.Host == r.Host)
}

func (a api) explorerView(w http.ResponseWriter, r *http.Request) error {
	address, err := a.readPost(r)
	if err != nil {
		return err
	}
	action := r.Header.Get(explorer.ActionHeader)
	if action != "" && !a.fromOwnPage(r) {
		return errForbidden.withMessage("only the explorer's own page may make a decision")
	}
	ctx, end := context.WithCancelCause(r.Context())
	defer end(nil)
	if a.servesDgraph() {
		go watchDgraph(ctx, a.Session.Graph, end)
	}
	err = a.useLocal(ctx, func(session *lca.Session) error {
		graph := explorer.Graph{Options: a.Explorer, Memory: &a.memory, Session: session, Config: a.Session, MaxFacts: a.Limits.Batch}
		return graph.WriteView(ctx, w, string(address), &action)
	})
	if cause := context.Cause(ctx); err != nil && errors.Is(cause, lca.ErrUnavailable) {
		err = cause
	}
	if errors.Is(err, lca.ErrUnavailable) { // A driver's error lists each address and try, which is for the log.
		a.Logger.Warn("the explorer could not read the graph", "error", err)
		return toServiceError(err).withMessage("The service cannot read its graph just now. Is the database running?")
	}
	return err
}

// watchDgraph ends a slow view if no Alpha even gives its version. Someone is waiting, and a session
// would go on trying for its whole timeout. For PostgreSQL, the page learns that from readiness.
func watchDgraph(ctx context.Context, graph string, end context.CancelCauseFunc) {
	const patience = 2 * time.Second
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(patience):
		}
		u, err := dgraphconn.ParseURL(graph)
		if err != nil {
			return // Opening the graph reports it.
		}
		conn, err := u.Dial()
		if err != nil {
			return
		}
		probe, cancel := context.WithTimeout(ctx, checkTimeout)
		_, err = dgraphconn.NewClient(conn, u.Credentials).Version(probe)
		cancel()
		_ = conn.Close() // It has only read.
		if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, lca.ErrUnavailable) {
			end(fmt.Errorf("%w: %s", lca.ErrUnavailable, err.Error()))
		}
	}
}

// useLocal calls do with the current snapshot, in a session that never reads a whole database. A file
// is not opened twice for that: the explorer's batches are too small to start a pass over it.
func (a api) useLocal(ctx context.Context, do func(*lca.Session) error) error {
	return a.use(ctx, "", func(session *lca.Session) error {
		config := a.Session
		if config.Strategy == lca.Local || config.Oracle != nil || graphname.IsFile(config.Graph) {
			return do(session)
		}
		config.Strategy, config.Snapshot = lca.Local, session.Snapshot()
		local, err := a.graph.table.Acquire(ctx, "local "+config.Snapshot, func(ctx context.Context) (*lca.Session, error) {
			return a.graph.provider.Open(ctx, config)
		})
		if err != nil {
			return err
		}
		_, err = useOnce(local, do)
		return err
	})
}

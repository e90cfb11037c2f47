package sidecar

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/klauspost/compress/gzip"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/host/sidecar/internal/explorer"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

const (
	// headerTimeout bounds the arrival of a request's headers, and the sending of a late error.
	headerTimeout = 10 * time.Second
	idleTimeout   = 2 * time.Minute
	// maxHeader leaves room for several large JWTs.
	maxHeader = 64 << 10
	// apiPrefix begins the routes that are never forwarded.
	apiPrefix = "/v1/"
)

//go:embed openapi.json
var openAPI string

// handler writes the reply, or returns an error having written nothing.
type handler func(http.ResponseWriter, *http.Request) error

func (s *service) newHTTPServer() *http.Server {
	routes := s.routes()
	return &http.Server{
		Handler:           http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.serveHTTP(w, r, routes) }),
		TLSConfig:         s.TLS.Clone(),
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       s.Limits.Timeout,
		WriteTimeout:      s.Limits.Timeout + headerTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeader,
		ErrorLog:          s.Logger.StandardLogger(&hclog.StandardLoggerOptions{ForceLevel: hclog.Debug}),
	}
}

// routes lists every path that is served without AllowAdmin. A path must match as it was
// written, escapes and all, so the Alpha cannot take it for another.
func (s *service) routes() map[string]handler {
	a := api{service: s}
	if s.ExplorerOnly {
		return map[string]handler{explorer.ViewPath: a.explorerView}
	}
	routes := map[string]handler{
		explorer.ViewPath:      a.explorerView,
		apiPrefix + "ask":      jsonMethod(s, a.Ask),
		apiPrefix + "plan":     jsonMethod(s, a.Plan),
		apiPrefix + "estimate": jsonMethod(s, a.Estimate),
		apiPrefix + "explain":  jsonMethod(s, a.Explain),
		apiPrefix + "changes":  jsonMethod(s, a.Changes),
		apiPrefix + "info":     jsonMethod(s, a.Info),
	}
	for _, spec := range problem.All {
		routes[apiPrefix+"graphql/"+spec.Name] = a.graphQLField(lca.Problem(spec.Name))
	}
	if s.alpha != nil {
		routes["/query"], routes["/query/"] = s.queryHTTP, s.queryHTTP
		routes["/mutate"], routes["/mutate/"] = s.mutateHTTP, s.mutateHTTP
		routes["/health"] = s.healthHTTP
		for _, path := range []string{"/commit", "/login", "/graphql", "/probe/graphql", "/ui/keywords"} {
			routes[path] = s.forwardHTTP
		}
	}
	return routes
}

func (s *service) serveHTTP(w http.ResponseWriter, r *http.Request, routes map[string]handler) {
	route := r.URL.EscapedPath()
	switch {
	case route == "/readyz" && !s.ready.Load():
		http.Error(w, "not ready", http.StatusServiceUnavailable)
		return
	case s.wantsPage(r):
		explorer.WritePage(w)
		return
	case route == "/openapi.json" && !s.ExplorerOnly: // It holds nothing of the graph.
		writeJSON(w, http.StatusOK, []byte(openAPI))
		return
	case route == "/readyz" || route == "/healthz":
		_, _ = io.WriteString(w, "ok\n") // It fails only if the caller has gone.
		return
	}
	handle, known := routes[route]
	if !known && route != "/metrics" {
		route, handle = otherRoute, s.otherHTTP
	}
	start, code := time.Now(), codes.OK
	if err := s.guardHTTP(w, r, handle); err != nil {
		refused := toServiceError(err)
		code = refused.code
		writeError(w, refused)
	}
	s.record(route, code.String(), start)
}

// guardHTTP runs the handler for a request that may be served. With no handler it serves the
// metrics, which must not wait for room: they matter most when there is none.
func (s *service) guardHTTP(w http.ResponseWriter, r *http.Request, handle handler) error {
	if err := s.checkBrowser(r); err != nil || shareWithOrigin(w, r) {
		return err
	}
	others, err := s.authenticate(r.Header["Authorization"])
	if err != nil {
		return err
	}
	if handle == nil {
		s.metrics.handler.ServeHTTP(w, r)
		return nil
	}
	ctx, cancel := context.WithTimeout(r.Context(), s.Limits.Timeout)
	defer cancel()
	r = r.Clone(ctx)
	r.Header["Authorization"] = others
	if s.alpha != nil && !strings.HasPrefix(r.URL.Path, apiPrefix) {
		logsIn := r.URL.Path == "/login" || strings.HasPrefix(r.URL.Path, "/admin")
		if err := s.alpha.checkForwarding(logsIn, func(name, _ string) []string { return r.Header.Values(name) }); err != nil {
			return err
		}
	}
	return s.admit(func() error { return handle(w, r) })
}

func (s *service) otherHTTP(w http.ResponseWriter, r *http.Request) error {
	switch {
	case s.ExplorerOnly:
		return errNoRoute.withMessage("no route is called %.80q; only the explorer is served here, at /", r.URL.Path)
	case s.alpha == nil || strings.HasPrefix(r.URL.Path, apiPrefix):
		return errNoRoute.withMessage("no route is called %.80q; POST to /v1/ask, plan, estimate, explain, changes, info or graphql/PROBLEM", r.URL.Path)
	case s.AllowAdmin:
		return s.forwardHTTP(w, r)
	case adminPath.MatchString(r.URL.Path):
		return errAdmin(r.URL.EscapedPath())
	}
	return errNoRoute.withMessage("no route is called %.80q; POST DQL to /query or /mutate, and a question to /v1/ask", r.URL.Path)
}

// adminPath matches the routes of an Alpha's administration. It only chooses the words of a refusal.
var adminPath = regexp.MustCompile(`^/(alter|admin|state|debug)(/|$)`)

// jsonMethod serves a method of the API in protobuf's JSON mapping.
func jsonMethod[T any, Request interface {
	*T
	proto.Message
}, Response proto.Message](s *service, method func(context.Context, Request) (Response, error)) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		body, err := s.readPost(r)
		if err != nil {
			return err
		}
		request := Request(new(T))
		if len(body) > 0 {
			if err := protojson.Unmarshal(body, request); err != nil {
				return invalid("the body is not a valid %s: %.200v", proto.MessageName(request).Name(), err)
			}
		}
		response, err := method(r.Context(), request)
		if err != nil {
			return err
		}
		if body, err = (protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}).Marshal(response); err != nil {
			return err
		}
		writeJSON(w, http.StatusOK, body)
		return nil
	}
}

func (s *service) readPost(r *http.Request) ([]byte, error) {
	if r.Method != http.MethodPost {
		return nil, errMethod
	}
	if r.ContentLength > int64(s.Limits.Body) {
		return nil, s.bodyError(errOverflow)
	}
	text, err := decompressed(r, http.MaxBytesReader(nil, r.Body, int64(s.Limits.Body)))
	if err != nil {
		return nil, s.bodyError(err)
	}
	body, err := readAtMost(&commaCounter{Reader: text, limits: s.Limits}, s.Limits.Body)
	return body, s.bodyError(err)
}

// readBody returns the body as it was sent.
func (s *service) readBody(r *http.Request) ([]byte, error) {
	if r.ContentLength > int64(s.Limits.Body) {
		return nil, s.bodyError(errOverflow)
	}
	body, err := readAtMost(r.Body, s.Limits.Body)
	return body, s.bodyError(err)
}

func decompressed(r *http.Request, body io.Reader) (io.Reader, error) {
	if r.Header.Get("Content-Encoding") != "gzip" {
		return body, nil
	}
	return gzip.NewReader(body)
}

func (s *service) decompress(r *http.Request, body []byte) ([]byte, error) {
	if r.Header.Get("Content-Encoding") == "" {
		return body, nil
	}
	reader, err := decompressed(r, bytes.NewReader(body))
	if err == nil {
		body, err = readAtMost(reader, s.Limits.Body)
	}
	return body, s.bodyError(err)
}

func (s *service) bodyError(err error) error {
	_, isCut := errors.AsType[*http.MaxBytesError](err)
	switch {
	case errors.Is(err, lca.ErrTooLarge):
		return err
	case errors.Is(err, errOverflow) || isCut:
		return fmt.Errorf("%w: the body is longer than %d bytes; send less, or raise the service's `max-body`", lca.ErrTooLarge, s.Limits.Body)
	case err != nil:
		return invalid("the body cannot be read: %v", err)
	}
	return nil
}

var errOverflow = errors.New("too long")

func readAtMost(r io.Reader, limit int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if len(data) > limit {
		return nil, errOverflow
	}
	return data, err
}

package sidecar

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strconv"
	"strings"
	"sync"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/lca"
)

// httpPortOffset is how far below its gRPC port an Alpha serves HTTP.
const httpPortOffset = 1000

// alphaHTTP is the way to the Alphas' HTTP API. The cluster says which Alpha takes a request.
type alphaHTTP struct {
	cluster *dgraphconn.Cluster
	// targets has an entry for each address in the graph's URL.
	targets []httpTarget
	proxy   httputil.ReverseProxy
	// maxHeld bounds how much of a reply is held back in case its Alpha is lost before the end.
	maxHeld int
}

type httpTarget struct {
	url url.URL
	// sameHost says that the gRPC address has this host too, and so the same Alphas behind it.
	sameHost  bool
	transport *http.Transport
}

func newAlphaHTTP(cluster *dgraphconn.Cluster, u dgraphconn.URL, c Config) (*alphaHTTP, error) {
	a := &alphaHTTP{cluster: cluster, maxHeld: c.Limits.Reply, proxy: httputil.ReverseProxy{
		BufferPool: &bufferPool{},
		ErrorLog:   c.Logger.StandardLogger(&hclog.StandardLoggerOptions{ForceLevel: hclog.Debug}),
	}}
	given := strings.Split(c.AlphaHTTP, ",")
	if c.AlphaHTTP != "" && len(given) != len(u.Addresses) {
		return nil, invalid("`alpha-http` must be one host:port for each address in the graph's URL, in the same order")
	}
	for i, address := range u.Addresses {
		host, port, _ := net.SplitHostPort(address)
		n, _ := strconv.Atoi(port)
		target := url.URL{Scheme: "http", Host: net.JoinHostPort(host, strconv.Itoa(n-httpPortOffset))}
		if c.AlphaHTTP != "" {
			target.Host = given[i]
			if parsed, err := url.Parse("//" + target.Host); err != nil || parsed.Host != target.Host || parsed.Port() == "" {
				return nil, invalid("`alpha-http` must be host:port")
			}
		} else if n <= httpPortOffset && c.HTTP != nil {
			return nil, invalid("the Alpha's HTTP port cannot be told from its gRPC port %d; give `alpha-http`", n)
		}
		// The transport heeds no proxy in the environment, and leaves compression to the two ends.
		transport := &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: c.Limits.Requests, IdleConnTimeout: idleTimeout}
		if u.TLS != nil {
			target.Scheme, transport.TLSClientConfig = "https", u.TLS.Clone()
			transport.TLSClientConfig.ServerName = target.Hostname()
		}
		a.targets = append(a.targets, httpTarget{target, target.Hostname() == host, transport})
	}
	return a, nil
}

func (a *alphaHTTP) close() {
	for _, target := range a.targets {
		target.transport.CloseIdleConnections()
	}
}

// httpRoute takes whatever it does not know to be a read for a write. A GraphQL request is one of
// those: it may name a stored mutation by its hash alone.
func httpRoute(u *url.URL) dgraphconn.Route {
	parameters := u.Query()
	isSet := func(name string) bool {
		set, _ := strconv.ParseBool(parameters.Get(name))
		return set
	}
	started := parameters.Get("startTs") != "" && parameters.Get("startTs") != "0"
	switch u.EscapedPath() {
	case "/query", "/query/":
		return dgraphconn.Route{Repeatable: true, InTransaction: started && !isSet("ro") && !isSet("be")}
	case "/login", "/health", "/probe/graphql", "/ui/keywords":
		return dgraphconn.Route{Repeatable: true}
	case "/mutate", "/mutate/":
		return dgraphconn.Route{InTransaction: started || !isSet("commitNow")}
	case "/graphql":
		return dgraphconn.Route{}
	}
	return dgraphconn.Route{InTransaction: true}
}

// send forwards a request with the given body. If edit is set, it may change the reply.
func (a *alphaHTTP) send(w http.ResponseWriter, r *http.Request, body []byte, edit func(*http.Response) error) error {
	route := httpRoute(r.URL)
	var lost, refused error
	unsent := a.cluster.Send(r.Context(), route, func(ctx context.Context, alpha *dgraphconn.Alpha, last bool) dgraphconn.Outcome {
		lost = nil
		proxy := a.proxyTo(alpha, route)
		proxy.ErrorHandler = func(_ http.ResponseWriter, _ *http.Request, cause error) { lost = cause }
		proxy.ModifyResponse = func(response *http.Response) error {
			if !last {
				if err := a.hold(response); err != nil {
					return err
				}
			}
			// An Alpha shares its replies with every origin. Here the operator decides.
			for _, name := range []string{"Origin", "Credentials"} {
				response.Header.Del("Access-Control-Allow-" + name)
			}
			if edit != nil {
				refused = edit(response)
			}
			return refused
		}
		attempt := r.WithContext(ctx)
		attempt.Body, attempt.ContentLength, attempt.TransferEncoding = io.NopCloser(bytes.NewReader(body)), int64(len(body)), nil
		proxy.ServeHTTP(w, attempt)
		if lost == nil || refused != nil {
			return dgraphconn.Answered
		} else if cause, ok := errors.AsType[*net.OpError](lost); ok && cause.Op == "dial" {
			return dgraphconn.Unsent
		}
		return dgraphconn.Failed
	})
	switch {
	case refused != nil || unsent == nil && lost == nil:
		return refused
	case r.Context().Err() != nil:
		return fmt.Errorf("waiting for the Alpha: %w", r.Context().Err())
	}
	return fmt.Errorf("%w: the Alpha: %w; check that it is up, and `alpha-http`", lca.ErrUnavailable, cmp.Or(unsent, lost))
}

func (a *alphaHTTP) proxyTo(alpha *dgraphconn.Alpha, route dgraphconn.Route) httputil.ReverseProxy {
	target, proxy := &a.targets[alpha.Listed], a.proxy
	proxy.Transport = target.transport
	proxy.Rewrite = func(r *httputil.ProxyRequest) {
		r.SetURL(&target.url)
		if alpha.IP != "" && target.sameHost {
			r.Out.Host, r.Out.URL.Host = target.url.Host, net.JoinHostPort(alpha.IP, target.url.Port())
		}
		r.Out.Header["X-Forwarded-For"] = r.In.Header["X-Forwarded-For"]
		r.SetXForwarded()
		// An upgraded connection would be a tunnel past every check.
		r.Out.Header.Del("Connection")
		r.Out.Header.Del("Upgrade")
		// The body is already here.
		r.Out.Header.Del("Expect")
		// When a connection breaks, the transport sends a GET again unless it has a body.
		if !route.Repeatable && r.Out.Body == nil && r.Out.Method != http.MethodPost {
			r.Out.Body = r.In.Body
		}
	}
	return proxy
}

var errNotServing = errors.New("it is not serving")

// hold reads a reply before any of it goes to the caller, and fails if another Alpha may do better.
func (a *alphaHTTP) hold(response *http.Response) error {
	held, err := io.ReadAll(io.LimitReader(response.Body, int64(a.maxHeld)))
	switch {
	case err != nil:
		return err
	case response.StatusCode == http.StatusBadGateway || response.StatusCode == http.StatusServiceUnavailable,
		bytes.HasPrefix(held, []byte(`{"errors":`)) && dgraphconn.NotServing(string(held)):
		return errNotServing
	}
	response.Body = struct {
		io.Reader
		io.Closer
	}{io.MultiReader(bytes.NewReader(held), response.Body), response.Body}
	return nil
}

type bufferPool struct{ pool sync.Pool }

type copyBuffer [32 << 10]byte

func (p *bufferPool) Put(b []byte) { p.pool.Put((*copyBuffer)(b)) }

func (p *bufferPool) Get() []byte {
	if b, ok := p.pool.Get().(*copyBuffer); ok {
		return b[:]
	}
	return new(copyBuffer)[:]
}

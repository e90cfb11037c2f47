package sidecar

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"net"
	"net/url"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/lca"
)

// Config says what a service offers, where, and to whom.
type Config struct {
	// Session names the one graph that callers can ask about, and gives the default seed and the
	// budget. If the graph is a dgraph:// URL, the service also stands in for that Alpha. Such a
	// URL may then lack an edge, which leaves only the DQL functions.
	Session lca.Config
	// Refresh is how stale the answers from a database may be. With zero, a request sees every commit that
	// was made before it was sent. A file is read again at this interval, unless it is zero.
	// With [NeverRefresh], the service stays at its first snapshot.
	Refresh time.Duration
	// KeepSnapshot is how long a snapshot stays usable after its last use. Zero means a minute.
	KeepSnapshot time.Duration

	// GRPC and HTTP accept the callers. One may be nil.
	GRPC, HTTP net.Listener
	// ExplorerOnly serves the explorer's page over HTTP, with no API and nothing of an Alpha's.
	ExplorerOnly bool
	// Explorer adds to that page.
	Explorer ExplorerOptions
	// TLS, if set, secures both.
	TLS *tls.Config
	// Token is the bearer token that every request but a health check must carry.
	Token string
	// AllowUnauthenticated permits an empty Token. Whoever can connect can then read the graph.
	AllowUnauthenticated bool
	// AllowHosts lists the names, besides localhost, under which a service with neither a Token nor TLS answers.
	AllowHosts []string
	// AllowPlaintext lets tokens and passwords come from other machines without TLS.
	AllowPlaintext bool
	// AllowOrigins lists the web origins, such as https://example.com, whose pages may call the
	// service. A request from any other page is refused.
	AllowOrigins []string

	// AlphaHTTP is the Alpha's HTTP address, as host:port, or several with commas, one for each
	// address in the graph's URL. Empty means the gRPC port less 1000.
	AlphaHTTP string
	// AllowAdmin forwards schema changes, admin routes and unknown methods to the Alpha, which
	// grants them whatever it grants this host.
	AllowAdmin bool

	Limits Limits
	// Logger may be nil.
	Logger hclog.Logger
}

// NeverRefresh is a value for [Config].Refresh.
const NeverRefresh time.Duration = -1

// Limits bound what callers can cost. A zero field takes its value from [DefaultLimits].
type Limits struct {
	// Body bounds a request, in bytes, after decompression.
	Body int
	// Reply bounds, in bytes, the reply to a DQL query that calls a function.
	Reply int
	// Nesting bounds the depth of such a query.
	Nesting int
	// Batch bounds the answers that one request needs, and the facts of an explanation. A cluster
	// counts as one answer for each of its members.
	Batch int
	// Sessions bounds the snapshots kept open for the API, and as many again for DQL callers.
	Sessions int
	// Requests bounds the requests in progress. A quarter of them is kept for cheap questions.
	Requests int
	// Timeout bounds one request, from its first byte to its answer.
	Timeout time.Duration
	// Drain is the time that requests in progress get to finish when the service stops.
	Drain time.Duration
}

// DefaultLimits returns the limits that apply unless [Config].Limits sets others.
func DefaultLimits() Limits {
	return Limits{
		Body: 16 << 20, Reply: 64 << 20, Nesting: 32, Batch: 100_000, Sessions: 128, Requests: 128,
		Timeout: time.Minute, Drain: 10 * time.Second,
	}
}

func (l Limits) withDefaults() Limits {
	d := DefaultLimits()
	return Limits{
		Body: cmp.Or(l.Body, d.Body), Reply: cmp.Or(l.Reply, d.Reply), Nesting: cmp.Or(l.Nesting, d.Nesting),
		Batch: cmp.Or(l.Batch, d.Batch), Sessions: cmp.Or(l.Sessions, d.Sessions), Requests: cmp.Or(l.Requests, d.Requests),
		Timeout: cmp.Or(l.Timeout, d.Timeout), Drain: cmp.Or(l.Drain, d.Drain),
	}
}

func (c Config) validate() error {
	l := c.Limits
	switch {
	case c.GRPC == nil && c.HTTP == nil:
		return invalid("the service has nowhere to listen; give `grpc` or `http`")
	case c.ExplorerOnly && (c.GRPC != nil || c.AlphaHTTP != "" || c.AllowAdmin):
		return invalid("the explorer alone takes no `grpc`, `alpha-http` or `allow-admin`")
	case min(l.Body, l.Reply, l.Nesting, l.Batch, l.Sessions, l.Requests) < 0 || min(l.Timeout, l.Drain, c.KeepSnapshot) < 0, c.Refresh < NeverRefresh:
		return invalid("a limit or a duration cannot be negative")
	case c.Refresh > 0 && (c.Session.Snapshot != "" || c.Session.Oracle != nil):
		return invalid("a named snapshot or a lent graph never moves; remove `refresh`")
	case c.Refresh > 0 && l.Sessions == 1:
		return invalid("moving to a new snapshot takes two sessions; raise `max-sessions`")
	case !c.servesDgraph() && (c.AlphaHTTP != "" || c.AllowAdmin):
		return invalid("`alpha-http` and `allow-admin` go only with a dgraph:// graph")
	case c.Token == "" && !c.AllowUnauthenticated:
		return invalid("the service has no token; give one, or open it to all with `allow-unauthenticated`")
	}
	// The callers of a Dgraph send their own passwords.
	secretsInClear := (c.Token != "" || c.servesDgraph()) && c.TLS == nil && !c.AllowPlaintext
	for _, listener := range c.listeners() {
		if a, ok := listener.Addr().(*net.TCPAddr); ok && !a.IP.IsLoopback() && secretsInClear {
			return invalid("other machines would send tokens or passwords to %s in the clear; "+
				"give `tls-cert` and `tls-key`, or `allow-plaintext` if the network is secured otherwise", a)
		}
	}
	for _, origin := range c.AllowOrigins {
		if u, err := url.Parse(origin); err != nil || u.Host == "" || origin != u.Scheme+"://"+u.Host {
			return invalid("%q is not an origin; write it as https://example.com", origin)
		}
	}
	return nil
}

func (c Config) servesDgraph() bool {
	return graphname.BackendOf(c.Session.Graph).Kind == graphname.Dgraph
}

// moves reports whether the service ever takes a second snapshot.
func (c Config) moves() bool {
	isFixed := c.Session.Snapshot != "" || c.Session.Oracle != nil || c.Refresh == NeverRefresh
	return !isFixed && (c.Refresh > 0 || !graphname.IsFile(c.Session.Graph))
}

func (c Config) listeners() []net.Listener {
	var listeners []net.Listener
	for _, listener := range []net.Listener{c.GRPC, c.HTTP} {
		if listener != nil {
			listeners = append(listeners, listener)
		}
	}
	return listeners
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", lca.ErrInvalidOptions, fmt.Sprintf(format, args...))
}

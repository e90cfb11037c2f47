package dgraphconn

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"

	"github.com/nearsight/nearsight/lca"
)

// Dial returns a connection to the Alphas, which connects on first use. It carries no credentials.
func (u URL) Dial(options ...grpc.DialOption) (*Cluster, error) {
	transport := insecure.NewCredentials()
	if u.TLS != nil {
		transport = credentials.NewTLS(u.TLS)
	}
	options = append([]grpc.DialOption{
		grpc.WithTransportCredentials(transport),
		// By default the pause grows to two minutes, during which every call fails untried.
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: 50 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second},
			MinConnectTimeout: 10 * time.Second,
		}),
		// Replaces a connection whose peer vanished. Pings go out only while a call waits in silence.
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 30 * time.Second, Timeout: 10 * time.Second}),
	}, options...)
	c := &Cluster{
		addresses: u.Addresses, lookup: lookupHost, timeouts: defaultTimeouts, changed: make(chan struct{}),
		dial: func(target, authority string) (*grpc.ClientConn, error) {
			// With passthrough, each reconnection looks a name up afresh. The DNS resolver would keep a
			// restarted Alpha's old address for half a minute.
			return grpc.NewClient("passthrough:///"+url.PathEscape(target), append(slices.Clip(options), grpc.WithAuthority(authority))...)
		},
	}
	c.life, c.stop = context.WithCancel(context.Background())
	for i := range u.Addresses {
		a, err := c.newAlpha(i, "")
		if err != nil {
			_ = c.Close() // Nothing has connected.
			return nil, fmt.Errorf("%w: dialling Dgraph: %w", lca.ErrBadGraph, err)
		}
		c.alphas = append(c.alphas, a)
	}
	return c, nil
}

func (c *Cluster) newAlpha(listed int, ip string) (*Alpha, error) {
	target := c.addresses[listed]
	if ip != "" {
		_, port, _ := net.SplitHostPort(target)
		target = net.JoinHostPort(ip, port)
	}
	conn, err := c.dial(target, c.addresses[listed])
	return &Alpha{Listed: listed, IP: ip, conn: conn}, err
}

// lookupHost leaves a name alone if gRPC will hand it to a proxy.
func lookupHost(ctx context.Context, host string) ([]net.IP, error) {
	if proxy, err := http.ProxyFromEnvironment(&http.Request{URL: &url.URL{Scheme: "https", Host: host}}); proxy != nil || err != nil {
		return nil, err
	}
	return net.DefaultResolver.LookupIP(ctx, "ip", host)
}

// servers returns the IP of each Alpha that a name stands for. One address of each family is one
// server, which is dialled by its name.
func servers(ips []net.IP) []string {
	var v4, v6 []string
	for _, ip := range ips {
		if ip.To4() != nil {
			v4 = append(v4, ip.String())
		} else {
			v6 = append(v6, ip.String())
		}
	}
	slices.Sort(v4)
	slices.Sort(v6)
	if v4, v6 = slices.Compact(v4), slices.Compact(v6); len(v4) <= 1 && len(v6) <= 1 {
		return []string{""}
	}
	return append(v4, v6...)
}

// resolve looks the names up, and brings the Alphas into line. A name that fails keeps its Alphas.
func (c *Cluster) resolve() {
	ctx, cancel := context.WithTimeout(c.life, c.timeouts.probe)
	defer cancel()
	found := make([][]string, len(c.addresses))
	for i, address := range c.addresses {
		host, _, _ := net.SplitHostPort(address)
		if ips, err := c.lookup(ctx, host); err == nil {
			found[i] = servers(ips)
		}
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	var alphas []*Alpha
	for _, a := range c.alphas {
		if found[a.Listed] == nil || slices.Contains(found[a.Listed], a.IP) {
			alphas = append(alphas, a)
		} else {
			c.retired = append(c.retired, a)
		}
	}
	for i, ips := range found {
		for _, ip := range ips {
			if !slices.ContainsFunc(alphas, func(a *Alpha) bool { return a.Listed == i && a.IP == ip }) {
				a, _ := c.newAlpha(i, ip) // Dial has shown that the options are sound.
				alphas = append(alphas, a)
			}
		}
	}
	c.retired = slices.DeleteFunc(c.retired, func(a *Alpha) bool {
		if a.requests == 0 {
			_ = a.conn.Close() // It fails only if it is closed already.
		}
		return a.requests == 0
	})
	c.alphas, c.looking, c.lookedUp = alphas, false, time.Now()
	c.refreshLocked()
	c.announceLocked()
}

package dgraphconn

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
)

type timeouts struct {
	// pause is the least time between two probes of an Alpha that is down, or two look-ups.
	pause time.Duration
	// probe is how long a request waits before its Alpha is probed, and how long a probe may take.
	probe time.Duration
	// lookup is how often the names are looked up while all Alphas are up.
	lookup time.Duration
}

var defaultTimeouts = timeouts{pause: 500 * time.Millisecond, probe: 3 * time.Second, lookup: 30 * time.Second}

// Cluster is a connection to the Alphas of one cluster. It spreads requests over those that are up,
// and takes a request that may be repeated to the next if one fails. It is safe for concurrent use.
//
// An Alpha is up from when it answers a probe until it loses its connection or fails a request. One
// that is down gets requests only after all that are up have been tried. A lone Alpha is never
// probed. Probes and look-ups are started by requests, so an idle Cluster does nothing.
type Cluster struct {
	addresses []string
	dial      func(target, authority string) (*grpc.ClientConn, error)
	lookup    func(ctx context.Context, host string) ([]net.IP, error)
	timeouts  timeouts

	// background counts the probes and look-ups, which end with life.
	background sync.WaitGroup
	life       context.Context //nolint:containedctx // It belongs to no request.
	stop       context.CancelFunc

	// mu guards the rest, and the unexported fields of each Alpha. alphas is replaced, never changed.
	mu     sync.Mutex
	alphas []*Alpha
	// retired holds the Alphas that their name no longer resolves to, until their requests end.
	retired []*Alpha
	// home takes the requests of transactions.
	home     *Alpha
	turn     int
	lookedUp time.Time
	looking  bool
	// changed is closed and replaced whenever a probe or a look-up ends.
	changed chan struct{}
}

var _ grpc.ClientConnInterface = (*Cluster)(nil)

// Alpha is one server of a [Cluster].
type Alpha struct {
	// Listed is the position of its address in the URL.
	Listed int
	// IP is empty unless that address is a name that stands for several servers.
	IP string

	conn        *grpc.ClientConn
	up, probing bool
	probed      time.Time
	requests    int // in progress
}

// Outcome is what an attempt has shown of its Alpha.
type Outcome int

// The outcomes.
const (
	Answered Outcome = iota // perhaps with an error that any Alpha would give
	Failed                  // it is lost or not serving, and may have acted on the request
	Unsent                  // it could not be reached, and has not seen the request
)

// Send calls attempt with one Alpha after another, until one answers or the route forbids another.
// last says that no attempt will follow if this one has Failed. An attempt's context ends when it returns, or
// sooner if its Alpha falls silent. Send fails only if it could make no attempt.
func (c *Cluster) Send(ctx context.Context, route Route, attempt func(ctx context.Context, a *Alpha, last bool) Outcome) error {
	var tried []*Alpha
	for {
		a, others, err := c.acquire(ctx, route, tried)
		if err != nil {
			return err
		}
		outcome := c.try(ctx, a, route, others, attempt)
		if outcome == Answered || outcome == Failed && !route.Repeatable || !others || ctx.Err() != nil {
			return nil //nolint:nilerr // The attempt has the error.
		}
		tried = append(tried, a)
	}
}

func (c *Cluster) try(ctx context.Context, a *Alpha, route Route, others bool, attempt func(context.Context, *Alpha, bool) Outcome) (outcome Outcome) {
	defer func() { c.release(a, outcome != Answered && ctx.Err() == nil) }()
	if !others {
		return attempt(ctx, a, true)
	}
	watched, cancel := context.WithCancel(ctx)
	defer cancel()
	watch := time.AfterFunc(c.timeouts.probe, func() {
		if c.fallsSilent(watched, a) && route.Repeatable {
			cancel()
		}
	})
	defer watch.Stop()
	return attempt(watched, a, !route.Repeatable)
}

// fallsSilent probes an Alpha until it fails or the context ends. That tells a slow request from a
// machine that has lost power, which closes no connection.
func (c *Cluster) fallsSilent(ctx context.Context, a *Alpha) bool {
	for c.serves(ctx, a) {
		select {
		case <-ctx.Done():
			return false
		case <-time.After(c.timeouts.probe):
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	a.up = a.up && ctx.Err() != nil
	return !a.up
}

// acquire returns an Alpha that has not been tried, and whether there are more.
func (c *Cluster) acquire(ctx context.Context, route Route, tried []*Alpha) (best *Alpha, others bool, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for waited := false; ; waited = true {
		if c.life.Err() != nil {
			return nil, false, status.Error(codes.Canceled, "the connection is closed")
		}
		if !waited {
			c.refreshLocked()
		}
		untried := slices.DeleteFunc(slices.Clone(c.alphas), func(a *Alpha) bool { return slices.Contains(tried, a) })
		if len(untried) == 0 {
			untried = tried[:1] // A look-up has removed the rest.
		}
		best = c.choose(untried, route)
		unsure := c.lookedUp.IsZero() || len(c.alphas) > 1 && slices.ContainsFunc(untried, func(a *Alpha) bool { return a.probing })
		if best.up || !unsure {
			if best.requests++; route.InTransaction {
				c.home = best
			}
			return best, len(untried) > 1, nil
		}
		changed := c.changed
		c.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
		}
		c.mu.Lock()
		if ctx.Err() != nil {
			return nil, false, status.FromContextError(ctx.Err()).Err()
		}
	}
}

// choose prefers an Alpha that is up, then the least busy, and takes equals in turn.
func (c *Cluster) choose(alphas []*Alpha, route Route) (best *Alpha) {
	if route.InTransaction && slices.Contains(alphas, c.home) && c.home.up {
		return c.home
	}
	c.turn++
	for i := range alphas {
		a := alphas[(c.turn+i)%len(alphas)]
		if best == nil || a.up && !best.up || a.up == best.up && a.requests < best.requests {
			best = a
		}
	}
	return best
}

func (c *Cluster) release(a *Alpha, failed bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	a.requests--
	a.up = a.up && !failed
}

// refreshLocked starts the probes and the look-up that are due.
func (c *Cluster) refreshLocked() {
	interval := c.timeouts.lookup
	for _, a := range c.alphas {
		ready := a.conn.GetState() == connectivity.Ready
		if a.up = a.up && ready; a.up || ready && len(c.alphas) == 1 {
			continue
		}
		interval = c.timeouts.pause
		if len(c.alphas) > 1 && !a.probing && time.Since(a.probed) >= c.timeouts.pause {
			c.startProbeLocked(a)
		}
	}
	if !c.looking && time.Since(c.lookedUp) >= interval {
		c.looking = true
		c.background.Go(c.resolve)
	}
}

func (c *Cluster) startProbeLocked(a *Alpha) {
	a.probing = true
	c.background.Go(func() {
		up := c.serves(c.life, a)
		c.mu.Lock()
		defer c.mu.Unlock()
		a.up, a.probing, a.probed = up, false, time.Now()
		c.announceLocked()
	})
}

func (c *Cluster) announceLocked() {
	close(c.changed)
	c.changed = make(chan struct{})
}

// serves probes an Alpha. It asks for the version, which an Alpha gives only while it serves. To be refused for another
// reason, such as a lack of credentials, is a sign of life.
func (c *Cluster) serves(ctx context.Context, a *Alpha) bool {
	ctx, cancel := context.WithTimeout(ctx, c.timeouts.probe)
	defer cancel()
	return !lostAlpha(a.conn.Invoke(ctx, dgraphpb.CheckVersionMethod, &dgraphpb.Check{}, &dgraphpb.Version{}))
}

// Invoke implements [grpc.ClientConnInterface]. It finds the route from the method and the request.
func (c *Cluster) Invoke(ctx context.Context, method string, request, reply any, options ...grpc.CallOption) (err error) {
	unsent := c.Send(ctx, routeOf(method, request), func(ctx context.Context, a *Alpha, _ bool) Outcome {
		var reached peer.Peer // gRPC fills it in only if the call got as far as a stream.
		err = a.conn.Invoke(ctx, method, request, reply, append(slices.Clip(options), grpc.Peer(&reached))...)
		switch {
		case !lostAlpha(err):
			return Answered
		case reached.Addr == nil:
			return Unsent
		}
		return Failed
	})
	if unsent != nil {
		return unsent
	}
	return err
}

// NewStream implements [grpc.ClientConnInterface]. A stream goes where transactions go, once.
func (c *Cluster) NewStream(ctx context.Context, desc *grpc.StreamDesc, method string, options ...grpc.CallOption) (grpc.ClientStream, error) {
	a, _, err := c.acquire(ctx, Route{InTransaction: true}, nil)
	if err != nil {
		return nil, err
	}
	return a.conn.NewStream(ctx, desc, method, append(slices.Clip(options), grpc.OnFinish(func(error) { c.release(a, false) }))...)
}

// Close ends every request and connection.
func (c *Cluster) Close() (err error) {
	c.mu.Lock()
	c.stop()
	c.announceLocked()
	c.mu.Unlock()
	c.background.Wait()
	c.mu.Lock()
	alphas := slices.Concat(c.alphas, c.retired)
	c.alphas, c.retired = nil, nil
	c.mu.Unlock()
	for _, a := range alphas {
		err = errors.Join(err, a.conn.Close())
	}
	return err
}

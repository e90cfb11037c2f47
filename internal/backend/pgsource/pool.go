package pgsource

import (
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/nearsight/nearsight/lca"
)

const (
	// crowdedPause is how long a pool does without a connection that the server has refused.
	crowdedPause = 5 * time.Second
	// closeLimit bounds the wait for a server while closing. pgx would wait far longer for a stalled one.
	closeLimit = time.Second
)

// Pool is the connections that all the snapshots of a process share, for one server, role and settings.
//
// A caller takes a turn before it takes a connection. When the server refuses a connection as one too
// many, that turn is withheld for a while and its caller waits for another, so the pool shrinks to what
// the server allows. The last turn is never withheld.
//
// A snapshot exists on one server only, so all connections go to the address that the first one reached.
type Pool struct {
	url      *URL
	pool     *pgxpool.Pool
	turns    chan struct{} // holds an item for each turn that is taken or withheld
	withheld atomic.Int32
	kept     atomic.Int32 // connections that hold a snapshot
	// These are guarded by shared.
	users   int
	holders map[string]*Holder
}

var shared = struct {
	sync.Mutex
	pools map[string]*Pool
}{pools: map[string]*Pool{}}

// Share returns the process's pool for a URL, which stays open until each caller has released it.
func Share(u *URL) (*Pool, error) {
	shared.Lock()
	defer shared.Unlock()
	p := shared.pools[u.key]
	if p == nil {
		config := u.pool.Copy()
		keepToOneServer(config)
		pool, err := pgxpool.NewWithConfig(context.Background(), config)
		if err != nil {
			return nil, BadURL(err.Error())
		}
		p = &Pool{url: u, pool: pool, turns: make(chan struct{}, config.MaxConns), holders: map[string]*Holder{}}
		shared.pools[u.key] = p
	}
	p.users++
	return p, nil
}

// Retain is Share for a caller that has the pool already.
func (p *Pool) Retain() {
	shared.Lock()
	defer shared.Unlock()
	p.users++
}

// Recover is told why a snapshot could not be taken, and reports whether a new Share might do better.
// The pool's connections may have died while idle, or its server may have given way to another.
func (p *Pool) Recover(err error) bool {
	shared.Lock()
	defer shared.Unlock()
	var connect connectError
	switch failedToConnect := errors.As(err, &connect); {
	case failedToConnect && !connect.crowded:
		p.unlist()
	case !failedToConnect && errors.Is(err, lca.ErrUnavailable):
		p.pool.Reset()
	default:
		return false
	}
	return p.users > 1
}

func (p *Pool) unlist() {
	if shared.pools[p.url.key] == p {
		delete(shared.pools, p.url.key)
	}
}

// Release undoes one Share. It does not wait long for a stalled server.
func (p *Pool) Release() {
	shared.Lock()
	p.users--
	last := p.users == 0
	if last {
		p.unlist()
	}
	shared.Unlock()
	if !last {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), closeLimit)
	go func() {
		defer cancel()
		p.pool.Close()
	}()
	<-ctx.Done()
}

type connectError struct {
	error
	crowded bool
}

func (e connectError) Unwrap() error { return e.error }

// Conn is a connection that is taken from a [Pool].
type Conn struct {
	*pgx.Conn
	pool   *Pool
	pooled *pgxpool.Conn
}

// Acquire waits for a connection. Its error is classified.
func (p *Pool) Acquire(ctx context.Context) (*Conn, error) {
	for {
		select {
		case p.turns <- struct{}{}:
		case <-ctx.Done():
			return nil, Classify(ctx, ctx.Err())
		}
		pooled, err := p.pool.Acquire(ctx)
		switch {
		case err == nil:
			return &Conn{pooled.Conn(), p, pooled}, nil
		case ctx.Err() != nil:
			<-p.turns
			return nil, Classify(ctx, err)
		case codeOf(err) != tooManyConnections:
			<-p.turns
			return nil, connectError{Classify(ctx, err), false}
		case int(p.withheld.Add(1)) >= cap(p.turns):
			p.restoreTurn()
			return nil, connectError{Classify(ctx, err), true}
		}
		time.AfterFunc(crowdedPause, p.restoreTurn)
	}
}

func (p *Pool) restoreTurn() {
	p.withheld.Add(-1)
	<-p.turns
}

// Requests returns how many times a connection has been acquired.
func (p *Pool) Requests() int64 { return p.pool.Stat().AcquireCount() }

// Release gives the connection back, after ending any transaction that a failure has left open.
func (c *Conn) Release(ctx context.Context) {
	if !c.IsClosed() && c.PgConn().TxStatus() != 'I' {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), closeLimit)
		_, _ = c.Exec(ctx, "ROLLBACK") // The pool closes the connection if this fails.
		cancel()
	}
	c.pooled.Release()
	<-c.pool.turns
}

// Keep takes the connection out of the pool, with its transaction, until drop closes it.
func (c *Conn) Keep() (drop func()) {
	c.pool.kept.Add(1)
	conn := c.pooled.Hijack()
	<-c.pool.turns
	return func() {
		ctx, cancel := context.WithTimeout(context.Background(), closeLimit)
		defer cancel()
		// The server ends a transaction some time after its connection, unless it is told to.
		if conn.PgConn().TxStatus() != 'I' {
			_, _ = conn.Exec(ctx, "ROLLBACK")
		}
		_ = conn.Close(ctx)
		c.pool.kept.Add(-1)
	}
}

// Blame is given the error of a snapshot that could not be opened, and has been dropped. If other
// snapshots of the process have used up the server's connections, it returns [lca.ErrBusy] instead,
// since closing one of them helps and waiting does not.
func (p *Pool) Blame(err error) error {
	if connect := (connectError{}); errors.As(err, &connect) && connect.crowded && p.kept.Load() > 0 {
		return Fault(lca.ErrBusy, "the server allows no more connections, and each open session holds one", "close a session, or raise the limit")
	}
	return err
}

const usesKey = "uses"

// ServedBy tells the connection which process of the server has just answered it. A pooler makes up the
// process id that it gives its client, so if the two agree there is none, and the session is ours alone.
func (c *Conn) ServedBy(pid uint32) {
	if data := c.PgConn().CustomData(); c.pool.url.mayPrepare && pid == c.PgConn().PID() && data[usesKey] == nil {
		data[usesKey] = map[string]int{}
	}
}

// WillRun prepares a statement that the connection runs often, unless it goes through a pooler.
func (c *Conn) WillRun(ctx context.Context, sql string) (err error) {
	const often = 4
	if uses, direct := c.PgConn().CustomData()[usesKey].(map[string]int); direct {
		if uses[sql]++; uses[sql] >= often {
			_, err = c.Prepare(ctx, sql, sql) // This does nothing the second time.
		}
	}
	return err
}

var errOtherServer = errors.New("not the server that holds the snapshot")

// keepToOneServer makes a pool ignore other hosts, and changes in DNS, once it has connected.
func keepToOneServer(config *pgxpool.Config) {
	var (
		mu      sync.Mutex
		chosen  string                  // as it was dialled
		hosts   = map[string][]string{} // the addresses that each had until one was chosen
		dialled = map[string]string{}   // for each remote address
	)
	lookUp, dial := config.ConnConfig.LookupFunc, config.ConnConfig.DialFunc
	config.ConnConfig.LookupFunc = func(ctx context.Context, host string) ([]string, error) {
		mu.Lock()
		addresses, settled := hosts[host], chosen != ""
		mu.Unlock()
		if settled {
			return addresses, nil
		}
		addresses, err := lookUp(ctx, host)
		mu.Lock()
		defer mu.Unlock()
		hosts[host] = append(hosts[host], addresses...)
		return addresses, err
	}
	config.ConnConfig.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		mu.Lock()
		other := chosen != "" && chosen != address && chosen != dialled[address]
		mu.Unlock()
		if other {
			return nil, &net.OpError{Op: "dial", Net: network, Err: errOtherServer}
		}
		conn, err := dial(ctx, network, address)
		if err == nil {
			mu.Lock()
			defer mu.Unlock()
			dialled[conn.RemoteAddr().String()] = address
		}
		return conn, err
	}
	config.AfterConnect = func(_ context.Context, conn *pgx.Conn) error {
		mu.Lock()
		defer mu.Unlock()
		address := dialled[conn.PgConn().Conn().RemoteAddr().String()]
		if chosen != "" && chosen != address {
			return errOtherServer
		}
		chosen = address
		return nil
	}
}

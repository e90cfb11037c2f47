package postgres_test

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/internal/backend/pgtest"
	"github.com/nearsight/nearsight/lca"
)

// proxy stands between a graph and the test's server.
type proxy struct {
	// stall, while locked, holds up every reply.
	stall sync.RWMutex
	// drop is how many of the next connections to close unanswered.
	drop atomic.Int64
}

// throughProxy makes the graphs that d opens from now on connect through a proxy.
func (d *database) throughProxy() *proxy {
	config := d.Conn.Config()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		d.t.Fatal(err)
	}
	d.t.Cleanup(func() { _ = listener.Close() })
	d.server.Host = listener.Addr().String()
	p := new(proxy)
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(client, config.Host, config.Port)
		}
	}()
	return p
}

func (p *proxy) serve(client net.Conn, host string, port uint16) {
	defer client.Close()
	if p.drop.Add(-1) >= 0 {
		return
	}
	server, err := net.Dial(pgconn.NetworkAddress(host, port))
	if err != nil {
		return
	}
	go func() {
		defer server.Close()
		_, _ = io.Copy(server, client)
	}()
	for buffer := make([]byte, 4096); err == nil; {
		var n int
		n, err = server.Read(buffer)
		p.stall.RLock()
		_, _ = client.Write(buffer[:n])
		p.stall.RUnlock()
	}
}

func TestAbandonedRequestsLeaveTheSnapshotAlive(t *testing.T) {
	d := path(t)
	g := d.open("table=edges", "")
	d.Exec("INSERT INTO edges VALUES (2, 4)")
	d.Exec("BEGIN; LOCK edges")
	for range 6 { // more than the pool holds
		ctx, cancel := context.WithTimeout(t.Context(), 30*time.Millisecond)
		_, err := g.Neighbors(ctx, []lca.Vertex{2})
		cancel()
		wantFault(t, err, context.DeadlineExceeded, "PostgreSQL")
	}
	d.Exec("COMMIT")
	wantNeighbors(t, g, "2", "1", "3")
}

func TestServerSideTimeoutIsPassing(t *testing.T) {
	d := path(t)
	g := d.open("table=edges&lock_timeout=20", "")
	d.Exec("BEGIN; LOCK edges")
	_, err := g.Neighbors(t.Context(), []lca.Vertex{2})
	wantFault(t, err, lca.ErrUnavailable, "lock timeout")
	d.Exec("COMMIT")
	wantNeighbors(t, g, "2", "1", "3")
}

func TestLostConnectionsAreRetried(t *testing.T) {
	d := path(t)
	p := d.throughProxy()
	p.drop.Store(2)
	s := mustOpen(t, lca.Config{Graph: d.url("table=edges")})
	d.Exec("INSERT INTO edges VALUES (2, 4)")
	d.terminate("idle")
	p.drop.Store(2)
	if lists, err := s.Neighbors(t.Context(), []lca.Vertex{2}); err != nil || len(lists[0]) != 2 {
		t.Errorf("Neighbors: %v, %v; want the two of the snapshot", lists, err)
	}
}

func TestStall(t *testing.T) {
	t.Parallel()
	d := path(t)
	p := d.throughProxy()
	config := lca.Config{Graph: d.url("table=edges"), Timeout: 2 * time.Second}
	s, idle := mustOpen(t, config), d.open("table=edges", "")

	p.stall.Lock()
	var group sync.WaitGroup
	group.Go(func() {
		_, err := s.MIS(t.Context(), []lca.Vertex{2})
		wantFault(t, err, lca.ErrUnavailable, "")
	})
	group.Go(func() {
		_, err := openSession(t, config)
		wantFault(t, err, lca.ErrUnavailable, "")
	})
	group.Go(func() { _ = idle.Close() })
	group.Wait()
	p.stall.Unlock()

	if _, err := s.MIS(t.Context(), []lca.Vertex{2}); err != nil {
		t.Errorf("after the stall: %v", err)
	}
}

func TestWrongPassword(t *testing.T) {
	d := path(t)
	if _, ok := d.server.User.Password(); !ok {
		t.Skip("the server's URL has no password")
	}
	d.server.User = url.UserPassword(d.server.User.Username(), "hunter2")
	_, err := openSession(t, lca.Config{Graph: d.url("table=edges")})
	wantFault(t, err, lca.ErrDenied, "password authentication failed")
	if err != nil && strings.Contains(err.Error(), "hunter2") {
		t.Errorf("the password shows in %q", err)
	}
}

func TestEnvironmentCompletesTheURL(t *testing.T) {
	d := path(t)
	c := d.Conn.Config()
	for name, value := range map[string]string{
		"PGHOST": c.Host, "PGPORT": strconv.Itoa(int(c.Port)), "PGUSER": c.User, "PGPASSWORD": c.Password, "PGDATABASE": c.Database,
	} {
		t.Setenv(name, value)
	}
	g, err := postgres.Open(t.Context(), "postgresql://?table="+d.Name+".edges", "")
	if err != nil {
		t.Fatal(err)
	}
	defer g.Close()
	wantNeighbors(t, g, "2", "1", "3")
}

// ownServer returns a function that runs .ci/postgres for a server of the test's own, and returns what it prints.
func ownServer(t *testing.T) (control func(verb string) string) {
	if testing.Short() {
		t.Skip("it starts a server of its own")
	}
	pgtest.Server(t)
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); found == nil && os.Getenv("NEARSIGHT_POSTGRES_BIN") == "" {
		t.Skip("this test starts a server of its own, from Debian's package or NEARSIGHT_POSTGRES_BIN")
	}
	t.Parallel()
	// The server's user cannot enter t.TempDir.
	dir := filepath.Join(os.TempDir(), "nearsight-postgres-"+rand.Text())
	control = func(verb string) string {
		cmd := exec.Command("../../.ci/postgres", verb)
		cmd.Env = append(os.Environ(), "NEARSIGHT_POSTGRES_DIR="+dir)
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf(".ci/postgres %s: %v", verb, err)
		}
		return strings.TrimSpace(string(out))
	}
	t.Cleanup(func() { control("stop") })
	return control
}

func TestStandby(t *testing.T) {
	control := ownServer(t)
	d := newDatabaseOn(t, control("start"))
	d.store("bigint", []string{"1", "2"}, []string{"2", "3"})
	d.Exec("ALTER SYSTEM SET max_standby_streaming_delay = 0") // The standby copies this.
	d.connectTo(control("standby"))
	g := d.open("table=edges&target_session_attrs=standby", "")
	wantNeighbors(t, d.open("table=edges", g.Snapshot()), "2", "1", "3")
	wantWholeAsLocal(t, d.url("table=edges"))

	d.Exec("DELETE FROM edges WHERE src = 1")
	d.Exec("VACUUM (TRUNCATE off) edges")
	d.Exec("CREATE TABLE flushed ()") // A commit sends the log.
	var err error
	eventually(t, "the standby cancels the snapshot", func() bool {
		var got []string
		if got, err = neighbors(t.Context(), g, "2"); err == nil && len(got) != 2 {
			t.Fatalf("the snapshot lost an edge: %q", got)
		}
		return errors.Is(err, lca.ErrSnapshotExpired)
	})
	wantFault(t, err, lca.ErrSnapshotExpired, "hot_standby_feedback")
}

func TestRestartAndShutdown(t *testing.T) {
	control := ownServer(t)
	d := newDatabaseOn(t, control("start"))
	d.store("bigint", []string{"1"}, []string{"2"})
	config := lca.Config{Graph: d.url("table=edges")}
	before := mustOpen(t, config)

	control("restart")
	after := d.open("table=edges", "")
	wantNeighbors(t, after, "2", "1")
	_, err := before.MIS(t.Context(), []lca.Vertex{2})
	wantFault(t, err, lca.ErrSnapshotExpired, "")
	_, err = postgres.Open(t.Context(), config.Graph, before.Snapshot())
	wantFault(t, err, lca.ErrSnapshotExpired, "")

	control("stop")
	_, err = after.Neighbors(t.Context(), []lca.Vertex{2})
	wantFault(t, err, lca.ErrUnavailable, "")
	config.Timeout = 300 * time.Millisecond
	_, err = openSession(t, config)
	wantFault(t, err, lca.ErrUnavailable, "")
	if password, _ := d.server.User.Password(); err != nil && strings.Contains(err.Error(), password) {
		t.Error("the password shows in the error")
	}
}

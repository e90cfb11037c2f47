package pgsync_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/lca"
)

func get(h *syncer.Health, path string) (int, string) {
	reply := httptest.NewRecorder()
	h.Handler().ServeHTTP(reply, httptest.NewRequest(http.MethodGet, path, nil))
	return reply.Code, reply.Body.String()
}

// await waits until the follower says that it is stuck for a reason, or "stuck\tno".
func await(t *testing.T, h *syncer.Health, code int, words string) {
	t.Helper()
	for start := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		got, body := get(h, "/readyz")
		if got == code && contains(body, words) {
			return
		} else if time.Since(start) > time.Minute {
			t.Fatalf("/readyz gives %d and %q, want %d and %q", got, body, code, words)
		}
	}
}

func TestFollowerReportsWaitsAndRetries(t *testing.T) {
	t.Parallel()
	d := newOwnDatabase(t, "table=edges&weight=w", ring)
	const reconnect = "; SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
	readOnly := "ALTER DATABASE " + d.Conn.Config().Database + " SET default_transaction_read_only = "
	d.installed().Close()
	d.Exec("INSERT INTO edges VALUES (25, 60, NULL)") // Even its first run fails.
	s, watcher := d.sync("pairs", lca.NewQuery(lca.Match)), d.sync("pairs", lca.Query{})
	s.Health = syncer.NewHealth()
	d.follow(s)
	await(t, s.Health, http.StatusServiceUnavailable, "has no weight")
	if status, err := watcher.Status(t.Context()); err != nil || !contains(status.Stuck, "has no weight") || status.Lag == 0 || status.LastRun.IsZero() {
		t.Errorf("the status is %+v, %v", status, err)
	}
	watcher.Close()
	if _, metrics := get(s.Health, "/metrics"); !contains(metrics, "nearsight_sync_stuck 1", "nearsight_sync_lag_seconds") {
		t.Errorf("the metrics are %s", metrics)
	}
	for _, step := range []struct{ fault, words, remedy string }{
		{"", "has no weight", "UPDATE edges SET w = 100 WHERE w IS NULL"},
		{"ALTER TABLE edges RENAME TO gone", "no table", "ALTER TABLE gone RENAME TO edges"},
		{readOnly + "on; INSERT INTO edges VALUES (5, 50)" + reconnect, "read-only", readOnly + "off"},
	} {
		d.Exec(step.fault)
		await(t, s.Health, http.StatusServiceUnavailable, step.words)
		d.Exec(step.remedy)
		await(t, s.Health, http.StatusOK, "stuck\tno")
		d.check(d.sync("pairs", lca.NewQuery(lca.Match)))
	}
	if status, err := watcher.Status(t.Context()); err != nil || status.Stuck != "" || status.Lag != 0 {
		t.Errorf("the status is %+v, %v", status, err)
	}
}

func TestFollowerEndsAtASlipInTheCommand(t *testing.T) {
	d := newRing(t)
	d.installed()
	wantError(t, d.sync("pairs", lca.NewQuery(lca.MIS)).Follow(t.Context()), syncer.ErrRefused, "problem")
	d.graph = d.URL("table=egdes")
	wantError(t, d.sync("others", lca.NewQuery(lca.MIS)).Follow(t.Context()), lca.ErrBadGraph, "no table")
}

func TestFollowerWithoutALogRepeatsAComparison(t *testing.T) {
	d := newDatabase(t, "table=near&weight=w", nearRecords)
	s := d.sync("pairs", lca.NewQuery(lca.Cluster))
	s.Interval = 10 * time.Millisecond
	runs := d.follow(s)
	<-runs
	d.Exec("DELETE FROM records WHERE id = 'r1'")
	<-runs
	d.check(d.sync("pairs", lca.NewQuery(lca.Cluster)))
}

func TestChangesOutlastAFailedReport(t *testing.T) {
	d := newRing(t)
	s := d.sync("pairs", lca.NewQuery(lca.Match))
	s.Install, s.Report = true, func([]syncer.Change) error { return io.ErrClosedPipe }
	wantError(t, s.Follow(t.Context()), syncer.ErrUndelivered, "the next run")
	d.Exec("INSERT INTO edges VALUES (5, 50)")
	s, reported := d.sync("pairs", s.Query), map[string]string{}
	s.Report = replay(t, reported)
	d.once(s)
	if d.once(s); len(reported) != 41 {
		t.Errorf("%d vertices were reported, want 41", len(reported))
	}
}

func TestStalledConsumerIsReported(t *testing.T) {
	d := newRing(t)
	s, resume, ended := d.installed(), make(chan struct{}), make(chan error)
	s.Health, s.StallLimit, s.Report = syncer.NewHealth(), time.Millisecond, func([]syncer.Change) error { <-resume; return nil }
	d.Exec("INSERT INTO edges VALUES (5, 50)")
	go func() { ended <- s.Once(t.Context()) }()
	const stuck = "SELECT count(*) FROM pairs_nearsight WHERE kind = 'stuck' AND body LIKE 'nothing is reading%'"
	await(t, s.Health, http.StatusServiceUnavailable, "nothing is reading")
	d.eventually(stuck, "1")
	close(resume)
	must(t, <-ended)
	d.Want(stuck, "0")
}

// Each partner along the chain changes, and a search would find them one round trip at a time.
func TestLongChainEndsInAFullComparison(t *testing.T) {
	d := newDatabase(t, "table=edges&weight=w", `CREATE TABLE edges AS SELECT i src, i + 1 dst, i w FROM generate_series(1, 3000) i;
		CREATE INDEX ON edges (src); CREATE INDEX ON edges (dst); ANALYZE edges`)
	s := d.installed()
	d.Exec("INSERT INTO edges VALUES (3001, 3002, 3001)")
	s.Done = func(run *syncer.Run) {
		if !run.Full {
			t.Error("the search went on to the end")
		}
	}
	d.once(s)
}

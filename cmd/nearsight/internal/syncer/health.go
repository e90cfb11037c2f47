package syncer

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Status says how current a solution is.
type Status struct {
	// Lag is how long, at most, an edit has been waiting to reach the solution.
	Lag float64 `json:"lag_seconds"`
	// LastRun is when the last run that succeeded began.
	LastRun time.Time `json:"last_run,omitzero"`
	// Stuck is why the last run failed, or is empty if it did not.
	Stuck string `json:"stuck,omitempty"`
}

// String returns a line for each field, with a tab after its name.
func (s Status) String() string {
	lastRun := "never"
	if !s.LastRun.IsZero() {
		lastRun = s.LastRun.UTC().Format(time.RFC3339)
	}
	return fmt.Sprintf("lag_seconds\t%.3f\nlast_run\t%s\nstuck\t%s\n", s.Lag, lastRun, cmp.Or(s.Stuck, "no"))
}

// Health is a follower's own view of its [Status]. It is safe for concurrent use. A nil one records nothing.
type Health struct {
	mu sync.Mutex
	// asOf is a time before which every edit is stored. Until ready is set, it is when the follower began.
	asOf   time.Time
	ready  bool
	status Status

	runs    prometheus.Histogram
	written prometheus.Counter
}

// NewHealth returns the health of a follower that starts now.
func NewHealth() *Health {
	return &Health{
		asOf:    time.Now(),
		runs:    prometheus.NewHistogram(prometheus.HistogramOpts{Name: "nearsight_sync_run_seconds", Help: "How long runs took."}),
		written: prometheus.NewCounter(prometheus.CounterOpts{Name: "nearsight_sync_written_total", Help: "Answers written or removed."}),
	}
}

func (h *Health) update(change func()) {
	if h != nil {
		h.mu.Lock()
		defer h.mu.Unlock()
		change()
	}
}

func (h *Health) current(asOf time.Time) {
	h.update(func() { h.asOf, h.ready, h.status.Stuck = asOf, true, "" })
}

func (h *Health) stuck(err error) { h.update(func() { h.status.Stuck = err.Error() }) }

func (h *Health) ran(run *Run) {
	h.update(func() {
		h.status.LastRun = run.Started
		h.runs.Observe(time.Since(run.Started).Seconds())
		h.written.Add(float64(run.Written))
	})
}

func (h *Health) read() (status Status, ready bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.status.Lag = time.Since(h.asOf).Seconds()
	return h.status, h.ready && h.status.Stuck == ""
}

// Handler serves /healthz, /readyz and /metrics. Only /readyz fails while the follower is stuck, since
// a restart would not help it.
func (h *Health) Handler() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(h.runs, h.written)
	gauge := func(name, help string, value func(Status) float64) {
		registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "nearsight_sync_" + name, Help: help}, func() float64 {
			status, _ := h.read()
			return value(status)
		}))
	}
	gauge("lag_seconds", "How long, at most, an edit has been waiting.", func(s Status) float64 { return s.Lag })
	gauge("last_run_timestamp_seconds", "When the last good run began.", func(s Status) float64 { return float64(max(0, s.LastRun.Unix())) })
	gauge("stuck", "1 while runs fail. /healthz says why.", func(s Status) float64 { return float64(min(1, len(s.Stuck))) })

	check := func(w http.ResponseWriter, r *http.Request) {
		status, ready := h.read()
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		if r.URL.Path == "/readyz" && !ready {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		_, _ = io.WriteString(w, status.String()) // The client may have gone.
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", check)
	mux.HandleFunc("GET /readyz", check)
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	return mux
}

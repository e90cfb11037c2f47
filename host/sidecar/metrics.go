package sidecar

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/nearsight/nearsight/host/sidecar/internal/sessions"
	"github.com/nearsight/nearsight/lca"
)

// otherRoute stands for every route that the service does not know, so that callers cannot add labels.
const otherRoute = "other"

// maxScrapes bounds the requests for the metrics, which no other limit counts.
const maxScrapes = 16

type metrics struct {
	handler    http.Handler
	requests   *prometheus.CounterVec
	seconds    *prometheus.HistogramVec
	inProgress prometheus.Gauge
	answers    prometheus.Counter
}

func (s *service) newMetrics(provider lca.LCAProvider) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(registry)
	var work workCollector
	countSessions := func(use string, table *sessions.Table) {
		work = append(work, table)
		add.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "nearsight_sessions", Help: "Open sessions.", ConstLabels: prometheus.Labels{"use": use},
		}, func() float64 { return float64(table.Len()) })
	}
	if s.graph != nil {
		countSessions("api", s.graph.table)
	}
	if s.alpha != nil {
		countSessions("dql", s.alpha.table)
	}
	registry.MustRegister(work)
	if plugin, is := provider.(PluginProcess); is {
		registerPlugin(registry, plugin)
	}
	return &metrics{
		handler: promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes}),
		requests: add.NewCounterVec(prometheus.CounterOpts{
			Name: "nearsight_requests_total", Help: "Finished requests, by route and gRPC code.",
		}, []string{"route", "code"}),
		seconds: add.NewHistogramVec(prometheus.HistogramOpts{
			Name: "nearsight_request_duration_seconds", Help: "Time taken by a request.", Buckets: prometheus.ExponentialBuckets(0.001, 3, 11),
		}, []string{"route"}),
		inProgress: add.NewGauge(prometheus.GaugeOpts{Name: "nearsight_requests_in_progress", Help: "Requests being served."}),
		answers:    add.NewCounter(prometheus.CounterOpts{Name: "nearsight_answers_total", Help: "Questions answered, one for each vertex."}),
	}
}

// record counts a finished request. It logs no message, since that may quote the caller's data.
func (s *service) record(route, code string, start time.Time) {
	elapsed := time.Since(start)
	s.metrics.requests.WithLabelValues(route, code).Inc()
	s.metrics.seconds.WithLabelValues(route).Observe(elapsed.Seconds())
	if s.Logger.IsDebug() {
		s.Logger.Debug("request", "route", route, "code", code, "elapsed", elapsed)
	}
}

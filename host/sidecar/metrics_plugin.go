package sidecar

import (
	"context"
	"errors"
	"runtime"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/nearsight/nearsight/host/sidecar/internal/sessions"
)

// PluginProcess is a provider that answers in another process, as host.Provider does. Given one,
// [Serve] adds that process to its metrics.
type PluginProcess interface {
	// PID returns the id of the process, or zero while none runs.
	PID() int
	// Restarts returns how many times the process has been replaced.
	Restarts() uint64
}

func registerPlugin(registry *prometheus.Registry, plugin PluginProcess) {
	registry.MustRegister(prometheus.NewCounterFunc(prometheus.CounterOpts{
		Name: "nearsight_plugin_restarts_total", Help: "Plugins started in place of a dead one.",
	}, func() float64 { return float64(plugin.Restarts()) }))
	if runtime.GOOS != "linux" { // Elsewhere the collector describes this process, whatever id it is given.
		return
	}
	registry.MustRegister(collectors.NewProcessCollector(collectors.ProcessCollectorOpts{
		Namespace: "nearsight_plugin",
		PidFn: func() (int, error) {
			if pid := plugin.PID(); pid != 0 {
				return pid, nil
			}
			return 0, errors.New("no plugin runs")
		},
	}))
}

// workCollector reports the work of the sessions in some tables.
type workCollector []*sessions.Table

var (
	listsRead  = prometheus.NewDesc("nearsight_lists_read_total", "Neighbour lists read from the graph.", nil, nil)
	roundTrips = prometheus.NewDesc("nearsight_round_trips_total", "Requests to the database.", nil, nil)
	cacheHits  = prometheus.NewDesc("nearsight_cache_hits_total", "Lists and results that were found in the cache.", nil, nil)
	bulkReads  = prometheus.NewDesc("nearsight_bulk_reads_total", "Times that a whole graph was read.", nil, nil)
)

func (c workCollector) Describe(out chan<- *prometheus.Desc) { prometheus.DescribeByCollect(c, out) }

func (c workCollector) Collect(out chan<- prometheus.Metric) {
	totals := map[*prometheus.Desc]uint64{}
	for _, table := range c {
		work := table.Work(context.Background())
		totals[listsRead] += work.ListsRead
		totals[roundTrips] += work.RoundTrips
		totals[cacheHits] += work.CacheHits
		totals[bulkReads] += work.BulkReads
	}
	for name, total := range totals {
		out <- prometheus.MustNewConstMetric(name, prometheus.CounterValue, float64(total))
	}
}

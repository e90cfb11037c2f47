package main

import "os"

// service runs benchmarks of host/sidecar's, which also check the answers.
func service(r *run) {
	const load, index = "BenchmarkMixedLoad", "BenchmarkIndexBesideABusyService"
	metrics, reason := func(string, string) float64 { return 0 }, "NEARSIGHT_TEST_POSTGRES is not set"
	if os.Getenv("NEARSIGHT_TEST_POSTGRES") != "" {
		metrics, reason = r.goTest("./host/sidecar", "("+load+"|"+index+")", "1x", false)
	}
	for _, strategy := range []string{"auto", "local"} {
		r.recordUnless(reason, "Mixed load, `"+strategy+"`: the plugin's peak memory over the cache plus the work memory",
			metrics(load+"/"+strategy, "peak/bounds"), atMost(1.5))
	}
	r.recordUnless(reason, "`CREATE INDEX CONCURRENTLY` beside a busy service: its wait over the documented bound",
		metrics(index, "wait/bound"), atMost(1))
}

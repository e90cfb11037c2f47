package main

import "os"

// service runs benchmarks of host/sidecar's, which also check the answers.
func service(r *run) {
	const load, index, fresh = "BenchmarkMixedLoad", "BenchmarkIndexBesideABusyService", "BenchmarkFresh"
	metrics, reason := func(string, string) float64 { return 0 }, "NEARSIGHT_TEST_POSTGRES is not set"
	if os.Getenv("NEARSIGHT_TEST_POSTGRES") != "" {
		metrics, reason = r.goTest("./host/sidecar", "("+load+"|"+index+"|"+fresh+")", "1x", false)
	}
	for _, strategy := range []string{"auto", "local"} {
		r.recordUnless(reason, "Mixed load, `"+strategy+"`: the plugin's peak memory over the cache plus the work memory",
			metrics(load+"/"+strategy, "peak/bounds"), atMost(1.5))
	}
	r.recordUnless(reason, "`CREATE INDEX CONCURRENTLY` beside a busy service: its wait over the documented bound",
		metrics(index, "wait/bound"), atMost(1))
	for _, rate := range []string{"0", "100"} {
		name, under := fresh+"/commits="+rate, "At "+rate+" commits a second, "
		r.recordUnless(reason, under+"a cold question's CPU as a multiple of an indexed `SELECT`'s", metrics(name, "ask/select"), atMost(15))
		r.recordUnless(reason, under+"its CPU with an edit as a multiple of that without", metrics(name, "with/ask"), atMost(2))
	}
}

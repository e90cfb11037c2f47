package main

// dgraphAll runs a benchmark of the adapter's, which owns the read-out.
func dgraphAll(r *run) {
	const name = "BenchmarkMatchAll"
	metrics, reason := r.goTest("./adapters/dgraph", name, "1x", true)
	r.recordUnless(reason, "`match --all` on Dgraph, 1,000,000 vertices: time as a multiple of reading the graph out",
		metrics(name, "all/read-out"), atMost(1.5))
}

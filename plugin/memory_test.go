package plugin

import (
	"math"
	"runtime"
	"runtime/debug"
	"testing"
	"time"
)

func TestMemoryLimit(t *testing.T) {
	const planned, graphSize = 64 << 20, 128 << 20
	limit := func() int64 { return debug.SetMemoryLimit(-1) }
	await := func(what string, holds func() bool) {
		for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(time.Millisecond) {
			if runtime.GC(); time.Now().After(deadline) {
				t.Fatalf("%s, the limit is %d", what, limit())
			}
		}
	}
	if limit() != math.MaxInt64 {
		t.Skip("this process has a limit already")
	}

	t.Setenv("GOMEMLIMIT", "off")
	if limitMemory(planned/2, planned/2); limit() != math.MaxInt64 {
		t.Fatalf("the user's GOMEMLIMIT became %d", limit())
	}
	t.Setenv("GOMEMLIMIT", "")
	limitMemory(planned/2, planned/2)
	await("with little in use", func() bool { return limit() == planned })
	graph := make([]byte, graphSize)
	await("with a large graph", func() bool { return limit() > graphSize*5/4 && limit() < graphSize*3/2 })
	runtime.KeepAlive(graph)
	await("once the graph has gone", func() bool { return limit() == planned })
}

package plugin

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strconv"
)

func sizeFromEnv(name string, unset int64) (int64, error) {
	text := os.Getenv(name)
	if text == "" {
		return unset, nil
	}
	size, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%s is %q; set it to a number of bytes", name, text)
	}
	return size, nil
}

// minHeadroom is the least garbage that may gather between two collections.
const minHeadroom = 16 << 20

// limitMemory has the garbage collector keep the process within the cache and the work memory, unless
// the user or the program has set a limit of its own.
//
// A graph loaded from a file counts against neither, and under a limit below what is live the collector
// would run without pause. So after each collection the limit is set again, to leave some headroom.
func limitMemory(cacheSize, workMemory int64) {
	if os.Getenv("GOMEMLIMIT") != "" || debug.SetMemoryLimit(-1) != math.MaxInt64 {
		return
	}
	const most = math.MaxInt64 / 2
	planned := min(max(cacheSize, 0), most) + min(max(workMemory, 0), most)
	var adjust func(struct{})
	adjust = func(struct{}) {
		live, overhead := memoryInUse()
		debug.SetMemoryLimit(max(planned, live+overhead+max(live/4, minHeadroom)))
		// The next collection frees this object. It holds a pointer, so that it is allocated alone.
		runtime.AddCleanup(new(*byte), adjust, struct{}{})
	}
	adjust(struct{}{})
}

// memoryInUse returns the bytes that the last collection found live, and those that the limit also
// counts but no collection frees: stacks, the runtime's tables and the gaps between objects.
func memoryInUse() (live, overhead int64) {
	samples := []metrics.Sample{
		{Name: "/gc/heap/live:bytes"},
		{Name: "/memory/classes/total:bytes"},
		{Name: "/memory/classes/heap/objects:bytes"},
		{Name: "/memory/classes/heap/free:bytes"},
		{Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(samples)
	bytes := func(i int) int64 { return int64(samples[i].Value.Uint64()) }
	return bytes(0), bytes(1) - bytes(2) - bytes(3) - bytes(4)
}

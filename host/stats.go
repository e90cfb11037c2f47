package host

import (
	"reflect"
	"sync"

	"github.com/nearsight/nearsight/lca"
)

// statsTotal adds up a session's work over the plugins that have served it, each of which counts from
// zero. Reports arrive in any order, even after the next plugin's.
type statsTotal struct {
	mu  sync.Mutex
	sum lca.Stats
}

// record takes the latest counts of the session in one plugin.
func (t *statsTotal) record(l *link, stats lca.Stats) {
	t.mu.Lock()
	defer t.mu.Unlock()
	// Every field of the stats is a count.
	sum, seen, latest := reflect.ValueOf(&t.sum).Elem(), reflect.ValueOf(&l.counted).Elem(), reflect.ValueOf(stats)
	for i := range latest.NumField() {
		if count, before := latest.Field(i).Uint(), seen.Field(i).Uint(); count > before {
			sum.Field(i).SetUint(sum.Field(i).Uint() + count - before)
			seen.Field(i).SetUint(count)
		}
	}
}

func (t *statsTotal) total() lca.Stats {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.sum
}

package dgraphsync

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

func TestFullSyncReadsTheGraphOnce(t *testing.T) {
	const n = 200
	for _, keyed := range []bool{false, true} {
		w := newWorld(t, dgraphtest.Start(t, dgraphtest.Config{}).Database(t), n, n)
		if keyed {
			key := w.Predicate(t, "string @index(exact)")
			for _, uid := range w.uids {
				w.Set(t, dgraphtest.Value(uid, key, fmt.Sprint("k", uid)))
			}
			w.url += "&key=" + key
		}
		job := w.job(lca.Query{Problem: lca.Match})
		w.Double.TakeCalls()
		w.sync(job)
		lists := 0
		for _, call := range w.Double.TakeCalls() {
			if strings.Contains(call.Request.GetQuery(), "<"+w.edge+">") {
				lists += strings.Count(call.Request.GetVars()["$u"], "0x")
			}
		}
		// A few lists are read again, to see that the predicate has not vanished.
		if lists < n || lists > n+10 {
			t.Errorf("with a key %t: sync read %d lists of %d vertices", keyed, lists, n)
		}
		w.isFresh(job)
	}
}

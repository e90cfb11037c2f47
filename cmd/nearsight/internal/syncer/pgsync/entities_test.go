package pgsync_test

import (
	"testing"
	"time"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/lca"
)

func TestEntitiesAreStable(t *testing.T) {
	d := newDatabase(t, "table=edges&weight=w", `CREATE TABLE edges (src int, dst int, w float8);
		INSERT INTO edges VALUES (1, 2, 9), (2, 3, 9), (3, 4, 9), (5, 6, 9)`)
	s := d.sync("clusters", lca.NewQuery(lca.Cluster, lca.Single, lca.Cut(5)))
	s.Install, s.Events = true, true
	d.once(s)
	step := func(sql, entities, events string) {
		t.Helper()
		seen := d.Value("SELECT max(seq) FROM clusters_events")
		d.Exec(sql)
		d.once(s)
		d.checkEvents("clusters")
		d.Want("SELECT string_agg(vertex || ':' || entity, ' ' ORDER BY vertex) FROM clusters", entities)
		d.Want("SELECT string_agg(concat_ws(' ', kind, entity, other), ', ' ORDER BY seq) FROM clusters_events WHERE kind <> 'answer' AND seq > "+seen, events)
	}
	step("DELETE FROM edges WHERE src = 1", "2:1 3:1 4:1 5:2 6:2", "NULL")
	step("INSERT INTO edges VALUES (0, 6, 9), (7, 8, 9)", "0:2 2:1 3:1 4:1 5:2 6:2 7:3 8:3", "created 3")
	step("INSERT INTO edges VALUES (4, 5, 6)", "0:1 2:1 3:1 4:1 5:1 6:1 7:3 8:3", "merged 2 1")
	s.All = true
	step("", "0:1 2:1 3:1 4:1 5:1 6:1 7:3 8:3", "NULL")
	s.Rebuild, s.Query = true, lca.NewQuery(lca.Cluster, lca.Single, lca.Cut(7))
	step("", "0:1 2:4 3:4 4:4 5:1 6:1 7:3 8:3", "split 4 1")
	step("DELETE FROM edges WHERE src = 7", "0:1 2:4 3:4 4:4 5:1 6:1", "retired 3")
	step("DELETE FROM clusters WHERE vertex IN (0, 2)", "0:1 2:4 3:4 4:4 5:1 6:1", "reset, created 1, created 4")
	step("DROP TABLE clusters", "0:5 2:6 3:6 4:6 5:5 6:5", "reset, created 5, created 6")

	s.Query = lca.NewQuery(lca.Cluster, lca.Single, lca.Cut(8))
	wantError(t, s.Once(t.Context()), syncer.ErrRefused, `cut "7"`)
}

func TestEventsGoOnUnaskedAndExpire(t *testing.T) {
	d := newRing(t)
	d.Exec("CREATE TABLE pairs_events (mine int)")
	s := d.installed()
	s.Events = true
	wantError(t, s.Once(t.Context()), syncer.ErrRefused, "not a table of events")
	d.Exec("DROP TABLE pairs_events")
	s.EventsAge = time.Hour
	d.once(s)

	s = d.sync("pairs", s.Query)
	d.Exec("INSERT INTO edges VALUES (50, 51)")
	d.once(s)
	d.checkEvents("pairs")
	d.Exec("UPDATE pairs_events SET at = at - interval '2 hours' WHERE seq <= 41")
	d.once(s)
	d.Want("SELECT array_agg(seq ORDER BY seq) FROM pairs_events", "{42,43}")
	d.Exec("UPDATE pairs_events SET at = at - interval '2 hours'")
	d.once(s)
	d.Want("SELECT array_agg(seq) FROM pairs_events", "{43}")
}

func TestEntitiesOutlastAnotherTypeOfID(t *testing.T) {
	d := newDatabase(t, "table=edges&weight=w", "CREATE TABLE edges (src int, dst int, w int); INSERT INTO edges VALUES (9, 10, 2), (10, 11, 2)")
	s := d.sync("clusters", lca.NewQuery(lca.Cluster, lca.Single, lca.Cut(1)))
	s.Events = true
	d.once(s)
	d.Exec("INSERT INTO edges VALUES (1, 2, 2)")
	d.once(s)
	for _, idType := range []string{"bigint", "text"} {
		d.Exec("ALTER TABLE edges ALTER src TYPE " + idType + ", ALTER dst TYPE " + idType)
		s.Rebuild = true
		d.once(s)
		d.Want("SELECT array_agg(entity ORDER BY vertex::int) FROM clusters", "{2,2,1,1,1}")
		d.checkEvents("clusters")
	}
}

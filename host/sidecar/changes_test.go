package sidecar_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/nearsight/nearsight/host/sidecar/internal/sidecarpb"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
)

func TestChangesSinceAnOlderSnapshot(t *testing.T) {
	config := couplesConfig(t)
	config.Refresh, config.Limits.Batch = 10*time.Millisecond, 3
	r := start(t, config)
	current := func() string { return must(r.Info(t.Context(), &sidecarpb.InfoRequest{})).GetSnapshot() }
	before := current()
	writeGraph(t, config.Session.Graph, "ann bob\ncat fay\neve eve\n")
	eventually(t, "the service moved on", func() bool { return current() != before })

	got := must(r.Changes(t.Context(), &sidecarpb.ChangesRequest{BeforeSnapshot: before, Query: &wirepb.Query{Problem: "match"}, Touched: []string{"cat"}}))
	if len(got.GetChanges()) != 3 || got.GetSnapshot() != current() || got.GetBeforeSnapshot() != before || got.GetSeed() != 5 {
		t.Errorf("got %v", got)
	}
	const match = `"query":{"problem":"match"},`
	for _, c := range []struct {
		fields string
		status int
		want   string
	}{
		{match + `"touched":["cat"]`, 200, `{"vertex":"cat","old":{"vertex":"cat","partner":"dan"},"new":{"vertex":"cat","partner":"fay"}}`},
		{match + `"all":true`, 200, `{"vertex":"dan","old":{"vertex":"dan","partner":"cat"}}`},
		{`"query":{"problem":"cover"},"touched":["dan","fay"]`, 200, `{"vertex":"fay","new":{"vertex":"fay","member":true}}`},
		{match + `"all":true,"snapshot":"` + before + `"`, 200, `"changes":[]`},
		{match + `"touched":["zed"],"ignore_unknown":true`, 200, `"changes":[]`},
		{match + `"touched":["zed"]`, 404, `UNKNOWN_VERTEX`},
		{match + `"touched":["cat"],"all":true`, 400, `either`},
		{match + `"touched":[]`, 400, `either`},
		{match + `"touched":["ann","bob","cat","dan"]`, 413, `4 vertices`},
		{`"query":{"problem":"members"},"all":true`, 413, `members of clusters`},
		{`"query":{"problem":"mis","algorithm":"weak"},"touched":["cat"]`, 501, "`all`"},
	} {
		r.post("/v1/changes", fmt.Sprintf(`{"before_snapshot":%q,%s}`, before, c.fields)).expect(t, c.status, c.want)
	}
	r.post("/v1/changes", `{`+match+`"all":true}`).expect(t, 400, "before_snapshot")
	r.post("/v1/changes", `{`+match+`"all":true,"before_snapshot":"graph-00"}`).expect(t, 410, "SNAPSHOT_EXPIRED")
}

package dgraph_test

import (
	"context"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

func TestRecordedReplies(t *testing.T) {
	recordings := dgraphtest.ReadRecordings(t, "lists")
	recorded := map[string]dgraphtest.Recording{}
	for _, c := range recordings.Cases {
		recorded[c.Name] = c
	}
	replay := func(name string) dgraphtest.Hook {
		c := recorded[name]
		if c.Error != nil {
			return failWith(status.Error(codes.Code(c.Error.Code), c.Error.Message))
		}
		return replyWith(string(c.Response))
	}
	db := startPath(t, dgraphtest.Config{})

	// The recorded schema opens the graph, and the double answers the rest of the opening.
	db.Double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
		if strings.HasPrefix(call.Request.GetQuery(), "schema") {
			return &dgraphpb.Response{Json: recorded["schema"].Response, Txn: &dgraphpb.TxnContext{StartTs: 1}}, nil
		}
		return nil, nil
	})
	g := open(t, db, "", "edge=link")

	db.Double.SetHook(replay("neighbours_variable_all_vertices"))
	db.Double.TakeCalls()
	degrees, err := g.Degrees(t.Context(), []lca.Vertex{11, 1, 2, 3, 4, 5, 6, 7, 8, 9})
	if want := []int{1, 3, 2, 4, 2, 2, 2, 2, 1, 1}; err != nil || !slices.Equal(degrees, want) {
		t.Errorf("got the degrees %v, %v, want %v", degrees, err, want)
	}
	if got, want := db.Double.TakeCalls()[0].Request.GetQuery(), recorded["neighbours_variable_all_vertices"].Query; got != want {
		t.Errorf("sent %q, not the recorded %q", got, want)
	}
	wantList(t, g, 3, 1, 2, 4, 11)
	wantError(t, neighborsError(t, g, 1, 10), lca.ErrUnknownVertex, "0xa")

	db.Double.SetHook(replay("old_start_ts_after_mutation"))
	wantList(t, g, 1, 2, 3, 9)
	for name, sentinel := range map[string]error{
		"old_start_ts_after_rollup_errors": lca.ErrSnapshotExpired,
		"reverse_without_directive":        lca.ErrSnapshotExpired,
		"future_start_ts_blocks":           lca.ErrUnavailable,
		"syntax_error":                     lca.ErrBadGraph,
		"unknown_and_scalar_predicates":    lca.ErrInconsistent,
		"start_ts_before_the_data":         lca.ErrInconsistent,
	} {
		db.Double.SetHook(replay(name))
		wantError(t, neighborsError(t, g, 1), sentinel)
	}
}

func TestRecordedScores(t *testing.T) {
	recordings := dgraphtest.ReadRecordings(t, "scores")
	db := dgraphtest.Start(t, dgraphtest.Config{Version: "v25.4.0"}).Database(t) // whose floats need no second request
	db.Alter(t, &dgraphpb.Operation{Schema: strings.Join(recordings.Fixture.Schema, "\n")})
	// The double holds no data, and gives the recorded reply only to the recorded query.
	db.Double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
		for _, c := range recordings.Cases {
			if c.Query == call.Request.GetQuery() && c.Vars != nil {
				return &dgraphpb.Response{Json: c.Response, Txn: &dgraphpb.TxnContext{StartTs: call.Request.GetStartTs()}}, nil
			}
		}
		return nil, nil
	})
	g := open(t, db, "", "trust-snapshots=true&edge=rec_similar&weight=score&default-weight=-7&priority=rec_quality")
	wantScores(t, g, 1, "[9 0 0.123456789 -7] [1e+21 -2 -Inf -Inf]", 2, 3, 4, 5)
	wantScores(t, g, 3, "[0 9.007199254740992e+15 -1000] [0.123457 -Inf -Inf]", 1, 4, 5)
	wantError(t, neighborsError(t, g, 4), lca.ErrBadGraph, "from 0x4 to 0x4", `"true"`)
	wantScores(t, open(t, db, "", "trust-snapshots=true&edge=rec_both&symmetric=true&weight=score"), 1, "[4.5] []", 2)
}

func TestRecordedBytes(t *testing.T) {
	raw := dgraphtest.ReadRecordings(t, "lists").Raw
	unmarshal := func(text string, message proto.Message) {
		data, err := hex.DecodeString(text)
		if err != nil || proto.Unmarshal(data, message) != nil {
			t.Fatalf("cannot decode %s", text)
		}
	}
	var request dgraphpb.Request
	var response dgraphpb.Response
	unmarshal(raw.Request, &request)
	unmarshal(raw.Response, &response)

	db := startPath(t, dgraphtest.Config{})
	for range request.GetStartTs() {
		db.Set(t, edge(1, "link", 2))
	}
	g := open(t, db, fmt.Sprint(request.GetStartTs()), "edge=link")
	db.Double.TakeCalls()
	db.Double.SetHook(func(context.Context, dgraphtest.Call) (proto.Message, error) { return &response, nil })
	lists, err := g.Neighbors(t.Context(), []lca.Vertex{5, 1})
	if want := "[[5 6 4 5] [2 3 2 9]]"; err != nil || fmt.Sprint(lists) != want {
		t.Errorf("got %v, %v, want %v", lists, err, want)
	}
	request.BestEffort = true
	if sent := db.Double.TakeCalls()[0].Request; !proto.Equal(sent, &request) {
		t.Errorf("sent %v, want %v", sent, &request)
	}
}

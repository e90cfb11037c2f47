package dgraphtest

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
)

func TestDoubleRepliesAsRecorded(t *testing.T) {
	for _, name := range []string{"lists", "scores"} {
		t.Run(name, func(t *testing.T) { replay(t, ReadRecordings(t, name)) })
	}
}

func replay(t *testing.T, recordings Recordings) {
	fixture := recordings.Fixture
	double := Start(t, Config{})
	db := double.Database(t)
	db.Alter(t, &dgraphpb.Operation{Schema: strings.Join(fixture.Schema, "\n")})
	db.Set(t, fixture.Nquads...)
	double.mu.Lock()
	double.store.clock = fixture.T0 - 1
	double.mu.Unlock()

	beyondTheDouble := []string{"recurse_no_loop_drops_edges", "recurse_with_loop"}
	for _, c := range recordings.Cases {
		switch c.Name {
		case fixture.LaterMutation.Before:
			if _, err := db.Mutate(t.Context(), fixture.LaterMutation.Set, fixture.LaterMutation.Delete); err != nil {
				t.Fatal(err)
			}
		case "old_start_ts_after_rollup_errors":
			double.Rollup()
		}
		timeout := time.Minute
		if c.Error != nil && codes.Code(c.Error.Code) == codes.DeadlineExceeded {
			timeout = 50 * time.Millisecond
		}
		ctx, cancel := context.WithTimeout(t.Context(), timeout)
		request := &dgraphpb.Request{Query: c.Query, Vars: c.Vars, StartTs: c.StartTs, ReadOnly: c.ReadOnly, BestEffort: c.BestEffort}
		var response dgraphpb.Response
		err := db.Conn.Invoke(ctx, dgraphpb.QueryMethod, request, &response)
		cancel()
		switch {
		case slices.Contains(beyondTheDouble, c.Name):
			if err == nil {
				t.Errorf("%s: the double answered a query that it does not understand", c.Name)
			}
		case c.Error != nil:
			if status.Code(err) != codes.Code(c.Error.Code) {
				t.Errorf("%s: got %v, want %v", c.Name, err, c.Error)
			}
		case err != nil || string(response.GetJson()) != string(c.Response):
			t.Errorf("%s: got %s, %v, want %s", c.Name, response.GetJson(), err, c.Response)
		}
	}
}

package dgraphsync

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/base/retry"
	"github.com/nearsight/nearsight/lca"
)

// server is Dgraph as it is now. Each of its requests may be repeated.
type server struct {
	dgraphconn.Writer
	timeout time.Duration
}

// retry repeats a request while the server is unavailable or reports a conflict, until the timeout.
func (s server) retry(ctx context.Context, request func(context.Context) error) error {
	return retry.Do(ctx, s.timeout, request)
}

func (s server) query(ctx context.Context, text string, vars map[string]string, reply any) error {
	return s.retry(ctx, func(ctx context.Context) error {
		data, _, err := s.Query(ctx, dgraphconn.Pin{}, dgraphconn.Reads{}, text, vars)
		if err != nil {
			return err
		}
		return decode(data, reply)
	})
}

func decode(data []byte, reply any) error {
	if err := json.Unmarshal(data, reply); err != nil {
		return fmt.Errorf("%w: cannot read Dgraph's reply about the stored solution: %w", lca.ErrInconsistent, err)
	}
	return nil
}

func (s server) alter(ctx context.Context, operation *dgraphpb.Operation) error {
	return needsRights(s.retry(ctx, func(ctx context.Context) error { return s.Alter(ctx, operation) }))
}

func needsRights(err error) error {
	if errors.Is(err, lca.ErrDenied) && !errors.Is(err, dgraphconn.ErrNotAdmitted) {
		return fmt.Errorf("%w; sync must also read, write and alter the predicates whose names begin with `into`", err)
	}
	return err
}

// predicate is an entry of the schema.
type predicate struct {
	Name         string `json:"predicate"`
	Type         string
	List, Upsert bool
}

// schema returns those of the predicates that exist.
func (s server) schema(ctx context.Context, names ...string) (map[string]predicate, error) {
	var reply struct{ Schema []predicate }
	err := s.query(ctx, dgraphconn.SchemaQuery(names, "type list upsert"), nil, &reply)
	found := map[string]predicate{}
	for _, p := range reply.Schema {
		if slices.Contains(names, p.Name) {
			found[p.Name] = p
		}
	}
	return found, err
}

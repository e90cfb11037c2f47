package sidecar

import (
	"context"
	"net"
	"net/http"
	"runtime/debug"
	"slices"
	"time"

	"golang.org/x/net/netutil"
	"golang.org/x/sync/semaphore"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	"github.com/nearsight/nearsight/host/sidecar/internal/sidecarpb"
	"github.com/nearsight/nearsight/lca"
)

const (
	// maxCheapBatch is the most vertices in a request that counts as cheap.
	maxCheapBatch = 1000
	// minConnections and minCalls are the least bounds on the connections to a port and on open gRPC
	// calls. They grow with the limit on requests, so that callers meet that one first.
	minConnections, minCalls = 4096, 512
)

func (l Limits) costlyRequests() int { return l.Requests - l.Requests/4 }

func (l Limits) aboveRequests(least int) int { return max(least, l.Requests, 4*l.Requests) }

func (s *service) setUpAdmission() {
	s.slots = semaphore.NewWeighted(int64(s.Limits.Requests))
	s.costlySlots = semaphore.NewWeighted(int64(s.Limits.costlyRequests()))
	s.calls = semaphore.NewWeighted(int64(s.Limits.aboveRequests(minCalls)))
	s.healthCalls = semaphore.NewWeighted(int64(s.Limits.aboveRequests(minConnections)))
}

// limitConnections makes further callers wait to be accepted.
func (s *service) limitConnections(listener net.Listener) net.Listener {
	return netutil.LimitListener(listener, s.Limits.aboveRequests(minConnections))
}

// admitCall counts a gRPC call against a bound until the call's context ends.
func (s *service) admitCall(ctx context.Context, calls *semaphore.Weighted) error {
	if !calls.TryAcquire(1) {
		s.record(otherRoute, errBusy.code.String(), time.Now())
		return errBusy.withMessage("429 Too Many Requests: the sidecar has too many calls open; retry, or raise its `max-requests`").status()
	}
	context.AfterFunc(ctx, func() { calls.Release(1) })
	return nil
}

// admit runs work if there is room for another request. A panic fails only that request.
func (s *service) admit(work func() error) (err error) {
	if !s.slots.TryAcquire(1) {
		return errBusy.withMessage("429 Too Many Requests: the sidecar has %d in progress; retry, or raise its `max-requests`", s.Limits.Requests)
	}
	s.metrics.inProgress.Inc()
	defer func() {
		s.metrics.inProgress.Dec()
		s.slots.Release(1)
		switch p := recover(); p {
		case nil:
		case http.ErrAbortHandler:
			panic(p)
		default:
			s.Logger.Error("a request panicked", "panic", p, "stack", string(debug.Stack()))
			err = errInternal
		}
	}()
	return work()
}

// admitQuery refuses a costly question about n vertices if such questions have all the slots that
// they may. Without that, those that wait for the plugin's memory would keep out the cheap ones.
func (s *service) admitQuery(query lca.Query, n int) (release func(), err error) {
	if isCheap(query, n) {
		return func() {}, nil
	}
	if !s.costlySlots.TryAcquire(1) {
		return nil, errBusy.withMessage("429 Too Many Requests: the sidecar has %d costly ones in progress; retry, or raise its `max-requests`",
			s.Limits.costlyRequests())
	}
	return func() { s.costlySlots.Release(1) }, nil
}

// admitCostly is admitQuery for a DQL query, which takes one slot however many calls it has.
func (v *callerSnapshot) admitCostly(query lca.Query, n int) (err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.release == nil && !isCheap(query, n) {
		v.release, err = v.admitQuery(query, n)
	}
	return err
}

func (v *callerSnapshot) releaseCostly() {
	if v.release != nil {
		v.release()
	}
}

var cheapAlgorithms = []lca.Algorithm{"", lca.Greedy, lca.Tiered, lca.Product}

func isCheap(query lca.Query, n int) bool {
	return n <= maxCheapBatch && query.Phases == 0 && query.Epsilon == 0 && slices.Contains(cheapAlgorithms, query.Algorithm) &&
		(query.Plan == nil || slices.Contains(cheapAlgorithms, query.Plan.Algorithm))
}

// questionsIn returns about how many vertices a request of the API asks about.
func questionsIn(r queryRequest) int {
	switch r := r.(type) {
	case *sidecarpb.AskRequest:
		return len(r.GetVertices())
	case *sidecarpb.ChangesRequest:
		if r.GetAll() {
			return maxCheapBatch + 1
		}
		return len(r.GetTouched())
	case *sidecarpb.EstimateRequest:
		return maxCheapBatch + 1
	}
	return 1
}

// healthServer files all watches of unknown services under one name, since gRPC's server keeps every
// name that has been watched for as long as it runs.
type healthServer struct{ *health.Server }

func (h healthServer) Watch(r *healthpb.HealthCheckRequest, stream healthpb.Health_WatchServer) error {
	if _, err := h.Check(stream.Context(), r); err != nil {
		r.Service = "unknown"
	}
	return h.Server.Watch(r, stream)
}

// Package sidecar offers a provider's answers on the network: as an API of its own over gRPC and
// HTTP, as batch endpoints for Dgraph's GraphQL, and as functions inside the DQL queries that it
// passes on to a Dgraph Alpha. It holds no algorithm. docs/sidecar.md and docs/dql.md
// describe the protocols.
package sidecar

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	"github.com/nearsight/nearsight/host/sidecar/internal/explorer"
	"github.com/nearsight/nearsight/host/sidecar/internal/sidecarpb"
	"github.com/nearsight/nearsight/lca"
)

const (
	// checkInterval is how often readiness is checked and old sessions are closed.
	checkInterval = time.Second
	// checkTimeout lets a busy backend answer late without being called down.
	checkTimeout = 5 * time.Second
)

type service struct {
	Config
	// graph is nil if the service offers only DQL functions, and alpha unless the graph is in Dgraph.
	graph *servedGraph
	alpha *alpha

	// A request in progress holds one of slots, and a costly one also holds one of costlySlots.
	slots, costlySlots *semaphore.Weighted
	// calls and healthCalls count the open gRPC streams, whose messages are read before they get a slot.
	calls, healthCalls *semaphore.Weighted

	metrics *metrics
	health  *health.Server
	ready   atomic.Bool
	memory  explorer.Memory
}

// Serve answers callers until the context ends, lets the requests in progress finish, and returns
// nil. It returns an error if the graph cannot be opened or a listener fails. It closes the
// listeners, but not the provider.
func Serve(ctx context.Context, provider lca.LCAProvider, config Config) error {
	for _, listener := range config.listeners() {
		defer listener.Close()
	}
	s, err := newService(provider, config)
	if err != nil {
		return err
	}
	defer s.close()

	rpc, web := s.newGRPCServer(), s.newHTTPServer()
	group, running := errgroup.WithContext(ctx)
	if s.GRPC != nil {
		s.Logger.Info("serving gRPC", "address", s.GRPC.Addr())
		group.Go(func() error { return ignore(rpc.Serve(s.limitConnections(s.GRPC)), grpc.ErrServerStopped) })
	}
	if s.HTTP != nil {
		s.Logger.Info("serving HTTP", "address", s.HTTP.Addr())
		group.Go(func() error {
			if s.TLS != nil {
				return ignore(web.ServeTLS(s.limitConnections(s.HTTP), "", ""), http.ErrServerClosed)
			}
			return ignore(web.Serve(s.limitConnections(s.HTTP)), http.ErrServerClosed)
		})
	}
	// The servers are up first, so that a large file does not fail a liveness check.
	group.Go(func() error {
		if s.graph != nil {
			if err := s.graph.start(running); err != nil {
				return ignore(err, running.Err())
			}
			group.Go(func() error { s.graph.refreshLoop(running); return nil })
		}
		s.trackReadiness(running)
		return nil
	})
	if <-running.Done(); ctx.Err() != nil {
		s.Logger.Info("stopping")
	}
	s.drain(rpc, web)
	return group.Wait()
}

func ignore(err, expected error) error {
	if errors.Is(err, expected) {
		return nil
	}
	return err
}

func newService(provider lca.LCAProvider, config Config) (*service, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	config.Limits = config.Limits.withDefaults()
	if config.Logger == nil {
		config.Logger = hclog.NewNullLogger()
	}
	s := &service{Config: config, health: health.NewServer()}
	s.setUpAdmission()
	if config.servesDgraph() && !config.ExplorerOnly {
		var err error
		if s.alpha, err = newAlpha(provider, config); err != nil {
			return nil, err
		}
	}
	if s.alpha == nil || s.alpha.namesEdge {
		s.graph = newServedGraph(provider, config)
	} else if config.Session.Snapshot != "" {
		s.close()
		return nil, invalid("`snapshot` needs an edge in the graph's URL; a DQL query brings its own snapshot")
	}
	s.metrics = s.newMetrics(provider)
	s.setReady(false)
	return s, nil
}

func (s *service) close() {
	if s.graph != nil {
		s.graph.close()
	}
	if s.alpha != nil {
		s.alpha.close()
	}
}

// trackReadiness keeps readiness up to date until the context ends.
func (s *service) trackReadiness(ctx context.Context) {
	ticker := time.NewTicker(checkInterval)
	defer ticker.Stop()
	for first := true; ; first = false {
		err := s.check(ctx)
		switch changed := first || s.ready.Load() != (err == nil); {
		case ctx.Err() != nil:
			s.setReady(false)
			return
		case changed && err != nil:
			s.Logger.Warn("not ready", "error", err)
		case changed:
			s.Logger.Info("ready")
		}
		s.setReady(err == nil)
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
}

func (s *service) check(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	var err error
	if s.graph != nil {
		err = s.graph.check(ctx)
	}
	if s.alpha != nil {
		err = errors.Join(err, s.alpha.check(ctx))
	}
	return err
}

func (s *service) setReady(ready bool) {
	s.ready.Store(ready)
	state := healthpb.HealthCheckResponse_NOT_SERVING
	if ready {
		state = healthpb.HealthCheckResponse_SERVING
	}
	s.health.SetServingStatus("", state)
	s.health.SetServingStatus(sidecarpb.NearsightService_ServiceDesc.ServiceName, state)
}

// drain stops both servers, by force once the time for it has passed, and waits for their handlers.
func (s *service) drain(rpc *grpc.Server, web *http.Server) {
	s.health.Shutdown()
	ctx, cancel := context.WithTimeout(context.Background(), s.Limits.Drain)
	defer cancel()
	defer context.AfterFunc(ctx, rpc.Stop)()
	var stopped sync.WaitGroup
	stopped.Go(rpc.GracefulStop)
	if web.Shutdown(ctx) != nil {
		_ = web.Close() // Its error would be that of a listener, which is closed already.
	}
	stopped.Wait()
	_ = s.slots.Acquire(context.Background(), int64(s.Limits.Requests)) // It fails only with its context.
}

// Package plugin makes a program the Nearsight plugin, which package host launches as a subprocess.
//
// The nearsight command is such a program. Write your own to ship one binary that is both host and
// plugin, or to add backends with adapters.Register. docs/protocol.md specifies the protocol.
package plugin

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log"
	"os"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/adapters"
	"github.com/nearsight/nearsight/internal/protocol/lifeline"
	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/lca"
)

// Serve returns at once unless a host launched this process as its plugin. In that case it answers
// the host until the host closes it or dies, and then exits the process.
//
// Call it at the start of main, before anything reads standard input or writes standard output.
// What the plugin prints from then on, or logs with hclog.FromContext, reaches the host's logger.
func Serve() {
	if !wire.Launched() {
		return
	}
	logger := hclog.New(&hclog.LoggerOptions{
		Output:     os.Stderr,
		JSONFormat: true,
		Level:      hclog.LevelFromString(os.Getenv(wire.EnvLogLevel)),
	})
	// A request to a backend may have a context of the session's own, in which hclog finds this one.
	hclog.SetDefault(logger)
	if err := serve(logger); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func serve(logger hclog.Logger) error {
	cacheSize, cacheErr := sizeFromEnv(wire.EnvCacheSize, lca.DefaultCacheSize)
	workMemory, workErr := sizeFromEnv(wire.EnvWorkMemory, 0)
	if err := cmp.Or(cacheErr, workErr); err != nil {
		return err
	}
	limitMemory(cacheSize, cmp.Or(workMemory, lca.DefaultWorkMemory))
	stderr, prints := os.Stderr, os.Stderr
	s := &server{
		provider: lca.NewProvider(lca.WithOpener(adapters.Open), lca.WithCacheSize(cacheSize), lca.WithWorkMemory(workMemory)),
		sessions: map[uint64]*lca.Session{},
		loans:    map[uint64]*loan{},
		redirect: sync.OnceFunc(func() {
			if os.Stdout, os.Stderr = prints, prints; log.Writer() == stderr {
				log.SetOutput(prints)
			}
		}),
	}
	config := &goplugin.ServeConfig{
		HandshakeConfig:  wire.Handshake,
		VersionedPlugins: map[int]goplugin.PluginSet{},
		Logger:           logger,
		GRPCServer: func(options []grpc.ServerOption) *grpc.Server {
			// go-plugin has seen the cookie by now. A child of this process is no plugin.
			_ = os.Unsetenv(wire.EnvCookie)
			// The options that it gives hold the TLS settings.
			options = append(options, wire.ServerOptions()...)
			return grpc.NewServer(append(options, grpc.UnaryInterceptor(s.intercept))...)
		},
	}
	for protocol := 1; protocol <= wire.Version; protocol++ {
		config.VersionedPlugins[protocol] = goplugin.PluginSet{wire.Name: wire.Plugin{Service: s}}
	}
	if os.Getenv(wire.EnvLifeline) != "" {
		var err error
		if s.host, err = lifeline.Accept(os.Stdin); err != nil {
			return err
		}
		config.TLSProvider = func() (*tls.Config, error) { return s.host.TLS, nil }
		go func() {
			s.host.Wait()
			// Sessions only read, so nothing is lost, and closing them could hang.
			os.Exit(0)
		}()
	} else if r, w, err := os.Pipe(); err == nil {
		// go-plugin's own client hides a line that is no log entry at the debug level.
		prints = w
		logged := make(chan struct{})
		go func() {
			defer close(logged)
			logLines(r, logger)
		}()
		defer func() {
			w.Close()
			select {
			case <-logged:
			case <-time.After(time.Second): // A child of the backend's holds the pipe.
			}
		}()
	}
	goplugin.Serve(config)
	return nil
}

// intercept does what every unary call needs, so that a handler only converts and calls.
func (s *server) intercept(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
	s.redirect()
	m, ours := request.(sessionRequest)
	if !ours {
		return handle(ctx, request)
	}
	if err := wire.RefuseUnknown(m); err != nil {
		return nil, wire.Status(err)
	}
	session, err := s.find(m.GetSession())
	if err != nil {
		return nil, wire.Status(err)
	}
	ctx, cancel := wire.ObeyDeadline(ctx)
	defer cancel()
	response, err := handle(context.WithValue(ctx, sessionKey{}, session), request)
	return response, wire.Status(err)
}

type sessionRequest interface {
	proto.Message
	GetSession() uint64
}

type sessionKey struct{}

// session returns the session that intercept found for the call.
func session(ctx context.Context) *lca.Session { return ctx.Value(sessionKey{}).(*lca.Session) }

package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/base/problem"
)

type serveFlags struct {
	graph                  graphFlags
	config                 sidecar.Config
	grpcAddress            string
	httpAddress            string
	tokenFile              string
	certificate, secretKey string
}

func newServeCommand() *cobra.Command {
	var f serveFlags
	var functions []string
	for _, spec := range problem.All {
		functions = append(functions, "lca."+spec.Name)
	}
	cmd := &cobra.Command{
		Use:     "serve --graph GRAPH [--grpc ADDRESS] [--http ADDRESS]",
		GroupID: groupGraph,
		Short:   "Answer over gRPC and HTTP, and as functions inside Dgraph queries",
		Long: `Answer questions about one graph over gRPC and as JSON over HTTP.

With a dgraph:// graph it is also a proxy for that Alpha: point a Dgraph client at it, and
queries can call ` + problem.Either(functions) + `.
Other requests pass through, except administration.`,
		Example: `  nearsight serve --graph examples/graphs/islands.txt
  curl -H @$HOME/.nearsight/header localhost:8079/v1/ask \
    -d '{"query": {"problem": "match"}, "vertices": ["Puffin"]}'

  nearsight serve --graph 'dgraph://localhost:9080?edge=knows'
  curl -H @$HOME/.nearsight/header localhost:8079/query -H 'Content-Type: application/graphql+-' \
    -d '{ q(func: has(knows), first: 3) { uid leader: lca.mis(knows) } }'`,
		Args: noArguments,
		RunE: f.run,
	}
	inSection(cmd, "", f.register)
	inSection(cmd, "", f.registerShow)
	f.graph.register(cmd)
	f.graph.registerSolving(cmd)
	// A service says where it listens.
	level := cmd.Flags().Lookup("log-level")
	f.graph.plugin.logLevel, level.Usage = "info", strings.Replace(level.Usage, "default warn", "default info", 1)
	return cmd
}

func (f *serveFlags) register(s section) {
	c, l, d := &f.config, &f.config.Limits, sidecar.DefaultLimits()
	s.StringVar(&f.grpcAddress, "grpc", "127.0.0.1:9079", "serve gRPC at this `ADDRESS`, or not at all if it is empty")
	s.StringVar(&f.httpAddress, "http", "127.0.0.1:8079", "serve HTTP at this `ADDRESS`, or not at all if it is empty")
	define(s, &c.Refresh, "refresh", parseRefresh,
		"let a database's answers be this `TIME` old, or read a file again this often; or never (default 0: see every commit, and read a file once)")
	define(s, &c.KeepSnapshot, "keep-snapshot", parseTimeout, "keep a snapshot for this `TIME` after its last use (default 1m)")
	s.StringVar(&c.AlphaHTTP, "alpha-http", "", "the Alphas' HTTP `ADDRESSES`, separated by commas (default each gRPC port minus 1000)")
	s.BoolVar(&c.AllowAdmin, "allow-admin", false, "forward schema changes and admin routes; every caller gets the admin rights that Dgraph grants to this host")
	s.StringVar(&f.tokenFile, "token-file", "", "require the bearer token in this `FILE` (default $"+tokenVariable+", or one made in ~/.nearsight/header)")
	s.BoolVar(&c.AllowUnauthenticated, "allow-unauthenticated", false, "make no token, so that whoever can connect can read the graph")
	s.StringArrayVar(&c.AllowHosts, "allow-host", nil, "without a token or TLS, also answer under this host `NAME`; may be repeated")
	s.BoolVar(&c.AllowPlaintext, "allow-plaintext", false, "take tokens and passwords from other machines without TLS")
	s.StringArrayVar(&c.AllowOrigins, "allow-origin", nil, "let web pages of this `ORIGIN` call the service; may be repeated")
	s.StringVar(&f.certificate, "tls-cert", "", "serve TLS with the PEM certificate chain in this `FILE`")
	s.StringVar(&f.secretKey, "tls-key", "", "the `FILE` with that certificate's private key")

	define(s, &l.Body, "max-body", parseMessageSize, fmt.Sprintf("refuse a request over this `SIZE` (default %dMiB)", d.Body>>20))
	define(s, &l.Reply, "max-reply", parseMessageSize, fmt.Sprintf("limit the reply to a query with lca functions to this `SIZE` (default %dMiB)", d.Reply>>20))
	define(s, &l.Nesting, "max-nesting", option.AtLeast(2), fmt.Sprintf("limit a query with lca functions to `N` levels (default %d)", d.Nesting))
	define(s, &l.Batch, "max-batch", option.AtLeast(1), fmt.Sprintf("limit one request to `N` answers (default %d)", d.Batch))
	define(s, &l.Sessions, "max-sessions", option.AtLeast(2), fmt.Sprintf("keep up to `N` snapshots open for the API, and as many for DQL (default %d)", d.Sessions))
	define(s, &l.Requests, "max-requests", option.AtLeast(1), fmt.Sprintf("serve up to `N` requests at once (default %d)", d.Requests))
	define(s, &l.Timeout, "request-timeout", parseTimeout, fmt.Sprintf("give up on a caller's request after this `TIME` (default %v)", d.Timeout))
	define(s, &l.Drain, "drain-timeout", parseTimeout, fmt.Sprintf("on stopping, wait this `TIME` for requests in progress (default %v)", d.Drain))
}

// parseMessageSize reads a size that a gRPC message can have.
func parseMessageSize(text string) (int, error) {
	size, err := parseSize(text)
	if err != nil || size < 1 || size > math.MaxInt32 {
		return 0, errors.New("give a size such as 16MiB, above 0 and below 2GiB")
	}
	return int(size), nil
}

// configure adds to the service's configuration what the flags only point to.
func (f *serveFlags) configure(cmd *cobra.Command) (c sidecar.Config, err error) {
	c = f.config
	c.Logger = f.graph.plugin.logger()
	if c.Token, err = givenToken(f.tokenFile); err != nil {
		return c, err
	}
	if c.TLS, err = f.tls(); err != nil {
		return c, err
	}
	if c.Session, err = f.graph.config(cmd.Context()); err != nil {
		return c, err
	}
	return c, f.checkRefresh()
}

func (f *serveFlags) run(cmd *cobra.Command, _ []string) error {
	ctx := cmd.Context()
	c, err := f.configure(cmd)
	if err != nil {
		return err
	}
	ownToken, err := useOwnToken(&c)
	if err != nil {
		return err
	}
	for _, l := range []struct {
		flag, address string
		listener      *net.Listener
	}{{"grpc", f.grpcAddress, &c.GRPC}, {"http", f.httpAddress, &c.HTTP}} {
		if l.address == "" {
			continue
		}
		if *l.listener, err = listen(ctx, l.flag, l.address); err != nil {
			return err
		}
		defer (*l.listener).Close()
	}
	provider, err := f.graph.plugin.launch(ctx)
	if err != nil {
		return err
	}
	defer provider.Close()
	store, err := openRecords(ctx, &c, false)
	if err != nil {
		return err
	}
	defer store.Close()
	if ownToken != "" { // It is no entry of the log, so that no level hides it.
		screen.note("callers need the token in %s; send it as in: curl -H @%[1]s", ownToken)
	}
	return sidecar.Serve(ctx, provider, c)
}

func listen(ctx context.Context, flag, address string) (net.Listener, error) {
	if _, _, err := net.SplitHostPort(address); err != nil {
		return nil, usagef("--%s must be host:port, not %q", flag, address)
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; give --%s another address", err, flag)
	}
	return listener, nil
}

func parseRefresh(text string) (time.Duration, error) {
	if text == "never" {
		return sidecar.NeverRefresh, nil
	}
	if refresh, err := time.ParseDuration(text); err == nil && refresh >= 0 {
		return refresh, nil
	}
	return 0, errors.New("give a time such as 0, 500ms or 1m, or never")
}

func (f *serveFlags) checkRefresh() error {
	path, _ := f.graph.files()
	info, err := os.Stat(path)
	if f.config.Refresh > 0 && (f.graph.readsStdin() || err == nil && !info.Mode().IsRegular() && !info.IsDir()) {
		return usagef("only a regular file can be read again; remove --refresh")
	}
	return nil
}

// useOwnToken closes a service whose operator has neither given a token nor opened it.
func useOwnToken(c *sidecar.Config) (path string, err error) {
	if c.Token != "" || c.AllowUnauthenticated {
		return "", nil
	}
	if path, err = ownTokenFile(); err != nil {
		return "", fmt.Errorf("making a token: %w; give one with --token-file or $%s", err, tokenVariable)
	}
	c.Token, err = givenToken(path)
	return path, err
}

func (f *serveFlags) tls() (*tls.Config, error) {
	switch {
	case f.certificate == "" && f.secretKey == "":
		return nil, nil
	case f.certificate == "" || f.secretKey == "":
		return nil, usagef("--tls-cert and --tls-key go together")
	}
	certificate, err := tls.LoadX509KeyPair(f.certificate, f.secretKey)
	if err != nil {
		return nil, fmt.Errorf("reading --tls-cert and --tls-key: %w", err)
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}, nil
}

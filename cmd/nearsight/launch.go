package main

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
	"github.com/nearsight/nearsight/plugin"
)

// pluginFlags say which plugin answers, and how it runs.
type pluginFlags struct {
	path       string
	checksum   []byte
	cacheSize  int64
	workMemory int64
	logLevel   string
	// graphOptions are those given as flags, whose scores the plugin must not ignore.
	graphOptions url.Values
}

func (f *pluginFlags) register(cmd *cobra.Command) {
	f.cacheSize, f.logLevel = lca.DefaultCacheSize, "warn"
	inSection(cmd, sectionPlugin, func(s section) {
		s.StringVar(&f.path, "plugin", "", "run the plugin at this `PATH` (default this program)")
		define(s, &f.checksum, "plugin-sha256", parseChecksum, "start the plugin only if its file has this `HEX` checksum")
		define(s, &f.cacheSize, "cache-size", parseSize,
			fmt.Sprintf("limit the cache of lists and results to this `SIZE`; 0 turns it off (default %dMiB)", lca.DefaultCacheSize>>20))
		define(s, &f.workMemory, "work-memory", parseWorkMemory,
			fmt.Sprintf("limit the memory of all questions in progress to this `SIZE` (default %dMiB)", lca.DefaultWorkMemory>>20))
		defineChoice(s, &f.logLevel, "log-level", logLevels,
			"show messages from this `LEVEL` up: "+problem.Either(logLevels)+" (default warn)")
	})
}

var logLevels = []string{"trace", "debug", "info", "warn", "error", "off"}

func parseWorkMemory(text string) (int64, error) {
	size, err := parseSize(text)
	if err != nil || size < 1<<20 {
		return 0, errors.New("give a size such as 256MiB or 2GB, of at least 1MiB")
	}
	return size, nil
}

func parseChecksum(text string) ([]byte, error) {
	sum, err := hex.DecodeString(strings.TrimPrefix(text, "sha256:"))
	if err != nil || len(sum) != sha256.Size {
		return nil, errors.New("give the 64 hexadecimal digits that sha256sum prints")
	}
	return sum, nil
}

// logger writes to standard error, at --log-level.
func (f *pluginFlags) logger() hclog.Logger {
	return newLogger(hclog.LevelFromString(f.logLevel))
}

// launch starts the plugin. The caller closes it.
func (f *pluginFlags) launch(ctx context.Context) (lca.LCAProvider, error) {
	options := []host.Option{host.WithSelf(), host.WithLogger(f.logger()), host.WithCacheSize(f.cacheSize), host.WithWorkMemory(f.workMemory)}
	if f.path != "" {
		options[0] = host.WithPath(f.path)
	}
	if f.checksum != nil {
		options = append(options, host.WithChecksum(f.checksum))
	}
	provider, err := host.Launch(ctx, options...)
	if err != nil {
		return nil, err
	}
	return struct {
		scoreChecker
		sidecar.PluginProcess
	}{scoreChecker{provider, f.graphOptions}, provider}, nil
}

func newPluginCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "plugin",
		Short: "Serve as the plugin of a host, which starts this itself",
		Long: `Serve as the plugin of a host. The other commands, and Go programs that call host.Launch,
start this themselves and talk to it over gRPC.`,
		Args: noArguments,
		RunE: func(*cobra.Command, []string) error {
			plugin.Serve()
			return usagef("a host starts the plugin, which is not meant to be run by hand; for a network service, use serve")
		},
	}
}

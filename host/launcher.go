package host

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"

	"github.com/nearsight/nearsight/internal/protocol/lifeline"
	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/lca"
)

const installAdvice = `install it with "go install github.com/nearsight/nearsight/cmd/nearsight@latest", or give its path`

// launcher holds what every start of one provider's plugin has in common.
type launcher struct {
	path       string
	self       bool
	checksum   []byte
	logger     hclog.Logger
	cacheSize  int64
	workMemory int64
	env        []string
	timeouts   timeouts
}

// timeouts says how long a host waits for its plugin.
type timeouts struct {
	// start allows for a large binary on a cold disk, behind a virus scanner.
	start time.Duration
	// check is the time between health checks. A plugin that misses maxMissedChecks of them in a row is
	// frozen, which is far longer than a busy Go scheduler makes a goroutine wait.
	check time.Duration
	// grace is for each step of closing.
	grace time.Duration
}

var defaultTimeouts = timeouts{start: 20 * time.Second, check: 500 * time.Millisecond, grace: time.Second}

const maxMissedChecks = 20

func newLauncher(ctx context.Context, options []Option) (*launcher, error) {
	if wire.Launched() {
		// Going on would start plugins without end.
		return nil, fmt.Errorf("%w: this process was launched as a plugin; call plugin.Serve before host.Launch", lca.ErrPlugin)
	}
	l := &launcher{cacheSize: lca.DefaultCacheSize, timeouts: defaultTimeouts}
	for _, option := range options {
		option(l)
	}
	if l.logger == nil {
		l.logger = hclog.FromContext(ctx)
	}
	if l.checksum != nil && len(l.checksum) != sha256.Size {
		return nil, fmt.Errorf("%w: a SHA-256 checksum has %d bytes, not %d", lca.ErrInvalidOptions, sha256.Size, len(l.checksum))
	}
	if err := l.locate(); err != nil {
		return nil, fmt.Errorf("%w: cannot find it: %w; %s", lca.ErrPlugin, err, installAdvice)
	}
	for _, variable := range os.Environ() {
		// These are go-plugin's own, and are set if this process is a plugin of something else.
		if !strings.HasPrefix(variable, "PLUGIN_CLIENT_CERT=") && !strings.HasPrefix(variable, "PLUGIN_MULTIPLEX_GRPC=") {
			l.env = append(l.env, variable)
		}
	}
	l.env = append(l.env,
		wire.EnvCacheSize+"="+strconv.FormatInt(l.cacheSize, 10),
		wire.EnvWorkMemory+"="+strconv.FormatInt(l.workMemory, 10),
		wire.EnvLogLevel+"="+l.logger.GetLevel().String(),
		wire.EnvLifeline+"=stdin")
	return l, nil
}

// locate makes the path absolute, so that a restart finds the same file.
func (l *launcher) locate() (err error) {
	if l.self {
		l.path, err = os.Executable()
		return err
	}
	if l.path, err = exec.LookPath(cmp.Or(l.path, "nearsight")); err != nil {
		return err
	}
	l.path, err = filepath.Abs(l.path)
	return err
}

// verify stands in for go-plugin's SecureConfig, which does not work with a runner of our own.
func (l *launcher) verify() error {
	if l.checksum == nil {
		return nil
	}
	secure := goplugin.SecureConfig{Checksum: l.checksum, Hash: sha256.New()}
	switch same, err := secure.Check(l.path); {
	case err != nil:
		return fmt.Errorf("%w: cannot take its checksum: %w", lca.ErrPlugin, err)
	case !same:
		return fmt.Errorf("%w: %s has the checksum %x, not %x; reinstall it or correct the checksum",
			lca.ErrPlugin, l.path, secure.Hash.Sum(nil), l.checksum)
	}
	return nil
}

// start returns a plugin that has shaken hands.
func (l *launcher) start(ctx context.Context) (*process, error) {
	if err := cmp.Or(ctx.Err(), l.verify()); err != nil {
		return nil, err
	}
	line, stdin, err := lifeline.New()
	if err != nil {
		return nil, fmt.Errorf("%w: cannot start it: %w", lca.ErrPlugin, err)
	}
	defer stdin.Close()

	c := newChild(l.path, stdin, line, l.logger.Named(filepath.Base(l.path)))
	client := goplugin.NewClient(&goplugin.ClientConfig{
		HandshakeConfig:  Handshake,
		Plugins:          Plugins(),
		AllowedProtocols: []goplugin.Protocol{goplugin.ProtocolGRPC},
		TLSConfig:        line.TLS,
		GRPCDialOptions:  wire.DialOptions(),
		Logger:           debugLogger{l.logger},
		SkipHostEnv:      true,
		UnixSocketConfig: &goplugin.UnixSocketConfig{TempDir: socketRoot()},
		RunnerFunc: func(_ hclog.Logger, template *exec.Cmd, socketDir string) (runner.Runner, error) {
			c.cmd.Env, c.socketDir = append(append(c.cmd.Env, l.env...), template.Env...), socketDir
			return c, nil
		},
	})

	// go-plugin takes no context, but gives up once the process is gone.
	bounded, cancel := context.WithTimeout(ctx, l.timeouts.start)
	defer cancel()
	stopKilling := context.AfterFunc(bounded, c.kill)
	p, err := connect(bounded, client, c, l.timeouts)
	inTime := stopKilling()
	// Nothing connects twice, and a socket that is gone now cannot be left behind by a crash.
	_ = os.RemoveAll(c.socketDir)
	if err == nil && inTime {
		c.output.connect()
		go p.watch()
		return p, nil
	}

	c.kill()
	client.Kill()
	switch {
	case ctx.Err() != nil:
		return nil, fmt.Errorf("%w: %s did not start in time: %w", lca.ErrPlugin, l.path, ctx.Err())
	case !inTime:
		return nil, fmt.Errorf("%w: %s gave no handshake within %v; %s", lca.ErrPlugin, l.path, l.timeouts.start, l.advice())
	}
	return nil, l.diagnose(c, err)
}

// diagnose says why a launch failed. go-plugin has no typed errors, so it goes by what the program did.
func (l *launcher) diagnose(c *child, err error) error {
	printed := strings.TrimSpace(c.output.firstLine())
	handshake := strings.Split(printed, "|") // go-plugin's version, ours, the network, the address, ...
	switch {
	case c.socketDir == "":
		return fmt.Errorf("%w: no place for its socket: %w; set TMPDIR to a directory that can be written", lca.ErrPlugin, err)
	case c.pid == 0 && isGone(l.path):
		return fmt.Errorf("%w: %s is no longer there; put it back", lca.ErrPlugin, l.path)
	case c.pid == 0:
		return fmt.Errorf("%w: cannot run %s: %w; check that it is a program for %s/%s",
			lca.ErrPlugin, l.path, err, runtime.GOOS, runtime.GOARCH)
	case printed == "":
		return exitError{error: fmt.Errorf("%w: %s is not a working Nearsight plugin: it ended before its handshake (%s); %s",
			lca.ErrPlugin, l.path, c.exitSummary(), l.advice())}
	case len(handshake) < 4:
		return fmt.Errorf("%w: %s is not a Nearsight plugin: it printed %.80q; %s", lca.ErrPlugin, l.path, printed, l.advice())
	case handshake[1] != strconv.Itoa(wire.Version):
		return fmt.Errorf("%w: %s speaks version %.10s of the protocol, and this host needs version %d; "+
			"install or rebuild the plugin from the host's release of Nearsight", lca.ErrPlugin, l.path, handshake[1], wire.Version)
	}
	reason, _, _ := strings.Cut(err.Error(), "\n")
	return exitError{error: fmt.Errorf("%w: cannot connect to %s: %s; %s", lca.ErrPlugin, l.path, reason, l.advice())}
}

func isGone(path string) bool {
	_, err := os.Stat(path)
	return errors.Is(err, fs.ErrNotExist)
}

func (l *launcher) advice() string {
	if l.self {
		return "a program that is its own plugin must begin with plugin.Serve"
	}
	return "name the nearsight command, or a program that begins with plugin.Serve"
}

// socketRoot returns the directory to make the plugin's socket under.
func socketRoot() string {
	// A socket's path holds 103 bytes on macOS, and go-plugin adds up to 38.
	const longest = 103 - 38
	root := os.TempDir()
	if runtime.GOOS == "windows" { // It uses TCP.
		return root
	}
	// The path must also survive the handshake, which is one line with | between its fields.
	if _, err := os.Stat(root); err != nil || len(root) > longest || strings.ContainsAny(root, "|\n") {
		return "/tmp"
	}
	return root
}

// debugLogger turns go-plugin's own remarks into debug lines: they repeat errors that callers get.
// The plugin's lines go through a named logger and keep their level.
type debugLogger struct{ hclog.Logger }

func (d debugLogger) Info(message string, args ...any)  { d.Debug(message, args...) }
func (d debugLogger) Warn(message string, args ...any)  { d.Debug(message, args...) }
func (d debugLogger) Error(message string, args ...any) { d.Debug(message, args...) }

func (d debugLogger) Named(name string) hclog.Logger {
	if name == "stdio" {
		return debugLogger{d.Logger.Named(name)}
	}
	return d.Logger.Named(name)
}

package host

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/internal/protocol/lifeline"
)

// child is the operating system's side of a plugin, as a runner for go-plugin. The stock runner
// would hand the plugin our standard input, and tell nobody when or how it exits.
type child struct {
	cmd       *exec.Cmd
	cancel    context.CancelFunc // kills the process, or keeps it from starting
	pid       int                // zero unless it started; set before go-plugin's Start returns
	line      *lifeline.Host
	socketDir string
	output    output
	exited    chan struct{}

	stdout, stderr       *io.PipeReader
	stdoutEnd, stderrEnd *io.PipeWriter
}

func newChild(path string, stdin *os.File, line *lifeline.Host, logger hclog.Logger) *child {
	life, cancel := context.WithCancel(context.Background())
	c := &child{
		cmd: exec.CommandContext(life, path, "plugin"), cancel: cancel,
		line: line, output: output{logger: logger}, exited: make(chan struct{}),
	}
	c.stdout, c.stdoutEnd = io.Pipe()
	c.stderr, c.stderrEnd = io.Pipe()
	c.cmd.Stdin = stdin
	c.cmd.SysProcAttr = processAttributes()
	// The child of a wrapper script may hold the pipes open after the script has gone.
	c.cmd.WaitDelay = 250 * time.Millisecond
	return c
}

func (c *child) Start(context.Context) error {
	stdout, stderr := c.output.stdout(c.stdoutEnd), c.output.stderr(c.stderrEnd)
	c.cmd.Stdout, c.cmd.Stderr = stdout, stderr
	if err := c.cmd.Start(); err != nil {
		return err
	}
	c.pid = c.cmd.Process.Pid
	go func() {
		_ = c.cmd.Wait() // exitSummary reports the outcome.
		stderr.flush()
		stdout.flush()
		c.output.logCrash()
		close(c.exited)
		c.stdoutEnd.Close()
		c.stderrEnd.Close()
	}()
	return nil
}

func (c *child) kill() {
	c.cancel()
	c.line.Close()
	// go-plugin stops reading at a line that is too long, which would block the copying for ever.
	c.stdoutEnd.Close()
}

// exitSummary says how the process ended.
func (c *child) exitSummary() string {
	select {
	case <-c.exited:
	default:
		return "it does not respond"
	}
	if line, _ := c.output.reason(); line != "" {
		return fmt.Sprintf("%v, after %q", c.cmd.ProcessState, line)
	}
	return c.cmd.ProcessState.String()
}

func (c *child) Wait(context.Context) error      { <-c.exited; return nil }
func (c *child) Kill(context.Context) error      { c.kill(); return nil }
func (c *child) Diagnose(context.Context) string { return "" }
func (c *child) Stdout() io.ReadCloser           { return c.stdout }
func (c *child) Stderr() io.ReadCloser           { return c.stderr }
func (c *child) Name() string                    { return c.cmd.Path }

// ID is empty if there is no process, which is how go-plugin tells.
func (c *child) ID() string {
	if c.pid != 0 {
		return strconv.Itoa(c.pid)
	}
	return ""
}

func (*child) PluginToHost(network, address string) (string, string, error) {
	return network, address, nil
}

func (*child) HostToPlugin(network, address string) (string, string, error) {
	return network, address, nil
}

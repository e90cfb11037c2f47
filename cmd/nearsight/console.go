package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	// progressDelay keeps quick work free of a bar.
	progressDelay = time.Second
	progressTick  = 100 * time.Millisecond
)

// console keeps lines of output and the progress bar from running into each other.
type console struct {
	mu          sync.Mutex
	task        string // empty when there is nothing to show
	done, total int64
	bar         *progressbar.ProgressBar // nil until the task has been drawn
	ticking     sync.Once
}

var screen console

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

var (
	stdoutIsTerminal = sync.OnceValue(func() bool { return isTerminal(os.Stdout) })
	showsProgress    = sync.OnceValue(func() bool { return isTerminal(os.Stderr) && os.Getenv("TERM") != "dumb" })
)

// progress says how many vertices of a task are done. A total of 0 is unknown.
func (c *console) progress(task string, done, total int64) {
	if !showsProgress() {
		return
	}
	c.ticking.Do(func() {
		time.AfterFunc(progressDelay, func() {
			for range time.Tick(progressTick) {
				c.draw()
			}
		})
	})
	c.mu.Lock()
	defer c.mu.Unlock()
	if task != c.task || total != c.total || done > 0 && c.done == 0 && total == 0 {
		c.erase()
		c.bar = nil
	}
	c.task, c.done, c.total = task, done, total
}

// busy shows that a task which cannot be counted goes on.
func (c *console) busy(task string) { c.progress(task, 0, 0) }

// idle removes the bar.
func (c *console) idle() { c.busy("") }

func (c *console) draw() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.task == "" {
		return
	}
	if c.bar == nil {
		options := []progressbar.Option{
			progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetDescription(c.task), progressbar.OptionSetWidth(20),
			progressbar.OptionSpinnerType(14), progressbar.OptionSetSpinnerChangeInterval(0), // No goroutine of its own.
		}
		if c.done > 0 || c.total > 0 {
			options = append(options, progressbar.OptionShowCount())
		}
		total := c.total
		if total == 0 {
			total = -1 // A spinner.
		}
		c.bar = progressbar.NewOptions64(total, options...)
	}
	_ = c.bar.Set64(c.done) // The work goes on without a bar.
}

func (c *console) erase() {
	if c.bar != nil {
		_ = c.bar.Clear()
	}
}

// note writes one line to standard error.
func (c *console) note(format string, args ...any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.erase()
	fmt.Fprintln(os.Stderr, "nearsight:", tidy(fmt.Sprintf(format, args...)))
}

// Write writes whole lines to standard output.
func (c *console) Write(text []byte) (int, error) {
	if stdoutIsTerminal() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.erase()
	}
	n, err := writeLines(os.Stdout, text)
	// Windows has ERROR_BROKEN_PIPE and ERROR_NO_DATA in place of EPIPE.
	errno, _ := errors.AsType[syscall.Errno](err)
	if errno == syscall.EPIPE || runtime.GOOS == "windows" && (errno == 109 || errno == 232) {
		err = errReaderGone
	}
	return n, err
}

// newLogger returns a logger whose messages look like the command's own.
func newLogger(level hclog.Level) hclog.Logger {
	logger := hclog.NewInterceptLogger(&hclog.LoggerOptions{Level: level, Output: io.Discard})
	logger.RegisterSink(&logSink{level})
	return logger
}

type logSink struct{ least hclog.Level }

func (s *logSink) Accept(_ string, level hclog.Level, message string, args ...any) {
	if level < s.least {
		return
	}
	var details []string
	for pair := range slices.Chunk(args, 2) {
		if len(pair) == 2 && pair[0] != "timestamp" && pair[0] != "@module" {
			details = append(details, fmt.Sprintf("%v=%v", pair[0], pair[1]))
		}
	}
	if len(details) > 0 {
		message += " (" + strings.Join(details, ", ") + ")"
	}
	word := level.String()
	if level == hclog.Warn {
		word = "warning"
	}
	screen.note("%s: %s", word, message)
}

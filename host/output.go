package host

import (
	"bytes"
	"cmp"
	"io"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
)

const (
	// maxLine is the length past which a line is taken as it stands, though it has not ended.
	maxLine = 1 << 20
	// maxKept bounds the lines that are kept from before the handshake, and from a crash.
	maxKept = 60
	// crashPause is a silence after which a plugin that still prints has not crashed after all.
	crashPause = 5 * time.Second
)

// lineWriter hands each line that is written to it, with its line break, to handle.
type lineWriter struct {
	handle  func(line []byte)
	partial []byte
}

func (w *lineWriter) Write(text []byte) (int, error) {
	for line := range bytes.Lines(text) {
		if w.partial = append(w.partial, line...); line[len(line)-1] == '\n' || len(w.partial) > maxLine {
			w.flush()
		}
	}
	return len(text), nil
}

func (w *lineWriter) flush() {
	if len(w.partial) > 0 {
		w.handle(w.partial)
		w.partial = w.partial[:0]
	}
}

var (
	// crashPattern matches the first line of the Go runtime's report of a crash.
	crashPattern = regexp.MustCompile(`^(panic: |fatal error: |runtime: (out of memory|goroutine stack exceeds|VirtualAlloc)|runtime/cgo: |SIG(SEGV|BUS|ABRT|ILL|FPE|QUIT): )`)
	// memoryPattern matches such a line if the crash is for lack of memory.
	memoryPattern = regexp.MustCompile(`^(fatal error|runtime|runtime/cgo): .*(out of memory|cannot allocate memory|address space collisions|VirtualAlloc|pthread_create)`)
)

// output sorts what a plugin prints. go-plugin is given the handshake and the log entries. It would
// hide any other line at the debug level, and log each line of a crash, which may be thousands, as an
// error. So other lines are logged here as warnings, and a crash as one error.
//
// Until connected, lines are only kept: if the launch fails, its error quotes the first. From the
// first line of a crash on, they go to trace and the debug level.
type output struct {
	logger hclog.Logger

	mu        sync.Mutex
	first     string // the line that should be the handshake, with its line break
	connected bool
	early     []string
	trace     []string
	traced    time.Time // when the last line of the crash came
}

// stdout returns the writer for standard output, which passes the first line on.
func (o *output) stdout(handshake io.Writer) *lineWriter {
	return &lineWriter{handle: func(line []byte) {
		if o.firstLine() != "" {
			o.print(line)
			return
		}
		o.mu.Lock()
		o.first = string(line)
		o.mu.Unlock()
		_, _ = handshake.Write(line) // It fails once the plugin is killed.
	}}
}

func (o *output) firstLine() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.first
}

// stderr returns the writer for standard error, which passes hclog's entries on.
func (o *output) stderr(entries io.Writer) *lineWriter {
	return &lineWriter{handle: func(line []byte) {
		// An entry may follow text that lacks its line break.
		start := bytes.Index(line, []byte(`{"@`))
		if start < 0 || !bytes.Contains(line[start:], []byte(`"@level":`)) || bytes.Contains(line, []byte(`"plugin init error"`)) {
			o.print(line)
			return
		}
		o.print(line[:start])
		_, _ = entries.Write(line[start:]) // go-plugin reads to the end.
	}}
}

func (o *output) print(text []byte) {
	line := strings.TrimRight(string(text), "\r\n")
	o.mu.Lock()
	defer o.mu.Unlock()
	if line == "" {
		return
	}
	if time.Since(o.traced) > crashPause {
		o.trace = nil
	}
	switch {
	case o.trace != nil || crashPattern.MatchString(line):
		o.trace, o.traced = keep(o.trace, line), time.Now()
		o.logger.Debug(line)
	case o.connected:
		o.logger.Warn(line)
	default:
		o.early = keep(o.early, line)
	}
}

func keep(lines []string, line string) []string {
	if len(lines) < maxKept {
		return append(lines, line)
	}
	return lines
}

// connect says that the launch has succeeded.
func (o *output) connect() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, line := range o.early {
		o.logger.Warn(line)
	}
	o.connected, o.early = true, nil
}

// logCrash logs the start of the stack, once the plugin has exited. The stack of the allocation that
// happened to find no memory says nothing.
func (o *output) logCrash() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.connected && o.trace != nil && !memoryPattern.MatchString(o.trace[0]) {
		o.logger.Error("the plugin crashed", hclog.CapturedStacktrace(strings.Join(o.trace, "\n")))
	}
}

// reason returns the line that best says why the plugin exited, if any, and whether it is of a crash.
func (o *output) reason() (line string, crashed bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	line = cmp.Or(cmp.Or(o.trace...), cmp.Or(o.early...))
	return strings.TrimSpace(line[:min(len(line), 300)]), o.trace != nil
}

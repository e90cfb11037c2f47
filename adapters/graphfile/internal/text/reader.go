package text

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/typed"
)

const (
	// MaxLine bounds a line, a quoted field or a token. It holds a list of 8 million neighbours.
	MaxLine = 64 << 20
	// MaxLabel bounds the bytes of a vertex's name, which is kept for as long as the graph.
	MaxLabel = 4096
	// headSize is how much of a file decides its format and layout.
	headSize = 64 << 10
	// bufferSize is small enough to stay in the processor's cache.
	bufferSize = 256 << 10
)

// Reader reads decoded text by lines, which end in LF, CRLF or CR, or as a stream.
type Reader struct {
	// Notes name the compression and the encoding, unless the file is plain UTF-8.
	Notes []string
	// Name is that of the file, or of the archive's member that is read.
	Name string
	// Table is the format that has the Rows: "parquet", "xlsx" or "json". It is empty for a file of text.
	Table string
	// Rows, unless nil, are read in place of the text.
	Rows *typed.Table
	// Line is the number of the line last read.
	Line int

	ctx     context.Context
	src     io.Reader
	decoded bool
	closers []func()

	source *source

	store, buf []byte // buf is the unread part of store
	err        error
	unended    bool
}

// Close releases the decompressors and any temporary file. It leaves the file open.
func (t *Reader) Close() {
	for _, release := range t.closers {
		release()
	}
}

// Err returns the error that ended the text early, if any.
func (t *Reader) Err() error {
	if t.err == io.EOF { //nolint:errorlint // A failure that wraps EOF is not the end of the text.
		return nil
	}
	return t.err
}

// fill reads on, and reports whether there may be more text than before.
func (t *Reader) fill() bool {
	if t.err == nil {
		t.err = t.ctx.Err()
	}
	if t.err != nil {
		return false
	}
	if len(t.buf) == cap(t.buf) {
		if len(t.store) < bufferSize || 2*len(t.buf) >= len(t.store) {
			t.store = make([]byte, min(max(bufferSize/64, 4*len(t.store)), MaxLine+bufferSize))
		}
		t.buf = t.store[:copy(t.store, t.buf)]
	}
	var n int
	n, t.err = t.src.Read(t.buf[len(t.buf):cap(t.buf)])
	t.buf = t.buf[:len(t.buf)+n]
	return true
}

// want reads on until so many bytes are at hand, or there are no more.
func (t *Reader) want(size int) {
	for more := true; more && len(t.buf) < size; {
		more = t.fill()
	}
}

// Head returns a reader of the first whole lines, and whether they are all of the text. It
// consumes nothing, and must come before any read.
func (t *Reader) Head() (head *Reader, whole bool) {
	// The size of the head must not depend on how a pipe happened to deliver it.
	buf := t.buf[:min(len(t.buf), headSize)]
	whole = len(buf) < headSize
	if end := bytes.LastIndexAny(buf, "\r\n"); !whole && end >= 0 {
		buf = buf[:end+1]
	}
	return &Reader{buf: buf, err: io.EOF, decoded: t.decoded}, whole
}

// Next returns the next line without its ending. It returns false at the end or on an error.
func (t *Reader) Next() (string, bool) {
	for end := 0; ; {
		end = lineEnd(t.buf, end)
		if end > MaxLine {
			t.buf, t.err = nil, fmt.Errorf("%s is longer than the limit of %d MiB; is this a graph?", t.Where(t.Line+1), MaxLine>>20)
			return "", false
		}
		// Two more bytes tell CR from CRLF, and from the CRCRLF of a file converted twice.
		if end+2 >= len(t.buf) && t.fill() {
			continue
		}
		if t.Err() != nil || len(t.buf) == 0 {
			return "", false
		}
		line, rest := string(t.buf[:end]), t.buf[end:]
		t.unended = len(rest) == 0
		switch {
		case bytes.HasPrefix(rest, []byte("\r\r\n")):
			rest = rest[3:]
		case bytes.HasPrefix(rest, []byte("\r\n")):
			rest = rest[2:]
		case t.unended:
			line = strings.TrimSuffix(line, "\x1a") // the end-of-file mark of DOS
		default:
			rest = rest[1:]
		}
		t.buf = rest
		t.Line++
		// Files joined end to end keep their byte-order marks.
		return strings.TrimPrefix(line, "\ufeff"), true
	}
}

// lineEnd returns the index of the first CR or LF from start on, or len(buf). It looks a window at
// a time, so that a file with only one of the two is not searched to its end for the other.
func lineEnd(buf []byte, start int) int {
	const window = 256
	for ; start < len(buf); start += window {
		part := buf[start:min(len(buf), start+window)]
		lf := bytes.IndexByte(part, '\n')
		if lf >= 0 {
			part = part[:lf]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			return start + cr
		}
		if lf >= 0 {
			return start + lf
		}
	}
	return len(buf)
}

// Unended reports whether the line last read ran into the end of the text.
func (t *Reader) Unended() bool { return t.unended }

// Buffered returns unread text that is at hand.
func (t *Reader) Buffered() []byte { return t.buf }

// ReadByte implements [io.ByteReader]. It gives every line ending as LF, and keeps Line at the
// number of those that it has passed.
func (t *Reader) ReadByte() (byte, error) {
	t.want(2)
	if len(t.buf) == 0 {
		return 0, t.err
	}
	c, size := t.buf[0], 1
	switch {
	case c == '\r' && len(t.buf) > 1 && t.buf[1] == '\n':
		size = 2
	case c == '\x1a' && len(t.buf) == 1: // the end-of-file mark of DOS
		c = ' '
	}
	if t.buf = t.buf[size:]; c == '\r' || c == '\n' {
		t.Line++
		return '\n', nil
	}
	return c, nil
}

// Where names a line for a message, or one of the Rows.
func (t *Reader) Where(number int) string {
	if t.Rows != nil {
		return "row " + strconv.Itoa(number)
	}
	return "line " + strconv.Itoa(number)
}

// Errorf returns an error about the line last read.
func (t *Reader) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", t.Where(t.Line), fmt.Errorf(format, args...))
}

// Quote makes a file's text safe and short enough for a one-line message.
func Quote(s string) string {
	const most = 60
	for i := range s {
		if i > most {
			return strconv.Quote(s[:i]) + "..."
		}
	}
	return strconv.Quote(s)
}

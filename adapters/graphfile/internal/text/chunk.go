package text

import (
	"bytes"
	"fmt"
	"iter"
	"strings"
	"sync"
	"unicode/utf8"
	"unsafe"
)

// HeadText returns the text of [Reader.Head], with its lines ended as in [Reader.Chunks].
func (t *Reader) HeadText() (head string, whole bool) {
	lines, whole := t.Head()
	return withLF(string(lines.buf)), whole
}

// withLF makes each line end in LF or CRLF.
func withLF(lines string) string {
	if !strings.Contains(lines, "\r") || strings.Count(lines, "\r") == strings.Count(lines, "\r\n") {
		return lines
	}
	return strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(lines)
}

// IsText reports whether no part of a chunk can fail [Reader.CheckLabel] by its encoding.
func (t *Reader) IsText(chunk string) bool {
	return utf8.ValidString(chunk) && !strings.Contains(chunk, "\x00") && (!t.decoded || !strings.ContainsRune(chunk, utf8.RuneError))
}

var chunkBuffers = sync.Pool{New: func() any { return new([]byte) }}

// Chunks returns the rest of the text in runs of whole rows, whose lines end in LF or CRLF. wholeRows says how much
// of some lines that is. A chunk, and any part of it, is valid until its function is called.
func (t *Reader) Chunks(wholeRows func(lines string) int) iter.Seq2[string, func()] {
	return func(yield func(string, func()) bool) {
		line := 1
		for size := bufferSize; t.Err() == nil && (len(t.buf) > 0 || t.err == nil); size = bufferSize {
			store := chunkBuffers.Get().(*[]byte) //nolint:forcetypeassert // The pool holds nothing else.
			*store = append((*store)[:0], t.buf...)
			buf, end := *store, 0
			for ; end == 0; size *= 2 {
				if buf = t.readUpTo(buf, size); t.Err() != nil {
					return
				}
				// Two more bytes tell CR from CRLF, and from the CRCRLF of a file converted twice.
				lines := bytes.LastIndexByte(buf, '\n') + 1
				if lines == 0 {
					lines = bytes.LastIndexByte(bytes.TrimRight(buf, "\r"), '\r') + 1
				}
				switch isLong := len(buf) > MaxLine; {
				case isLong && lines == 0:
					t.err = fmt.Errorf("line %d is longer than the limit of %d MiB; is this a graph?", line, MaxLine>>20)
					return
				case t.err != nil:
					end, size = max(1, len(buf)), 0
				case isLong: // The reader of rows reports the open quote.
					end = lines
				default:
					end = wholeRows(unsafe.String(unsafe.SliceData(buf), lines))
				}
				size = min(size, MaxLine/2+bufferSize)
			}
			end = min(end, len(buf))
			*store, t.buf = buf, t.store[:0]
			t.buf = append(t.buf, buf[end:]...)
			chunk := withLF(unsafe.String(unsafe.SliceData(buf), end))
			if line += strings.Count(chunk, "\n"); !yield(chunk, func() { chunkBuffers.Put(store) }) {
				return
			}
		}
	}
}

// readUpTo appends to buf until it has so many bytes, or there are no more.
func (t *Reader) readUpTo(buf []byte, size int) []byte {
	if t.err == nil && cap(buf) < size {
		buf = append(make([]byte, 0, size), buf...)
	}
	for t.err == nil && len(buf) < size {
		var n int
		if t.err = t.ctx.Err(); t.err == nil {
			n, t.err = t.src.Read(buf[len(buf):size])
		}
		buf = buf[:len(buf)+n]
	}
	return buf
}

package text

import (
	"bytes"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"os"
)

// What a file expands to may be freeBytes, and maxRatio more for each byte read from it so far. Most graphs
// compress less than 50 times. A sparse matrix or a generated graph compresses far more, but its lines
// differ, and those of an endless file come round again. So a new line is free, with lineCredit more for the
// markup round it, up to maxNewRatio.
const (
	freeBytes   = 32 << 20
	maxRatio    = 250
	lineCredit  = 1 << 10
	maxNewRatio = 10_000
	// maxRemembered bounds the memory for telling which lines are new.
	maxRemembered = 1 << 20
)

var errExpands = fmt.Errorf("the file expands to more than %d times its size, mostly by repeating itself; if it is sound, unpack it first, or export it as plain text", maxRatio)

// source counts the bytes that are read from the file itself.
type source struct {
	r    io.Reader
	read int64
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.r.Read(p)
	s.read += int64(n)
	return n, err
}

// expansion is what a layer of compression, a table or all the parts of one archive have expanded to.
type expansion struct {
	size, credit int64
	// seen has the hashes of recent lines. line is the hash so far of the last, and length its bytes.
	seen   map[uint64]struct{}
	line   maphash.Hash
	length int64
}

// creditNewLines adds to the credit for each line that text ends and that was not seen before.
func (e *expansion) creditNewLines(text []byte) {
	for line := range bytes.Lines(text) {
		_, _ = e.line.Write(line) // never fails
		if e.length += int64(len(line)); line[len(line)-1] != '\n' {
			return
		}
		if len(e.seen) == maxRemembered {
			clear(e.seen)
		}
		if _, isOld := e.seen[e.line.Sum64()]; !isOld {
			e.seen[e.line.Sum64()] = struct{}{}
			e.credit += e.length + lineCredit
		}
		e.line.Reset()
		e.length = 0
	}
}

// expander reads an expansion, within its limit.
type expander struct {
	r      io.Reader
	source *source
	*expansion
}

func (e expander) Read(p []byte) (int, error) {
	n, err := e.r.Read(p)
	e.size += int64(n)
	if e.seen == nil && e.size > freeBytes/2+maxRatio*e.source.read { // Most files never come so near, and pay nothing.
		e.seen = map[uint64]struct{}{}
	}
	if e.seen != nil {
		e.creditNewLines(p[:n])
	}
	if e.size > freeBytes+min(maxRatio*e.source.read+e.credit, maxNewRatio*e.source.read) {
		return 0, errExpands
	}
	return n, err
}

func (t *Reader) expand(r io.Reader) io.Reader { return expander{r, t.source, new(expansion)} }

// limit is what a file of some size may expand to, whatever it holds.
func limit(size int64) int64 { return freeBytes + maxRatio*size }

// wholeFile gives access in any order to a zip archive or a Parquet file, which have their table of
// contents at the end. Unless r is the source itself and that can seek, it is copied to a temporary file.
func (t *Reader) wholeFile(r io.Reader, isSource bool) (*io.SectionReader, error) {
	file, canSeek := t.source.r.(interface {
		io.ReaderAt
		io.Seeker
	})
	if canSeek && isSource {
		if at, err := file.Seek(0, io.SeekCurrent); err == nil {
			start := at - t.source.read
			end, err := file.Seek(0, io.SeekEnd)
			t.source.read = end - start
			return io.NewSectionReader(file, start, end-start), err
		}
	}
	return t.spool(r)
}

func (t *Reader) spool(r io.Reader) (*io.SectionReader, error) {
	file, err := os.CreateTemp("", "nearsight-*")
	if err != nil {
		return nil, errSpool(err)
	}
	// Where an open file can be removed, it goes now, so that not even a kill leaves it behind.
	isRemoved := os.Remove(file.Name()) == nil
	t.closers = append(t.closers, func() {
		if file.Close(); !isRemoved {
			os.Remove(file.Name())
		}
	})
	var size int64
	for t.ctx.Err() == nil {
		n, err := io.CopyN(file, r, bufferSize)
		if size += n; errors.Is(err, io.EOF) {
			return io.NewSectionReader(file, 0, size), nil
		} else if system, ok := errors.AsType[*os.PathError](err); ok && system.Path == file.Name() {
			return nil, errSpool(err)
		} else if err != nil {
			return nil, err
		}
	}
	return nil, t.ctx.Err()
}

// errSpool does not wrap its cause, which is about another file than the graph's.
func errSpool(cause error) error {
	return fmt.Errorf("a piped or packed zip, xlsx or Parquet file needs a temporary copy, which failed (%s); name the plain file, or set TMPDIR", cause.Error())
}

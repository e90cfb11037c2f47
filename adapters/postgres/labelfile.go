package postgres

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"sync/atomic"

	"github.com/nearsight/nearsight/lca"
)

// labelFile is a private, temporary file of labels in ascending order of id. Each record is the id, the
// label's length and the label. Records are read in blocks, of which memory holds only where they start.
type labelFile struct {
	file   *os.File
	firsts []lca.Vertex
	starts []int64 // with the end of the last block
	// unlinked says that the file has no name, and so goes with the process. Windows does not allow that.
	unlinked bool
	buffer   []byte // of the one cursor that may be in use
}

const blockBytes, recordHeader = 2 << 10, 8 + 4

func noRoomForLabels(err error) error {
	return fmt.Errorf("%w: the graph's labels outgrow the cache, and a temporary file for them failed: %w; "+
		"set TMPDIR to a directory with room, or raise `cache-size`", lca.ErrTooLarge, err)
}

// writeLabels makes a file of what fill adds, in order.
func writeLabels(fill func(add func(lca.Vertex, []byte)) error) (*labelFile, error) {
	file, err := os.CreateTemp("", "nearsight-labels-")
	if err != nil {
		return nil, noRoomForLabels(err)
	}
	f := &labelFile{file: file, unlinked: os.Remove(file.Name()) == nil}
	out, size := bufio.NewWriterSize(file, 1<<16), int64(0)
	err = fill(func(v lca.Vertex, label []byte) {
		if size == 0 || size-f.size() >= blockBytes {
			f.firsts, f.starts = append(f.firsts, v), append(f.starts, size)
		}
		record := binary.LittleEndian.AppendUint64(out.AvailableBuffer(), v)
		record = append(binary.LittleEndian.AppendUint32(record, uint32(len(label))), label...)
		_, _ = out.Write(record) // Flush reports a fault.
		size += int64(len(record))
	})
	f.starts = append(f.starts, size)
	if flushed := out.Flush(); err == nil && flushed != nil {
		err = noRoomForLabels(flushed)
	}
	if err != nil {
		f.close()
		return nil, err
	}
	return f, nil
}

// mergeLabels makes a file of the labels of two, and counts them in work.
func mergeLabels(f, g *labelFile, work *atomic.Uint64) (*labelFile, error) {
	return writeLabels(func(add func(lca.Vertex, []byte)) error {
		a, b := f.seek(0), g.seek(0)
		for ; a.valid || b.valid; a.advance() {
			if !a.valid || b.valid && b.id < a.id {
				a, b = b, a
			}
			if b.valid && b.id == a.id {
				if !bytes.Equal(a.label, b.label) {
					return collision(string(a.label), string(b.label))
				}
				b.advance()
			}
			add(a.id, a.label)
			work.Add(1)
		}
		return cmp.Or(a.err, b.err)
	})
}

func (f *labelFile) size() int64 { return f.starts[len(f.starts)-1] }

func (f *labelFile) close() {
	if _ = f.file.Close(); !f.unlinked {
		_ = os.Remove(f.file.Name())
	}
}

// labelCursor is at a record, unless it has passed the last or failed. Its label lasts until it advances.
type labelCursor struct {
	valid bool
	id    lca.Vertex
	label []byte
	err   error

	from *labelFile
	rest []byte // of the block
	next int    // block
}

// seek returns a cursor at the least id that is at least v.
func (f *labelFile) seek(v lca.Vertex) *labelCursor {
	block, isFirst := slices.BinarySearch(f.firsts, v)
	if !isFirst {
		block = max(block-1, 0)
	}
	c := &labelCursor{from: f, next: block}
	for c.advance(); c.valid && c.id < v; {
		c.advance()
	}
	return c
}

func (c *labelCursor) advance() {
	if f := c.from; len(c.rest) == 0 && c.next < len(f.firsts) {
		size := int(f.starts[c.next+1] - f.starts[c.next])
		f.buffer = slices.Grow(f.buffer[:0], size)[:size]
		if _, err := f.file.ReadAt(f.buffer, f.starts[c.next]); err != nil {
			c.valid, c.err = false, noRoomForLabels(err)
			return
		}
		c.rest, c.next = f.buffer, c.next+1
	}
	if c.valid = len(c.rest) > 0; c.valid {
		end := recordHeader + int(binary.LittleEndian.Uint32(c.rest[8:]))
		c.id, c.label, c.rest = binary.LittleEndian.Uint64(c.rest), c.rest[recordHeader:end], c.rest[end:]
	}
}

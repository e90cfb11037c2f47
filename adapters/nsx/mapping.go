package nsx

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"os"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/edsrzf/mmap-go"
	"golang.org/x/sys/cpu"

	"github.com/nearsight/nearsight/lca"
)

// mapping is a mapped index. Another process can change the mapped bytes at any moment, so nothing
// is believed until it has been copied out and the copy has passed its checksum.
type mapping struct {
	path   string
	header header
	tables

	// data is nil once closed. A reader holds one lock and close holds them all. The pool keeps a
	// cursor, and so a lock, with each processor, so that readers share no cache line that changes.
	data    mmap.MMap
	locks   [64]paddedLock
	cursors sync.Pool
}

type paddedLock struct {
	sync.RWMutex
	_ cpu.CacheLinePad
}

func (m *mapping) open(path string) error {
	// Opening a named pipe would block.
	if stat, err := os.Stat(path); err == nil && !stat.Mode().IsRegular() {
		return fmt.Errorf("%q is not a regular file, so it cannot be mapped; save the index to one", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	stat, err := file.Stat()
	if err != nil {
		return err
	}
	start, err := io.ReadAll(io.LimitReader(file, headerSize))
	if err != nil {
		return err
	}
	if m.header, err = decodeHeader(start, uint64(stat.Size())); err != nil {
		return fmt.Errorf("%q %w", path, err)
	}
	if m.data, err = mmap.MapRegion(file, int(stat.Size()), mmap.RDONLY, 0, 0); err != nil {
		return fmt.Errorf("cannot map %q into memory: %w", path, err)
	}
	m.path = path
	m.tables = m.header.tables()
	var next atomic.Uint32
	m.cursors.New = func() any { return &cursor{mapping: m, lock: &m.locks[next.Add(1)%uint32(len(m.locks))]} }
	return nil
}

func (m *mapping) close() error {
	for i := range m.locks {
		m.locks[i].Lock()
		defer m.locks[i].Unlock()
	}
	data := m.data
	if m.data = nil; data == nil {
		return nil
	}
	return data.Unmap()
}

// read runs f while the file stays mapped. It turns a memory fault, which is how the system reports
// a page that has been cut off or cannot be read, into an error.
func (m *mapping) read(f func(*cursor) error) (err error) {
	c := m.cursors.Get().(*cursor)
	c.lock.RLock()
	before := debug.SetPanicOnFault(true)
	defer func() {
		debug.SetPanicOnFault(before)
		c.lock.RUnlock()
		m.cursors.Put(c)
		if p := recover(); p != nil {
			if _, isFault := p.(interface{ Addr() uintptr }); !isFault {
				panic(p)
			}
			err = m.changed()
		}
	}()
	if m.data == nil {
		return fmt.Errorf("%w: the index %q", lca.ErrClosed, m.path)
	}
	return f(c)
}

func (m *mapping) changed() error {
	return fmt.Errorf("%w: %q was truncated, overwritten or lost while open; open it again, and replace an index only by renaming",
		lca.ErrSnapshotExpired, m.path)
}

// cursor is one reader's access to a mapping, with room for its copies.
type cursor struct {
	*mapping
	lock       *paddedLock
	rowCopy    [rowSize]byte
	payloadBuf []byte
	idBuf      []lca.Vertex // for a bulk read
}

func (c *cursor) damaged(at uint64) error {
	if !bytes.Equal(c.data[:headerSize], c.header.encode()) {
		return c.changed()
	}
	return fmt.Errorf("%w: %q, near byte %d, %w", lca.ErrBadGraph, c.path, at, errDamaged)
}

func (c *cursor) row(t table, position uint64) (row, error) {
	at := t.at + position*rowSize
	c.rowCopy = [rowSize]byte(c.data[at:])
	if c.header.rowChecksum(c.rowCopy[:], at) != le.Uint32(c.rowCopy[rowBody:]) {
		return row{}, c.damaged(at)
	}
	return decodeRow(&c.rowCopy), nil
}

// payload returns a copy that lasts until the next call, with eight spare bytes of capacity.
func (c *cursor) payload(r row) ([]byte, error) {
	size, end := uint64(r.count)*uint64(r.width), c.header.TablesAt
	if r.width < 1 || r.width > 8 || r.value > end || size > end-r.value {
		return nil, c.damaged(r.value)
	}
	c.payloadBuf = append(slices.Grow(c.payloadBuf[:0], int(size)+8), c.data[r.value:r.value+size]...)
	if checksum(c.payloadBuf) != r.sum {
		return nil, c.damaged(r.value)
	}
	return c.payloadBuf, nil
}

var errAbsent = errors.New("no row has the key")

// find returns a row with the key and its position, or errAbsent and where such a row would be.
func (c *cursor) find(t table, key uint64) (r row, position uint64, err error) {
	position = c.search(t, key)
	if position < t.rows {
		if r, err = c.row(t, position); err != nil || r.key == key {
			return r, position, err
		}
		if r.key < key {
			return r, 0, c.damaged(t.at + position*rowSize)
		}
	}
	// Two intact rows on either side prove that the key is absent.
	if position > 0 {
		if r, err = c.row(t, position-1); err != nil {
			return r, 0, err
		}
		if r.key >= key {
			return r, 0, c.damaged(t.at + position*rowSize)
		}
	}
	return r, position, errAbsent
}

// search looks among keys that it does not verify. Interpolation finds consecutive ids in one probe and
// hashed ones in a few; bisection then bounds the cost for any others.
func (c *cursor) search(t table, key uint64) uint64 {
	const interpolations = 8
	if t.rows == 0 {
		return 0
	}
	rows := c.data[t.at:]
	low, high := uint64(0), t.rows-1
	lowKey, highKey := le.Uint64(rows), le.Uint64(rows[high*rowSize:])
	switch {
	case key <= lowKey:
		return 0
	case key > highKey:
		return t.rows
	}
	// lowKey < key <= highKey holds throughout, whatever the file has in it.
	for probes := 0; high-low > 1 && key != highKey; probes++ {
		step := (high - low) / 2
		if probes < interpolations {
			upper, lower := bits.Mul64(key-lowKey, high-low)
			step, _ = bits.Div64(upper, lower, highKey-lowKey)
		}
		middle := low + max(step, 1)
		if k := le.Uint64(rows[middle*rowSize:]); k < key {
			low, lowKey = middle, k
		} else {
			high, highKey = middle, k
		}
	}
	return high
}

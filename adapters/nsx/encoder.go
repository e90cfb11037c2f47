package nsx

import (
	"bufio"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"math"
	"math/bits"
	"os"
	"path/filepath"
	"sort"

	"github.com/edsrzf/mmap-go"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// encoder writes payloads as they come. Rows wait in scratch files, since their places and their
// checksums are known only at the end. Vertices arrive in ascending order, so every table but that of
// the aliases is sorted as it is written. at is always the number of bytes given to out.
type encoder struct {
	file                                                               *os.File
	out                                                                *bufio.Writer
	at                                                                 uint64
	header                                                             header
	digest                                                             hash.Hash
	vertices, labels, aliases, weights, priorities, sources, decisions scratch

	imbalance        uint64
	payload, rowCopy []byte
}

const bufferSize = 256 << 10

func newEncoder(file *os.File, scores lca.Scores) (*encoder, error) {
	e := &encoder{
		file: file, out: bufio.NewWriterSize(file, bufferSize), at: headerSize,
		digest: sha256.New(),
		header: header{Flags: scoreFlags(scores), MinWeight: math.Inf(1), MaxWeight: math.Inf(-1)},
	}
	for _, s := range e.tables() {
		// The system's temporary directory may be small, or in memory.
		file, err := os.CreateTemp(filepath.Dir(file.Name()), ".nsx-*.tmp")
		if err != nil {
			e.close()
			return nil, err
		}
		_ = os.Remove(file.Name()) // Where an open file can be removed, a kill then leaves nothing.
		*s = scratch{file, bufio.NewWriterSize(file, bufferSize)}
	}
	_, _ = e.out.Write(make([]byte, headerSize)) // This only fills the buffer.
	return e, nil
}

// tables returns the tables in the order of the file.
func (e *encoder) tables() []*scratch {
	return []*scratch{&e.vertices, &e.labels, &e.aliases, &e.weights, &e.priorities, &e.sources, &e.decisions}
}

func (e *encoder) close() {
	for _, s := range e.tables() {
		if s.file != nil {
			_ = s.file.Close()
			_ = os.Remove(s.file.Name())
		}
	}
}

// add writes a vertex, which must be greater than the one before.
func (e *encoder) add(v lca.Vertex, list *graph.List, label string) error {
	neighbors := list.Neighbors
	e.imbalance += e.header.scoring().Imbalance(v, list)
	if uint64(max(len(neighbors), len(label))) > math.MaxUint32 {
		return fmt.Errorf("%w: the list or the label of vertex %d has 2^32 entries or more", lca.ErrTooLarge, v)
	}
	width := 1
	if len(neighbors) > 0 {
		width = max(1, (bits.Len64(neighbors[len(neighbors)-1])+7)/8)
	}
	e.payload = e.payload[:0]
	for _, u := range neighbors {
		e.payload = le.AppendUint64(e.payload, u)[:len(e.payload)+width]
		if v < u {
			e.header.Edges++
		}
	}
	if e.header.Vertices == 0 && label == fmt.Sprintf("%#x", v) {
		e.header.Flags |= flagHex
	}
	e.header.Vertices++
	e.header.MaxDegree = max(e.header.MaxDegree, uint64(len(neighbors)))
	if err := e.put(&e.vertices, v, width); err != nil {
		return err
	}
	if err := cmp.Or(e.addScores(v, list), e.addEntities(v, list)); err != nil || label == e.header.numberLabel(v) {
		return err
	}

	e.header.Labels++
	e.payload = append(e.payload[:0], label...)
	id, _ := lca.ParseVertex(label)
	if err := e.put(&e.labels, v, 1); err != nil || id == v {
		return err
	}

	e.header.Aliases++
	_, err := e.aliases.Write(row{key: id, value: v}.appendTo(e.rowCopy[:0]))
	return err
}

func (e *encoder) addScores(v lca.Vertex, list *graph.List) error {
	scores := e.header.scores()
	if scores.Edges != "" {
		e.payload = e.payload[:0]
		for _, weight := range list.Weights {
			e.payload = le.AppendUint64(e.payload, math.Float64bits(weight))
			e.header.MinWeight, e.header.MaxWeight = min(e.header.MinWeight, weight), max(e.header.MaxWeight, weight)
		}
		if err := e.put(&e.weights, v, wordSize); err != nil {
			return err
		}
	}
	if !scores.Priorities {
		return nil
	}
	e.rowCopy = row{key: v, value: math.Float64bits(list.Own.Priority)}.appendTo(e.rowCopy[:0])
	e.digest.Write(e.rowCopy[:rowBody])
	_, err := e.priorities.Write(e.rowCopy)
	return err
}

// put writes e.payload, and the row that describes it.
func (e *encoder) put(rows *scratch, key uint64, width int) error {
	e.rowCopy = row{key, e.at, uint32(len(e.payload) / width), uint32(width), checksum(e.payload)}.appendTo(e.rowCopy[:0])
	e.at += uint64(len(e.payload))
	e.digest.Write(e.rowCopy[:rowBody])
	e.digest.Write(e.payload)
	if _, err := e.out.Write(e.payload); err != nil {
		return err
	}
	_, err := rows.Write(e.rowCopy)
	return err
}

// finish writes the tables and then the header, so that a file left by a kill has no magic number.
func (e *encoder) finish(ctx context.Context) error {
	padding := -e.at % rowSize
	if _, err := e.out.Write(make([]byte, padding)); err != nil {
		return err
	}
	e.at += padding
	e.header.TablesAt = e.at
	if e.header.MinWeight > e.header.MaxWeight { // There was no weight.
		e.header.MinWeight, e.header.MaxWeight = 0, 0
	}
	e.digest.Write(le.AppendUint32(nil, e.header.Flags))
	e.digest.Sum(e.header.Digest[:0])

	if e.header.Aliases > 0 {
		if err := e.aliases.sort(); err != nil {
			return err
		}
	}
	for _, rows := range e.tables() {
		if err := e.copyTable(ctx, rows); err != nil {
			return err
		}
	}
	if err := e.out.Flush(); err != nil {
		return err
	}
	_, err := e.file.WriteAt(e.header.encode(), 0)
	return err
}

func (e *encoder) copyTable(ctx context.Context, rows *scratch) error {
	if err := rows.Flush(); err != nil {
		return err
	}
	in, b := bufio.NewReaderSize(io.NewSectionReader(rows.file, 0, math.MaxInt64), bufferSize), make([]byte, rowSize)
	for ; ctx.Err() == nil; e.at += rowSize {
		if _, err := io.ReadFull(in, b); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		le.PutUint32(b[rowBody:], e.header.rowChecksum(b, e.at))
		if _, err := e.out.Write(b); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// scratch is a temporary file of rows.
type scratch struct {
	file *os.File
	*bufio.Writer
}

// sort sorts the rows in place through a mapping, so that they need not fit in memory.
func (s *scratch) sort() error {
	if err := s.Flush(); err != nil {
		return err
	}
	data, err := mmap.Map(s.file, mmap.RDWR, 0)
	if err != nil {
		return err
	}
	sort.Sort(byKey(data))
	return errors.Join(data.Flush(), data.Unmap())
}

// byKey orders rows by key, then by value.
type byKey []byte

func (b byKey) at(i int) *[rowSize]byte { return (*[rowSize]byte)(b[i*rowSize:]) }
func (b byKey) Len() int                { return len(b) / rowSize }
func (b byKey) Swap(i, j int)           { *b.at(i), *b.at(j) = *b.at(j), *b.at(i) }
func (b byKey) Less(i, j int) bool {
	x, y := decodeRow(b.at(i)), decodeRow(b.at(j))
	return x.key < y.key || (x.key == y.key && x.value < y.value)
}

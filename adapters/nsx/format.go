package nsx

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"strconv"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// Magic is the first eight bytes of an index of any version.
const Magic = "\x89NSX\r\n\x1a\n"

// docs/stored-formats.md specifies the format.
const (
	newestVersion = 3
	headerSize    = 128
	rowSize       = 32
	rowBody       = rowSize - crc32.Size

	// flagHex says that a vertex without a stored label is written in hexadecimal.
	flagHex = 1
	// The other flags say which scores the graph has. They need version 2.
	flagWeights    = 2
	flagDistances  = 4
	flagPriorities = 8
	// These need version 3.
	flagSources   = 16
	flagDecisions = 32

	wordSize = 8
)

var (
	le         = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)

	errDamaged = errors.New("is damaged; write the index again")
)

func checksum(b []byte) uint32 { return crc32.Checksum(b, castagnoli) }

// header is laid out as the file has it.
type header struct {
	Magic                     [len(Magic)]byte
	Version, Flags            uint32
	Vertices, Labels, Aliases uint64
	TablesAt                  uint64
	Edges, MaxDegree          uint64
	Digest                    [sha256.Size]byte
	MinWeight, MaxWeight      float64
	Dropped                   uint64
	_                         [4]byte
	Checksum                  uint32
}

func (h *header) scores() lca.Scores {
	scores := lca.Scores{
		Priorities: h.Flags&flagPriorities != 0, Sources: h.Flags&flagSources != 0, Decisions: h.Flags&flagDecisions != 0,
	}
	switch h.Flags & (flagWeights | flagDistances) {
	case flagWeights:
		scores.Edges = lca.Weights
	case flagDistances:
		scores.Edges = lca.Distances
	}
	return scores
}

func (h *header) scoring() graph.Scoring {
	scores := h.scores()
	return graph.Scoring{Sign: graph.SignOf(scores.Edges), Priorities: scores.Priorities, Sources: scores.Sources, Decisions: scores.Decisions}
}

func scoreFlags(scores lca.Scores) (flags uint32) {
	switch scores.Edges {
	case lca.Weights:
		flags = flagWeights
	case lca.Distances:
		flags = flagDistances
	}
	if scores.Priorities {
		flags |= flagPriorities
	}
	if scores.Sources {
		flags |= flagSources
	}
	if scores.Decisions {
		flags |= flagDecisions
	}
	return flags
}

// encode gives the header the lowest version that can hold the graph, and only the flags and fields
// that apply to it. So a header that does not encode to the bytes it came from is damaged.
func (h header) encode() []byte {
	scores := h.scores()
	h.Magic, h.Version, h.Flags = [len(Magic)]byte([]byte(Magic)), 1, h.Flags&flagHex|scoreFlags(scores)
	if scores.Sources || scores.Decisions {
		h.Version = 3
	} else if scores != (lca.Scores{}) {
		h.Version = 2
	}
	if scores.Edges == "" {
		h.MinWeight, h.MaxWeight, h.Dropped = 0, 0, 0
	}
	b, _ := binary.Append(nil, le, h) // Cannot fail: every field has a fixed size.
	le.PutUint32(b[headerSize-crc32.Size:], checksum(b[:headerSize-crc32.Size]))
	return b
}

// decodeHeader reads the first bytes of a file of the given size. Its error follows the file's name.
func decodeHeader(b []byte, size uint64) (header, error) {
	var h header
	if !bytes.HasPrefix(b, []byte(Magic)) {
		return h, errors.New("is not an index, or its start is damaged; write one with nearsight index")
	}
	if len(b) >= len(Magic)+4 {
		if v := le.Uint32(b[len(Magic):]); v > newestVersion {
			return h, fmt.Errorf("has format version %d, and this release reads up to version %d; upgrade Nearsight or write the index again", v, newestVersion)
		}
	}
	if _, err := binary.Decode(b, le, &h); err != nil {
		return h, errors.New("is truncated within its header; copy or write the index again")
	}
	const maxRows = math.MaxInt64 / rowSize / 8 // Keeps the sum below from overflowing.
	if !bytes.Equal(h.encode(), b[:headerSize]) || !isFinite(h.MinWeight) || !isFinite(h.MaxWeight) ||
		max(h.Vertices, h.Labels, h.Aliases, h.TablesAt/rowSize) > maxRows ||
		h.TablesAt < headerSize || h.TablesAt%rowSize != 0 || h.MaxDegree > math.MaxUint32 {
		return h, fmt.Errorf("has a header that %w", errDamaged)
	}
	switch want := h.tables().decisions.end(); {
	case size < want:
		return h, fmt.Errorf("is truncated, to %d of %d bytes; copy or write the index again", size, want)
	case size > want:
		return h, fmt.Errorf("has %d bytes after its end and %w", size-want, errDamaged)
	}
	return h, nil
}

// table is a run of rows in ascending order of key.
type table struct{ at, rows uint64 }

func (t table) end() uint64 { return t.at + rowSize*t.rows }

// tables follow each other in this order. A table of scores has a row for every vertex, or no rows.
type tables struct{ vertices, labels, aliases, weights, priorities, sources, decisions table }

func (h *header) tables() (t tables) {
	t.vertices = table{h.TablesAt, h.Vertices}
	t.labels = table{t.vertices.end(), h.Labels}
	t.aliases = table{t.labels.end(), h.Aliases}
	end, scores := t.aliases.end(), h.scores()
	next := func(present bool) (following table) {
		if following.at = end; present {
			following.rows = h.Vertices
		}
		end = following.end()
		return following
	}
	t.weights, t.priorities = next(scores.Edges != ""), next(scores.Priorities)
	t.sources, t.decisions = next(scores.Sources), next(scores.Decisions)
	return t
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func isPriority(x float64) bool { return isFinite(x) || x == lca.NoPriority() }

// rowChecksum returns the checksum of the row at an offset. It ties the row to its place and its file, so
// that an intact row from elsewhere does not pass.
func (h *header) rowChecksum(body []byte, at uint64) uint32 {
	return checksum(body[:rowBody]) ^ le.Uint32(h.Digest[:]) ^ uint32(at/rowSize)
}

// numberLabel returns the label of a vertex that has none stored.
func (h *header) numberLabel(v lca.Vertex) string {
	if h.Flags&flagHex != 0 {
		return "0x" + strconv.FormatUint(v, 16)
	}
	return strconv.FormatUint(v, 10)
}

// row describes a payload of count items, each of width bytes, at the offset in value. An alias and a
// priority have no payload: the value is a vertex, or the bits of the priority.
type row struct {
	key, value   uint64
	count, width uint32
	sum          uint32
}

// appendTo appends the row, with room for its checksum.
func (r row) appendTo(b []byte) []byte {
	b = le.AppendUint64(le.AppendUint64(b, r.key), r.value)
	b = le.AppendUint32(le.AppendUint32(b, r.count), r.width)
	return le.AppendUint32(le.AppendUint32(b, r.sum), 0)
}

func decodeRow(b *[rowSize]byte) row {
	return row{le.Uint64(b[0:]), le.Uint64(b[8:]), le.Uint32(b[16:]), le.Uint32(b[20:]), le.Uint32(b[24:])}
}

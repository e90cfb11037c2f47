// Package shared carries a graph's arrays from a host to its plugin, in a file that exists only in memory.
// The file has no name, so it goes with the last process that holds it, however that ends.
package shared

import (
	"errors"
	"fmt"
	"os"
	"unsafe"

	"github.com/edsrzf/mmap-go"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// column is one array of the file, whatever its entries are.
type column struct {
	bytes []byte
	width uint64
	// set points the array at other memory.
	set func(bytes []byte)
}

func columnOf[T uint32 | uint64 | float64 | [2]uint32](array *[]T) column {
	width := int(unsafe.Sizeof((*array)[0]))
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(*array))), width*len(*array))
	return column{bytes, uint64(width), func(bytes []byte) {
		*array = unsafe.Slice((*T)(unsafe.Pointer(&bytes[0])), len(bytes)/width)
	}}
}

// columns gives the order of the file. The wide arrays come first, so that all are aligned.
func columns(a *graph.Arrays, sources *[]uint32) []column {
	return []column{
		columnOf(&a.IDs), columnOf(&a.Weights), columnOf(&a.Columns.Priorities),
		columnOf((*[][2]uint32)(&a.Same)), columnOf((*[][2]uint32)(&a.Different)),
		columnOf(&a.Holes), columnOf(&a.Offsets), columnOf(&a.Targets), columnOf(sources),
	}
}

// Size returns the memory that the arrays take in the plugin.
func Size(a *graph.Arrays) int64 {
	size := int64(len(a.Columns.Sources)) * int64(4+unsafe.Sizeof(""))
	for _, c := range columns(a, new([]uint32)) {
		size += int64(len(c.bytes))
	}
	return size
}

// Write returns a file with the arrays but not their labels, and its description without a ticket.
func Write(a *graph.Arrays) (*os.File, *wirepb.SharedArrays, error) {
	m, positions := &wirepb.SharedArrays{First: a.First}, map[string]uint32{}
	sources := graph.Each(a.Columns.Sources, func(source string) uint32 {
		position, known := positions[source]
		if !known {
			position = uint32(len(m.Sources))
			positions[source], m.Sources = position, append(m.Sources, []byte(source))
		}
		return position
	})
	file, err := create()
	if err != nil {
		return nil, nil, err
	}
	for _, c := range columns(a, &sources) {
		m.Lengths = append(m.Lengths, uint64(len(c.bytes))/c.width)
		if _, err := file.Write(c.bytes); err != nil {
			return nil, nil, errors.Join(err, file.Close())
		}
	}
	return file, m, nil
}

// Map undoes [Write]. The arrays last until unmap, even if the file is closed.
func Map(file *os.File, m *wirepb.SharedArrays, s graph.Scoring) (_ *graph.Arrays, unmap func() error, _ error) {
	mapped, err := mmap.Map(file, mmap.RDONLY, 0)
	if err != nil {
		return nil, nil, err
	}
	a, ok := lay(mapped, m)
	if !ok || !a.Fit(s) {
		_ = mapped.Unmap() // The first error says more.
		return nil, nil, fmt.Errorf("%w: the host's arrays do not fit their file; see SharedArrays in plugin.proto", lca.ErrInconsistent)
	}
	return a, mapped.Unmap, nil
}

func lay(rest []byte, m *wirepb.SharedArrays) (a *graph.Arrays, ok bool) {
	a = &graph.Arrays{First: m.First}
	var sources []uint32
	for i, c := range columns(a, &sources) {
		if i >= len(m.Lengths) || m.Lengths[i] > uint64(len(rest))/c.width {
			return nil, false
		}
		if size := m.Lengths[i] * c.width; size > 0 {
			c.set(rest[:size])
			rest = rest[size:]
		}
	}
	names := graph.Each(m.Sources, func(name []byte) string { return string(name) })
	a.Columns.Sources = make([]string, len(sources))
	for slot, position := range sources {
		if uint64(position) >= uint64(len(names)) {
			return nil, false
		}
		a.Columns.Sources[slot] = names[position]
	}
	return a, len(rest) == 0
}

package text

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
)

// xzChecker passes xz data on to the library, and follows its framing to make up for two things that
// the library leaves out. That takes the end of the input for the end of the data if it comes between
// two blocks, and it allocates anew whatever window each block asks for. All other checks are its own.
//
// The data is cut into pieces, such as a header or a chunk, whose first bytes tell their size.
type xzChecker struct {
	in *bufio.Reader
	// left is what remains of the current piece. measure returns the size of the next, and is nil between streams.
	left    int
	measure func(start []byte) (int, error)

	offset, checkSize int
	// numbers is how many the index has yet to list.
	numbers uint64
	// windows is the sum of the blocks' windows, and text that of what they expand to.
	windows, text int64
}

var errSmallBlocks = errors.New("the xz data has too many small blocks for the size of their windows; decompress it first")

func (c *xzChecker) Read(p []byte) (n int, err error) {
	if c.left == 0 {
		if c.left, err = c.next(); err != nil {
			return 0, err
		}
	}
	n, err = c.in.Read(p[:min(len(p), c.left)])
	if c.left, c.offset = c.left-n, c.offset+n; errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

func (c *xzChecker) next() (int, error) {
	const headerSize = 12 // of a stream, whose footer is as long: so every piece has this many bytes at its start
	start, err := c.in.Peek(headerSize)
	switch {
	case c.measure == nil && len(start) > 0 && start[0] == 0: // padding
		return 1, nil
	case errors.Is(err, io.EOF) && (c.measure != nil || len(start) > 0):
		return 0, io.ErrUnexpectedEOF
	case err != nil:
		return 0, err
	case c.measure != nil:
		return c.measure(start)
	}
	if c.measure, c.checkSize = c.block, 0; start[7] != 0 {
		c.checkSize = 4 << ((start[7] - 1) & 15 / 3)
	}
	return headerSize, nil
}

// block measures the header of a block, or the start of the index that follows the last.
func (c *xzChecker) block(start []byte) (int, error) {
	if start[0] == 0 {
		records, size := binary.Uvarint(start[1:])
		c.numbers, c.measure = 2*records, c.index
		return 1 + max(size, 1), nil
	}
	header, err := c.in.Peek(4 * (int(start[0]) + 1))
	if err != nil {
		return 0, io.ErrUnexpectedEOF
	}
	filter := header[2:]
	for _, hasSize := range []byte{0x40, 0x80} {
		if _, size := binary.Uvarint(filter); header[1]&hasSize != 0 && size > 0 {
			filter = filter[size:]
		}
	}
	const lzma2, largestCode = 0x21, 40
	if c.measure = c.chunk; len(filter) > 2 && filter[0] == lzma2 {
		code := min(filter[2], largestCode)
		window := int64(2|code&1) << (code/2 + 11)
		if window > maxWindow {
			return 0, errWindow
		}
		if c.windows += max(window, 8<<20); c.windows > 2*maxWindow+1024*c.text { // The library takes at least 8 MiB.
			return 0, errSmallBlocks
		}
	}
	return len(header), nil
}

// chunk measures a chunk of LZMA2, or the end of the block.
func (c *xzChecker) chunk(start []byte) (int, error) {
	control, size := start[0], 1+int(binary.BigEndian.Uint16(start[1:]))
	switch {
	case control == 0:
		c.measure = c.block
		return 1 + -(c.offset+1)&3 + c.checkSize, nil
	case control < 0x80: // stored as it is
		c.text += int64(size)
		return 3 + size, nil
	}
	c.text += int64(control&0x1f)<<16 + int64(size)
	if size = 6 + int(binary.BigEndian.Uint16(start[3:])); control >= 0xc0 { // with new properties
		size++
	}
	return size, nil
}

// index measures one of its numbers, or its checksum and the footer of the stream.
func (c *xzChecker) index(start []byte) (int, error) {
	if c.numbers == 0 {
		c.measure = nil
		return -c.offset&3 + 16, nil
	}
	c.numbers--
	_, size := binary.Uvarint(start)
	return max(size, 1), nil
}

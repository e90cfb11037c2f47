package text

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/ulikunitz/xz"
)

// xzReader makes up for two things that the library leaves out. It takes the end of the input for the
// end of the data if that comes between two blocks, and it allocates any window that a block asks for.
type xzReader struct {
	text *xz.Reader
	// last has the last two bytes that were read, not counting zeros, which may pad a stream.
	last [2]byte
}

func newXZReader(packed io.Reader, magic []byte) (_ io.Reader, err error) {
	// The first block's header follows the stream's. It has a byte for its size, one of flags, up to two
	// sizes, and then the filter: 0x21 for LZMA2, a length of 1 and the window's code.
	const flagsAt, maxCode = 13, 34
	if len(magic) > flagsAt && magic[flagsAt-1] != 0 {
		filter := magic[flagsAt+1:]
		for _, hasSize := range []byte{0x40, 0x80} {
			if magic[flagsAt]&hasSize != 0 {
				filter = filter[slices.IndexFunc(filter, func(c byte) bool { return c < 0x80 })+1:]
			}
		}
		if len(filter) > 2 && filter[0] == 0x21 && filter[2] > maxCode {
			return nil, errWindow
		}
	}
	r := &xzReader{}
	r.text, err = xz.NewReader(bufio.NewReader(io.TeeReader(packed, r)))
	return r, err
}

func (r *xzReader) Write(p []byte) (int, error) {
	end := bytes.TrimRight(p, "\x00")
	for _, c := range end[max(0, len(end)-2):] {
		r.last = [2]byte{r.last[1], c}
	}
	return len(p), nil
}

func (r *xzReader) Read(p []byte) (int, error) {
	n, err := r.text.Read(p)
	if errors.Is(err, io.EOF) && string(r.last[:]) != "YZ" { // the mark of a stream's end
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

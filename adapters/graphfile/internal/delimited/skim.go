package delimited

import (
	"encoding/binary"
	"math/bits"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
)

// canSkim reports whether a row of two decimals, and perhaps a third number, needs nothing but to be added.
func (e *edgeTable) canSkim() bool {
	isWatched := e.where != nil || e.Null != nil || e.spaces.kinds != nil || e.mayBeLists || e.graph.HasSides()
	hasPlainWeight := !e.hasWeight || e.weight == 2 || e.header == nil && e.graph.Weights.Name == sink.Value
	return !isWatched && hasPlainWeight && e.from == 0 && e.to == 1 && e.needed == 2 && len(e.ends[1].parts) == 1 &&
		len(e.delimiter) == 1 && (e.usualWidth == 2 && !e.hasWeight || e.usualWidth == 3)
}

// skim adds the next rows for as long as they are such. It leaves any other to add, which would read these the same.
func (e *edgeTable) skim(b *batch, c *cursor) {
	const margin = 48 // for two numbers, and a load of 8 bytes past them
	rest, delimiter, other := c.rest, e.delimiter[0], e.delimiter[0]
	if e.delimiter == Blanks {
		other = '\t'
	}
	for len(rest) > margin && len(b.ids) < batchEnds && len(b.labels) == 0 {
		u, i := decimal(rest, 0)
		if i == 0 || rest[i] != delimiter && rest[i] != other {
			break
		}
		v, end := decimal(rest, i+1)
		if end == i+1 {
			break
		}
		var third string
		if start := end + 1; e.usualWidth == 3 && rest[end] == rest[i] {
			for end++; end < len(rest)-2 && (isDigit(rest[end]) || rest[end] == '.' || rest[end] == '-') && rest[end] != delimiter; {
				end++
			}
			third = rest[start:end]
		}
		if rest[end] == '\r' {
			end++
		}
		if rest[end] != '\n' || third == "" && e.usualWidth == 3 {
			break
		}
		if e.hasWeight {
			weight, form := e.graph.Weights.Parse(third)
			if b.forms&form == 0 {
				break
			}
			b.weights = append(b.weights, weight)
		}
		b.noteNumber(u)
		b.noteNumber(v)
		b.ids, rest = append(b.ids, u, v), rest[end+1:]
		c.line++
	}
	c.rest = rest
}

var powersOfTen = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8}

// decimal returns the number of up to 16 digits at s[start:], and where it ends. It ends at start if there is none,
// or if a leading zero makes it a name.
func decimal(s string, start int) (n uint64, end int) {
	n, digits := eightDigits(s[start:])
	switch {
	case s[start] == '0' && digits > 1:
		return 0, start
	case digits < 8:
		return n, start + digits
	}
	low, digits := eightDigits(s[start+8:])
	return n*powersOfTen[digits] + low, start + 8 + digits
}

// eightDigits converts the digits among the first eight bytes, without a branch that depends on their count.
func eightDigits(s string) (n uint64, digits int) {
	const ones = 0x0101010101010101
	word := binary.LittleEndian.Uint64([]byte(s[:8])) ^ '0'*ones
	digits = bits.TrailingZeros64(((word+0x76*ones)|word)&(0x80*ones)) / 8
	n = word << uint(64-8*digits)
	n = (n*10 + n>>8) & 0x00ff00ff00ff00ff
	n = (n*100 + n>>16) & 0x0000ffff0000ffff
	return (n*10000 + n>>32) & 0xffffffff, digits
}

package delimited

import (
	"encoding/binary"
	"math/bits"
)

// scanNumbers reads buffered rows for as long as they are plain: two decimals and, to make up the
// width of the first row, further numbers. It allocates nothing, and leaves any other row, and the
// last few of the buffer, to readRow, which would read the plain ones just the same.
func (r *reader) scanNumbers() {
	// Room for two numbers of 20 digits, what parts and ends them, and a load of 8 bytes.
	const margin = 64
	buf, delimiter, extra := r.in.Buffered(), r.delimiter[0], len(r.first)-2
	alternative := delimiter
	if r.delimiter == Blanks {
		alternative = '\t'
	}
	var done, rows int
	lowU, highU, lowV, highV := r.low[0], r.high[0], r.low[1], r.high[1]
	for len(buf)-done > margin {
		// The short case of decimal is written out, since the compiler would not inline it.
		word, digits := digitsAt(buf, done)
		u, i := valueOf(word, digits), done+digits
		if !isShort(word, digits) {
			u, i = decimal(buf, done)
		}
		if i == done || buf[i] != delimiter && buf[i] != alternative {
			break
		}
		word, digits = digitsAt(buf, i+1)
		v, end := valueOf(word, digits), i+1+digits
		if !isShort(word, digits) {
			v, end = decimal(buf, i+1)
		}
		if end == i+1 {
			break
		}
		if extra > 0 {
			if end = skipNumbers(buf, end, buf[i], extra); end < 0 {
				break
			}
		}
		if buf[end] != '\n' {
			if buf[end] == ' ' {
				end++
			}
			if buf[end] == '\r' {
				end++
			}
			if buf[end] != '\n' {
				break
			}
		}
		r.graph.PlainEdge(u, v)
		lowU, highU, lowV, highV = min(lowU, u), max(highU, u), min(lowV, v), max(highV, v)
		done, rows = end+1, rows+1
	}
	r.low, r.high, r.rows = [2]uint64{lowU, lowV}, [2]uint64{highU, highV}, r.rows+uint64(rows)
	r.in.Skip(done, rows)
}

// decimal returns the number at buf[start:] and where it ends, after 20 digits at most. It ends at
// start if there is none, or if a leading zero or its size makes it a name.
func decimal(buf []byte, start int) (n uint64, end int) {
	word, digits := digitsAt(buf, start)
	if digits == 0 || byte(word) == 0 && digits > 1 {
		return 0, start
	}
	if n = valueOf(word, digits); digits < 8 {
		return n, start + digits
	}
	for end = start + 8; digits == 8 && end < start+20; end += digits {
		if word, digits = digitsAt(buf, end); digits == 0 {
			break
		}
		high, low := bits.Mul64(n, powersOfTen[digits])
		var carry uint64
		if n, carry = bits.Add64(low, valueOf(word, digits), 0); high|carry != 0 {
			return 0, start
		}
	}
	return n, end
}

var powersOfTen = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8}

// digitsAt returns eight bytes, each less '0', and how many of the first are digits.
func digitsAt(buf []byte, start int) (word uint64, digits int) {
	const ones = 0x0101010101010101
	word = binary.LittleEndian.Uint64(buf[start:]) ^ '0'*ones
	return word, bits.TrailingZeros64(((word+0x76*ones)|word)&(0x80*ones)) / 8
}

// isShort reports whether a word has from one to seven digits, of which the first is not 0.
func isShort(word uint64, digits int) bool { return digits&7 != 0 && byte(word) != 0 }

// valueOf converts from one to eight digits at once, without a branch that depends on their count.
func valueOf(word uint64, digits int) uint64 {
	n := word << ((64 - 8*digits) & 63)
	n = (n*10 + n>>8) & 0x00ff00ff00ff00ff
	n = (n*100 + n>>16) & 0x0000ffff0000ffff
	return (n*10000 + n>>32) & 0xffffffff
}

// skipNumbers returns the end of count numbers, each after a delimiter, or -1. It leaves three
// bytes of buf for the end of the line.
func skipNumbers(buf []byte, i int, delimiter byte, count int) int {
	buf = buf[:len(buf)-3]
	for range count {
		if i >= len(buf) || buf[i] != delimiter {
			return -1
		}
		i++
		start := i
		for i < len(buf) && buf[i] != delimiter && (isDigit(buf[i]) || buf[i] == '.' || buf[i] == '-') {
			i++
		}
		if i == start {
			return -1
		}
	}
	return i
}

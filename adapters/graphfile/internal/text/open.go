// Package text turns a file's bytes into lines of UTF-8, whatever its compression, encoding and
// line endings. It is the one place where they are dealt with.
package text

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	// magicSize reaches past the mark of a tar archive, the furthest in.
	magicSize = 512
	// maxLayers allows for a compressed file that was compressed again in transit.
	maxLayers = 2
	// maxWindow is four times what zstd's highest level needs.
	maxWindow = 512 << 20
)

// Open returns a reader of the text in r. The encoding, which may be empty, applies unless the text
// has a byte-order mark.
func Open(ctx context.Context, r io.Reader, name, encoding string) (*Reader, error) {
	t := &Reader{ctx: ctx}
	err := t.unwrap(r, name, encoding)
	if err == nil {
		t.want(headSize)
		err = t.Err()
	}
	if err == nil && bytes.IndexByte(t.buf, 0) >= 0 {
		err = errors.New("this is not text, since it holds NUL bytes; if it is UTF-16, give `encoding=utf-16le` or `encoding=utf-16be`")
	}
	if err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

func (t *Reader) unwrap(r io.Reader, name, encoding string) error {
	for layer := 0; ; layer++ {
		buffered := bufio.NewReader(&errorRepeater{r: r})
		magic, err := buffered.Peek(magicSize)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if layer == 0 && len(magic) == 0 && IsCompressedSuffix(filepath.Ext(name)) {
			return errors.New("the compressed file has no bytes at all; copy or download it again")
		}
		if err := refuseBinary(magic); err != nil {
			return err
		}
		var kind string
		switch {
		case bytes.HasPrefix(magic, []byte("\x1f\x8b")):
			kind = "gzip"
			r, err = gzip.NewReader(buffered)
		case len(magic) >= 10 && string(magic[:3]) == "BZh" && (string(magic[4:10]) == "1AY&SY" || string(magic[4:10]) == "\x17rE8P\x90"):
			kind, r, err = "bzip2", bzip2.NewReader(buffered), nil
		case bytes.HasPrefix(magic, []byte("\x28\xb5\x2f\xfd")), len(magic) >= 4 && magic[0]>>4 == 5 && string(magic[1:4]) == "\x2a\x4d\x18":
			var decoder *zstd.Decoder
			kind = "zstd"
			if decoder, err = zstd.NewReader(buffered, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow)); err == nil {
				r, t.closers = decoder, append(t.closers, decoder.Close)
			}
		default:
			return t.decode(buffered, magic, encoding)
		}
		if err != nil {
			return damaged(kind, err)
		}
		if layer == maxLayers {
			return fmt.Errorf("the file is compressed more than %d times over; decompress it first", maxLayers)
		}
		r, t.Notes = decompressor{r, kind}, append(t.Notes, kind)
	}
}

// IsCompressedSuffix reports whether a name that ends so promises a compressed file.
func IsCompressedSuffix(suffix string) bool {
	switch strings.ToLower(suffix) {
	case ".gz", ".gzip", ".bz2", ".zst", ".zstd":
		return true
	}
	return false
}

// errorRepeater repeats its reader's first error, which a bufio.Reader would forget after a Peek.
type errorRepeater struct {
	r   io.Reader
	err error
}

func (s *errorRepeater) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.r.Read(p)
	}
	return n, s.err
}

type decompressor struct {
	r    io.Reader
	kind string
}

func (d decompressor) Read(p []byte) (int, error) {
	n, err := d.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(d.kind, err)
	}
	return n, err
}

// damaged does not wrap its cause, which may be an io.EOF that must not pass for the text's end.
func damaged(kind string, err error) error {
	if errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) {
		return fmt.Errorf("the zstd data needs a window over %d MiB; decompress it first", maxWindow>>20)
	}
	return fmt.Errorf("the %s data is truncated or damaged (%s); copy or download the file again", kind, err.Error())
}

func refuseBinary(magic []byte) error {
	for _, known := range []struct {
		at          int
		mark, cause string
	}{
		{0, "\x89NSX", "an index cannot be piped or compressed, since it is mapped into memory; name the plain .nsx file"},
		{0, "PK\x03\x04", "this is a zip archive or a spreadsheet; unpack it, or save it as CSV"},
		{0, "\xd0\xcf\x11\xe0", "this is a spreadsheet or another office document; save it as CSV"},
		{0, "\xfd7zXZ\x00", "xz is not read; decompress the file, or use gzip, bzip2 or zstd"},
		{0, "\x04\x22\x4d\x18", "lz4 is not read; decompress the file, or use gzip, bzip2 or zstd"},
		{0, "7z\xbc\xaf", "this is a 7z archive; unpack it and name the graph's file"},
		{0, "PAR1\x15", "Parquet is not read; export the edges as CSV"},
		{0, "%PDF-", "this is a PDF document, not a graph"},
		{257, "ustar\x00", "this is a tar archive; unpack it and name the graph's file"},
		{257, "ustar  \x00", "this is a tar archive; unpack it and name the graph's file"},
	} {
		if len(magic) > known.at && bytes.HasPrefix(magic[known.at:], []byte(known.mark)) {
			return errors.New(known.cause)
		}
	}
	return nil
}

var xmlEncoding = regexp.MustCompile(`(?i)^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)`)

func (t *Reader) decode(r *bufio.Reader, magic []byte, name string) error {
	t.src = r
	if marked, size := byteOrderMark(magic); size > 0 {
		name = marked
		_, _ = r.Discard(size) // cannot fail: these bytes were peeked
	}
	if name == "" || strings.EqualFold(name, "utf-16") {
		if order := utf16ByZeros(magic); order != "" {
			name = order
		}
	}
	if declared := xmlEncoding.FindSubmatch(magic); name == "" && declared != nil {
		// A declaration that reads as ASCII is not in UTF-16, whatever it says.
		if name = strings.ToLower(string(declared[1])); strings.HasPrefix(name, "utf") {
			name = ""
		}
	}
	if name == "" {
		return nil
	}
	switch e := findEncoding(name); e {
	case nil:
		return fmt.Errorf("the file declares the unknown encoding %q; give `encoding`", name)
	case unicode.UTF8:
	default:
		t.src, t.decoded, t.Notes = e.NewDecoder().Reader(r), true, append(t.Notes, strings.ToLower(name))
	}
	return nil
}

func byteOrderMark(magic []byte) (encoding string, size int) {
	for _, m := range [][2]string{
		{"\xef\xbb\xbf", "utf-8"}, {"\xff\xfe\x00\x00", "utf-32le"}, {"\x00\x00\xfe\xff", "utf-32be"},
		{"\xff\xfe", "utf-16le"}, {"\xfe\xff", "utf-16be"},
	} {
		if bytes.HasPrefix(magic, []byte(m[0])) {
			return m[1], len(m[0])
		}
	}
	return "", 0
}

// utf16ByZeros recognises unmarked UTF-16 that is mostly ASCII, by its zero in every other byte.
func utf16ByZeros(magic []byte) string {
	var zeros [2]int
	for i, c := range magic {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch most := len(magic) / 4; {
	case zeros[1] > most && zeros[0] <= most/8:
		return "utf-16le"
	case zeros[0] > most && zeros[1] <= most/8:
		return "utf-16be"
	}
	return ""
}

// KnowsEncoding reports whether Open accepts the name of an encoding.
func KnowsEncoding(name string) bool { return findEncoding(name) != nil }

func findEncoding(name string) encoding.Encoding {
	switch name = strings.ToLower(name); name {
	case "utf-32le":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case "utf-32be":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case "latin-1":
		name = "latin1"
	case "macroman", "mac-roman", "mac_roman":
		name = "macintosh"
	case "cp932":
		name = "shift_jis"
	}
	if e, err := htmlindex.Get(name); err == nil && e != encoding.Replacement {
		return e
	}
	e, _ := ianaindex.IANA.Encoding(name) // nil if unknown
	return e
}

// CheckLabel reports a label that is empty or was not decoded properly. Only labels are checked,
// so that a stray byte in a comment does no harm.
func (t *Reader) CheckLabel(label string) error {
	switch {
	case label == "":
		return errors.New("a vertex has an empty name")
	case !utf8.ValidString(label):
		return fmt.Errorf("the name %s is not UTF-8; give the file's encoding, as in `encoding=windows-1252`", Quote(label))
	case strings.IndexByte(label, 0) >= 0, t.decoded && strings.ContainsRune(label, utf8.RuneError):
		return fmt.Errorf("the name %s holds bytes that are not text; the file is damaged, or needs another `encoding`", Quote(label))
	}
	return nil
}

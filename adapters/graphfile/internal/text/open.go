// Package text turns a file's bytes into lines of UTF-8, whatever its compression, encoding and
// line endings. It is the one place where they are dealt with. Parquet and xlsx come out as typed rows.
package text

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Options say how to open a file. Each may be empty.
type Options struct {
	// Encoding applies unless the text has a byte-order mark.
	Encoding string
	// Sheet is the name of a workbook's sheet.
	Sheet string
}

// Open returns a reader of the text in r.
func Open(ctx context.Context, r io.Reader, name string, o Options) (*Reader, error) {
	t := &Reader{Name: name, ctx: ctx, source: &source{r: r}, src: strings.NewReader("")}
	err := t.unwrap(o)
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

// CheckLabel reports a label that is empty, too long or was not decoded properly. Only labels are checked,
// so that a stray byte in a comment does no harm.
func (t *Reader) CheckLabel(label string) error {
	switch {
	case label == "":
		return errors.New("a vertex has an empty name")
	case len(label) > MaxLabel:
		return fmt.Errorf("the name %s is longer than the limit of %d bytes; use shorter ids", Quote(label), MaxLabel)
	case !utf8.ValidString(label):
		return fmt.Errorf("the name %s is not UTF-8; give the file's encoding, as in `encoding=windows-1252`", Quote(label))
	case strings.IndexByte(label, 0) >= 0, t.decoded && strings.ContainsRune(label, utf8.RuneError):
		return fmt.Errorf("the name %s holds bytes that are not text; the file is damaged, or needs another `encoding`", Quote(label))
	}
	return nil
}

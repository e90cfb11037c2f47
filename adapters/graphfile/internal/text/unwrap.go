package text

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/parquet"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/xlsx"
)

const (
	// magicSize reaches past the mark of a tar archive, the furthest in.
	magicSize = 512
	// maxLayers allows for a compressed file that was compressed again in transit.
	maxLayers = 2
	// maxWindow is four times what zstd's highest level needs, and eight times xz's.
	maxWindow = 512 << 20
)

// unwrap takes off layers of compression and archives, until it comes to text or a table.
func (t *Reader) unwrap(o Options) error {
	var r io.Reader = t.source
	if file, ok := t.source.r.(*os.File); ok {
		if stat, err := file.Stat(); err == nil && stat.IsDir() {
			t.Table = "parquet"
			t.Rows, err = parquet.OpenFolder(file.Name(), limit)
			return err
		}
	}
	for layer := 0; ; layer++ {
		buffered := bufio.NewReader(&errorRepeater{r: r})
		magic, err := buffered.Peek(magicSize)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if layer == 0 && len(magic) == 0 && IsCompressedSuffix(filepath.Ext(t.Name)) {
			return errors.New("the compressed file has no bytes at all; copy or download it again")
		}
		if err := refuseBinary(magic); err != nil {
			return err
		}
		kind := kindOf(magic)
		switch kind {
		case "":
			return t.decode(buffered, magic, o.Encoding)
		case "parquet", "zip":
			r, err = t.openWhole(kind, buffered, layer == 0, o.Sheet)
		default:
			r, err = t.decompress(kind, buffered)
		}
		if err != nil || t.Table != "" {
			return err
		}
		if layer == maxLayers {
			return fmt.Errorf("the file is compressed more than %d times over; decompress it first", maxLayers)
		}
	}
}

func kindOf(magic []byte) string {
	starts := func(marks ...string) bool {
		return slices.ContainsFunc(marks, func(mark string) bool { return bytes.HasPrefix(magic, []byte(mark)) })
	}
	switch {
	case starts("\x1f\x8b"):
		return "gzip"
	case len(magic) >= 10 && starts("BZh") && (string(magic[4:10]) == "1AY&SY" || string(magic[4:10]) == "\x17rE8P\x90"):
		return "bzip2"
	case starts("\x28\xb5\x2f\xfd"), len(magic) >= 4 && magic[0]>>4 == 5 && string(magic[1:4]) == "\x2a\x4d\x18":
		return "zstd"
	case starts("\xfd7zXZ\x00"):
		return "xz"
	case starts("PK\x03\x04", "PK\x05\x06", "PK\x07\x08"):
		return "zip"
	case starts("PAR1\x15"), starts("PAR1", "PARE") && bytes.IndexByte(magic, 0) >= 0: // PAR1 is also a gene, and PARENT a column.
		return "parquet"
	}
	return ""
}

func (t *Reader) decompress(kind string, packed *bufio.Reader) (r io.Reader, err error) {
	switch kind {
	case "gzip":
		r, err = gzip.NewReader(packed)
	case "bzip2":
		r = bzip2.NewReader(packed)
	case "zstd":
		var decoder *zstd.Decoder
		if decoder, err = zstd.NewReader(packed, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow)); err == nil {
			r, t.closers = decoder, append(t.closers, decoder.Close)
		}
	case "xz":
		r, err = xz.NewReader(packed, maxWindow)
	}
	if err != nil {
		return nil, damaged(kind, err)
	}
	t.Notes = append(t.Notes, kind)
	return t.expand(decompressor{r, kind}), nil
}

// openWhole returns the graph's member of a zip archive, or else makes t a table.
func (t *Reader) openWhole(kind string, r io.Reader, isSource bool, sheet string) (io.Reader, error) {
	file, err := t.wholeFile(r, isSource)
	if err != nil {
		return nil, err
	}
	if kind == "parquet" {
		t.Table = kind
		t.Rows, err = parquet.Open(file, file.Size(), func(size int64) int64 { return limit(min(size, t.source.read)) })
		return nil, err
	}
	archive, err := openZip(file)
	if err != nil {
		return nil, err
	}
	if xlsx.IsWorkbook(archive) {
		return nil, t.openWorkbook(archive, sheet)
	}
	member, err := chooseMember(archive)
	if err != nil {
		return nil, err
	}
	content, err := t.openMember(member, new(expansion))
	if err != nil {
		return nil, err
	}
	t.Name, t.Notes = member.Name, append(t.Notes, "zip member "+Quote(member.Name))
	t.closers = append(t.closers, func() { content.Close() })
	return content, nil
}

// IsCompressedSuffix reports whether a name that ends so promises a compressed file.
func IsCompressedSuffix(suffix string) bool {
	switch strings.ToLower(suffix) {
	case ".gz", ".gzip", ".bz2", ".zst", ".zstd", ".xz", ".zip":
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
	switch {
	case errors.Is(err, errExpands):
		return errExpands
	case errors.Is(err, xz.ErrMemlimit), errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf("the %s data needs a window over %d MiB; decompress it first", kind, maxWindow>>20)
	}
	return fmt.Errorf("the %s data is truncated or damaged (%s); copy or download the file again", kind, err.Error())
}

func refuseBinary(magic []byte) error {
	const export = " is not read; export the edges as CSV or Parquet"
	for _, known := range []struct {
		at          int
		mark, cause string
	}{
		{0, "\x89NSX", "an index cannot be piped or compressed, since it is mapped into memory; name the plain .nsx file"},
		{0, "\xd0\xcf\x11\xe0", "this is an xls or encrypted spreadsheet, or another office document; save it as xlsx or CSV, without a password"},
		{0, "\x04\x22\x4d\x18", "lz4 is not read; decompress the file, or use gzip, bzip2, xz or zstd"},
		{0, "\x5d\x00\x00", "lzma is not read; decompress the file, or use xz"},
		{0, "7z\xbc\xaf", "this is a 7z archive; unpack it and name the graph's file"},
		{0, "Rar!\x1a", "this is a RAR archive; unpack it and name the graph's file"},
		{0, "%PDF-", "this is a PDF document, not a graph"},
		{0, "\x89PNG", "this is a picture, not a graph"},
		{0, "ARROW1\x00", "Arrow (Feather)" + export},
		{0, "ORC\x11\x00", "ORC" + export},
		{0, "ORC\n", "ORC" + export},
		{0, "Obj\x01", "Avro" + export},
		{0, "SQLite format 3\x00", "SQLite" + export},
		{8, "DUCK\x40\x00", "a DuckDB database" + export},
		{0, "\x89HDF", "HDF5" + export},
		{0, "MATLAB 5.0 MAT", "a MATLAB file" + export},
		{0, "MATLAB 7.3 MAT", "a MATLAB file" + export},
		{0, "\x93NUMPY", "NumPy's npy" + export},
		{0, "\x80\x02c", "a Python pickle" + export},
		{0, "\x80\x03c", "a Python pickle" + export},
		{0, "\x80\x04\x95", "a Python pickle" + export},
		{0, "\x80\x05\x95", "a Python pickle" + export},
		{0, "X\n\x00\x00\x00", "R's RDS" + export},
		{4, "\nX\n\x00\x00\x00", "R's RData" + export},
		{0, "⛾ gt", "graph-tool's gt is not read; save the graph as GraphML"},
		{257, "ustar\x00", "this is a tar archive; unpack it and name the graph's file"},
		{257, "ustar  \x00", "this is a tar archive; unpack it and name the graph's file"},
	} {
		if len(magic) > known.at && bytes.HasPrefix(magic[known.at:], []byte(known.mark)) {
			return errors.New(known.cause)
		}
	}
	return nil
}

package parquet

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// valueSize is about what a decoded value takes in memory, besides its bytes in the page.
const valueSize = 8

// pageChecker finds out what the pages of a row group take in memory, before the library decodes
// them: it would allocate whatever a header claims, and let a page grow past that.
type pageChecker struct {
	// room is the memory that the columns checked so far leave for the others.
	room       int64
	page, text []byte
	zstd       *zstd.Decoder
}

var errTooLarge = limitError("the pages of the Parquet file expand past the limit for its size; write it with smaller row groups, or export the edges as CSV")

func (f *file) checkPages(group int, columns []*cursor) (err error) {
	p := pageChecker{room: f.maxMemory}
	if p.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true)); err != nil {
		return err
	}
	defer p.zstd.Close()
	for _, c := range columns {
		chunk := &f.Metadata().RowGroups[group].Columns[c.index].MetaData
		if err := p.checkChunk(f.File, chunk); err != nil {
			return fmt.Errorf("column %.60q: %w", c.name, err)
		}
	}
	return nil
}

func (p *pageChecker) checkChunk(data io.ReaderAt, chunk *format.ColumnMetaData) error {
	start := chunk.DataPageOffset
	if chunk.DictionaryPageOffset != 0 {
		start = chunk.DictionaryPageOffset
	}
	in := bufio.NewReader(io.NewSectionReader(data, start, chunk.TotalCompressedSize))
	headers := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(in))
	var largest int64
	for {
		if _, err := in.Peek(1); errors.Is(err, io.EOF) {
			p.room -= largest
			return nil
		}
		var h format.PageHeader
		if err := headers.Decode(&h); err != nil {
			return err
		}
		v2 := h.DataPageHeaderV2.V
		values := max(h.DataPageHeader.V.NumValues, v2.NumValues, h.DictionaryPageHeader.V.NumValues)
		size := int64(h.CompressedPageSize) + int64(h.UncompressedPageSize) + valueSize*int64(values)
		switch {
		case min(h.CompressedPageSize, h.UncompressedPageSize) < 0, int64(h.CompressedPageSize) > chunk.TotalCompressedSize:
			return errors.New("a page has an impossible size")
		case size > p.room:
			return errTooLarge
		case h.Type == format.DictionaryPage: // It is held beside the others.
			p.room -= size
		default:
			largest = max(largest, size)
		}
		p.page = resized(p.page, int(h.CompressedPageSize))
		if _, err := io.ReadFull(in, p.page); err != nil {
			return err
		}
		levels := v2.DefinitionLevelsByteLength + v2.RepetitionLevelsByteLength // These are never compressed.
		if h.Type == format.DataPageV2 && v2.IsCompressed.Valid && !v2.IsCompressed.V || int(levels) == len(p.page) {
			continue
		}
		if err := p.checkExpansion(chunk.Codec, p.page[levels:], int(h.UncompressedPageSize)); err != nil {
			return err
		}
	}
}

// checkExpansion fails unless a page decompresses to at most size bytes.
func (p *pageChecker) checkExpansion(codec format.CompressionCodec, page []byte, size int) (err error) {
	var n int
	var stream io.Reader
	switch codec {
	case format.Uncompressed:
	case format.Snappy:
		n, err = snappy.DecodedLen(page)
	case format.Zstd:
		p.text = resized(p.text, size)
		_, err = p.zstd.DecodeAll(page, p.text[:0])
	case format.Lz4Raw:
		p.text = resized(p.text, size)
		n, err = lz4.UncompressBlock(page, p.text)
	case format.Gzip:
		stream, err = gzip.NewReader(bytes.NewReader(page))
	case format.Brotli:
		stream = brotli.NewReader(bytes.NewReader(page))
	default:
		return limitError(fmt.Sprintf("Parquet's %s compression is not read; write the file with snappy or zstd", codec))
	}
	if stream != nil && err == nil {
		var copied int64
		copied, err = io.Copy(io.Discard, io.LimitReader(stream, int64(size)+1))
		n = int(copied)
	}
	if err == nil && n > size {
		return errors.New("a page is larger than its header says")
	}
	return err
}

func resized(b []byte, size int) []byte { return slices.Grow(b[:0], size)[:size] }

package answerfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	// readSize bounds a batch: some 30,000 vertices with short labels.
	readSize = 256 << 10
	// maxLine is far past two of any graph's labels.
	maxLine = 16 << 20
)

// batches parses the lines that are not blank. It yields as soon as it would have to wait for more
// input, so a slow writer is served line by line and a fast one in large batches. The lines before
// a bad one are yielded before its error.
func batches[T any](r io.Reader, parse func(number int, line string) (T, error)) iter.Seq2[[]T, error] {
	return func(yield func([]T, error) bool) {
		scanner := bufio.NewScanner(decoded(r))
		scanner.Buffer(make([]byte, readSize), maxLine)
		scanner.Split(wholeLines)
		number, afterCR := 0, false
		for scanner.Scan() {
			text := scanner.Text()
			if afterCR { // A CRLF may arrive in two pieces.
				text = strings.TrimPrefix(text, "\n")
			}
			afterCR = strings.HasSuffix(text, "\r")

			var batch []T
			var err error
			for line := range strings.Lines(lineEnds.Replace(text)) {
				number++
				line = strings.TrimSuffix(line, "\n")
				if trim(line) == "" {
					continue
				}
				var item T
				if !utf8.ValidString(line) || strings.Contains(line, "\x00") {
					err = errors.New("this is not UTF-8 text; save it as UTF-8")
				} else {
					item, err = parse(number, line)
				}
				if err != nil {
					break
				}
				batch = append(batch, item)
			}
			if len(batch) > 0 && !yield(batch, nil) {
				return
			}
			if err != nil {
				yield(nil, fmt.Errorf("line %d: %w", number, err))
				return
			}
		}
		if err := scanner.Err(); errors.Is(err, bufio.ErrTooLong) {
			yield(nil, fmt.Errorf("line %d is longer than %d MiB; give one vertex a line", number+1, maxLine>>20))
		} else if err != nil {
			yield(nil, err)
		}
	}
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

func trim(text string) string { return strings.Trim(text, " \t") }

// wholeLines is a [bufio.SplitFunc] whose token is every complete line at hand.
func wholeLines(data []byte, atEOF bool) (int, []byte, error) {
	end := bytes.LastIndexAny(data, "\r\n") + 1
	if atEOF {
		end = len(data)
	}
	if end == 0 {
		return 0, nil, nil
	}
	return end, data[:end], nil
}

// decoded obeys a byte-order mark. It peeks at one byte first, because the decoder waits for three
// and a first question may be shorter.
func decoded(r io.Reader) io.Reader {
	buffered := bufio.NewReaderSize(r, readSize)
	if first, err := buffered.Peek(1); err == nil && first[0] >= 0xef {
		return transform.NewReader(buffered, unicode.BOMOverride(transform.Nop))
	}
	return buffered
}

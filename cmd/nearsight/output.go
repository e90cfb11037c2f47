package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
)

// writeLines writes whole lines. If a full disk or a limit on its size lets a file take only some of
// them, it removes the line that was cut, which could pass for another answer.
func writeLines(file *os.File, text []byte) (int, error) {
	n, err := file.Write(text)
	if err == nil || n == 0 {
		return n, err
	}
	stat, statErr := file.Stat()
	if statErr != nil || !stat.Mode().IsRegular() {
		return n, err
	}
	keep := bytes.LastIndexByte(text[:n], '\n') + 1
	if bytes.HasSuffix(text, []byte("\r\n")) {
		keep = 0 // In CSV a name may hold a line break, and a cluster takes several rows.
	}
	// What another process has added since must stay.
	if end, seekErr := file.Seek(0, io.SeekCurrent); seekErr == nil && end == stat.Size() {
		if end -= int64(n - keep); file.Truncate(end) == nil {
			_, _ = file.Seek(end, io.SeekStart) // The shell may go on writing here.
			return keep, err
		}
	}
	return n, fmt.Errorf("%w; the last line may be cut, so remove it", err)
}

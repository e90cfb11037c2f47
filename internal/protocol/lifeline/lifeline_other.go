//go:build !unix

package lifeline

import (
	"errors"
	"io"
	"os"
)

func pair() (io.WriteCloser, *os.File, error) {
	r, w, err := os.Pipe()
	return w, r, err
}

// Send fails: only Unix has paths that name a process's own descriptors.
func (h *Host) Send(int) (uint64, error) { return 0, errors.ErrUnsupported }

// Wait returns when the host has let go or died.
func (p *Plugin) Wait() { _, _ = io.Copy(io.Discard, p.stdin) }

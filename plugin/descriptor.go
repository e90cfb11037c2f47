package plugin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/lca"
)

// openDescriptor opens a graph such as /dev/stdin, whose path means something else in this process.
func (s *server) openDescriptor(ctx context.Context, config lca.Config, ticket uint64) (*lca.Session, error) {
	theirs, isFile := wire.ParseFile(config.Graph)
	if !isFile || s.host == nil {
		return nil, fmt.Errorf("%w: a ticket goes only with a file and a lifeline", lca.ErrInvalidOptions)
	}
	file, err := s.host.Claim(ctx, ticket)
	if err != nil {
		return nil, fmt.Errorf("receiving %s: %w", theirs.Name(), err)
	}
	defer file.Close()
	path, finish, err := pathTo(file)
	if err != nil {
		return nil, fmt.Errorf("receiving %s: %w", theirs.Name(), err)
	}

	names := strings.NewReplacer(path, theirs.Name())
	config.Graph = theirs.At(path)
	session, err := s.provider.Open(hclog.WithContext(ctx, renamingLogger{hclog.FromContext(ctx), names}), config)
	if readErr := finish(); readErr != nil {
		if err == nil {
			_ = session.Close() // It holds only the start of the graph.
		}
		err = fmt.Errorf("%w: %s: %w; check that it can be read", lca.ErrBadGraph, path, readErr)
	}
	if err != nil {
		return nil, &wire.Fault{Message: names.Replace(err.Error()), Wrapped: []error{err}}
	}
	return session, nil
}

// pathTo returns a path at which an adapter reads what is left of the file. Once the adapter is
// done, finish returns the error, if any, that cut that text short.
//
// The descriptor's own path will do only for a whole regular file. Linux opens it afresh, which
// rewinds a file, fails for a socket or another user's pipe, and waits for ever at a named pipe
// whose writer has finished. So anything else is copied into a new pipe.
func pathTo(file *os.File) (path string, finish func() error, err error) {
	var rest io.Reader = file
	info, statErr := file.Stat()
	if offset, err := file.Seek(0, io.SeekCurrent); err == nil && statErr == nil && info.Mode().IsRegular() {
		if offset == 0 && canOpen(pathOf(file)) {
			return pathOf(file), func() error { return nil }, nil
		}
		// The offset is shared, and must stay put for the next plugin if this one dies halfway.
		rest = io.NewSectionReader(file, offset, math.MaxInt64-offset)
	}

	r, w, err := os.Pipe()
	if err != nil {
		return "", nil, err
	}
	copied := make(chan error, 1)
	go func() {
		defer w.Close()
		// Hiding the files' shortcuts keeps their system calls out of an error.
		_, err := io.Copy(struct{ io.Writer }{w}, struct{ io.Reader }{rest})
		copied <- err
	}()
	return pathOf(r), func() error {
		defer r.Close()
		select {
		case err := <-copied:
			return withoutPath(err)
		default: // The adapter has failed before the end, and says why.
			return nil
		}
	}, nil
}

func pathOf(file *os.File) string { return fmt.Sprintf("/dev/fd/%d", file.Fd()) }

func canOpen(path string) bool {
	file, err := os.Open(path)
	return err == nil && file.Close() == nil
}

func withoutPath(err error) error {
	if system, is := errors.AsType[*os.PathError](err); is {
		return system.Err
	}
	return err
}

// renamingLogger makes an adapter's warnings name the graph as the host knows it.
type renamingLogger struct {
	hclog.Logger
	names *strings.Replacer
}

func (r renamingLogger) Warn(message string, args ...any) {
	r.Logger.Warn(r.names.Replace(message), args...)
}

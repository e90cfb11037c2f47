package host

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"syscall"

	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// source is a [lca.Config].Graph with what it meant in this process when its session opened.
type source struct {
	graph string
	file  wire.File
	// dir is the working directory, if the graph is a relative path.
	dir string
	// descriptor is the file descriptor that the path names, or -1.
	descriptor int
	// readOnce is set for a pipe or the like, of which a second reader would see only the rest.
	readOnce bool
}

func newSource(graph string) source {
	file, isFile := wire.ParseFile(graph)
	s := source{graph: graph, file: file, descriptor: -1}
	if !isFile {
		return s
	}
	if !filepath.IsAbs(file.Path) && !os.IsPathSeparator(file.Path[0]) {
		s.dir, _ = os.Getwd() // Without one, no relative path opens anyway.
	}
	s.descriptor = descriptorOf(file.Path)
	if info, err := os.Stat(file.Path); err == nil {
		// Outside Linux, opening /dev/fd/N shares its offset even in a regular file.
		s.readOnce = !info.Mode().IsRegular() && !info.IsDir() || s.descriptor >= 0 && runtime.GOOS != "linux"
	}
	return s
}

var descriptorPattern = regexp.MustCompile(`^/(?:dev|proc/self|proc/thread-self)/fd/([0-9]+)$`)

// descriptorOf returns N if the path is /dev/fd/N or a link to it, as /dev/stdin is, and else -1.
func descriptorOf(path string) int {
	const maxLinks = 40
	for range maxLinks {
		path, _ = filepath.Abs(path)
		if match := descriptorPattern.FindStringSubmatch(path); match != nil {
			if fd, err := strconv.ParseInt(match[1], 10, 32); err == nil {
				return int(fd)
			}
		}
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			target = filepath.Join(filepath.Dir(path), target)
		}
		path = target
	}
	return -1
}

// describe sets the fields of config by which the process finds the same graph.
func (s source) describe(config *wirepb.Config, to *process) (err error) {
	config.Graph = []byte(s.graph)
	switch {
	case s.descriptor >= 0 && to.child == nil:
		return fmt.Errorf("%w: a dispensed plugin cannot read this process's %s; name a regular file, or use host.Launch",
			lca.ErrUnsupported, s.file.Name())
	case s.descriptor >= 0:
		config.Ticket, err = to.child.line.Send(s.descriptor)
		if errors.Is(err, syscall.EBADF) {
			return fmt.Errorf("%w: %s is not open in this process", lca.ErrBadGraph, s.file.Name())
		}
		if err != nil {
			return exitError{error: fmt.Errorf("%w: cannot pass it %s: %w", lca.ErrPlugin, s.file.Name(), err)}
		}
	case s.dir != "" && s.dir != to.dir:
		// Not filepath.Join, which would take ".." back through a symbolic link.
		config.Graph = []byte(s.file.At(s.dir + string(filepath.Separator) + s.file.Path))
	}
	return nil
}

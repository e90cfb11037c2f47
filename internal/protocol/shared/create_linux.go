package shared

import (
	"os"

	"golang.org/x/sys/unix"
)

// Supported says whether [Write] works on this system.
const Supported = true

func create() (*os.File, error) {
	const name = "nearsight-graph"
	fd, err := unix.MemfdCreate(name, unix.MFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("memfd_create", err)
	}
	return os.NewFile(uintptr(fd), name), nil
}

//go:build unix

package lifeline

import (
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"syscall"
)

func pair() (io.WriteCloser, *os.File, error) {
	// Another child that inherited the host's end would keep the plugin alive. Not every system
	// can ask for close-on-exec at once, hence the lock.
	syscall.ForkLock.RLock()
	fds, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
	if err == nil {
		syscall.CloseOnExec(fds[0])
		syscall.CloseOnExec(fds[1])
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, nil, os.NewSyscallError("socketpair", err)
	}
	ours, theirs := os.NewFile(uintptr(fds[0]), "lifeline"), os.NewFile(uintptr(fds[1]), "lifeline")
	defer ours.Close()
	conn, err := net.FileConn(ours)
	if err != nil {
		theirs.Close()
		return nil, nil, err
	}
	return conn, theirs, nil
}

// Send gives the plugin a copy of a file descriptor, and returns the ticket to claim it with.
func (h *Host) Send(fd int) (uint64, error) {
	ticket := h.tickets.Add(1)
	_, _, err := h.conn.(*net.UnixConn).WriteMsgUnix(binary.BigEndian.AppendUint64(nil, ticket), syscall.UnixRights(fd), nil)
	return ticket, err
}

// Wait receives what the host sends, and returns when the host has let go or died.
func (p *Plugin) Wait() {
	ticket, control := make([]byte, 8), make([]byte, syscall.CmsgSpace(4))
	for {
		n, controlLen, _, _, err := syscall.Recvmsg(int(p.stdin.Fd()), ticket, control, 0)
		if errors.Is(err, syscall.EINTR) {
			continue
		}
		if errors.Is(err, syscall.ENOTSOCK) { // A host that lends no descriptors may use a pipe.
			_, _ = io.Copy(io.Discard, p.stdin)
		}
		if err != nil || n != len(ticket) {
			return
		}
		// If this process is out of descriptors, the claimant gets nil.
		var file *os.File
		if messages, _ := syscall.ParseSocketControlMessage(control[:controlLen]); len(messages) == 1 {
			if fds, _ := syscall.ParseUnixRights(&messages[0]); len(fds) == 1 {
				syscall.CloseOnExec(fds[0])
				file = os.NewFile(uintptr(fds[0]), "lent")
			}
		}
		select {
		case p.slot(binary.BigEndian.Uint64(ticket)) <- file:
		default:
			file.Close()
		}
	}
}

package lifeline

import (
	"cmp"
	"crypto/tls"
	"io"
	"net"
	"testing"
)

func connect(t *testing.T) (*Host, *Plugin) {
	host, stdin, err := New()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { host.Close(); stdin.Close() })
	plugin, err := Accept(stdin)
	if err != nil {
		t.Fatal(err)
	}
	return host, plugin
}

// shake returns the error of either end of a TLS handshake.
func shake(t *testing.T, client, server *tls.Config) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	dialled := make(chan error)
	go func() {
		conn, err := tls.Dial("tcp", listener.Addr().String(), client)
		if err == nil {
			_, _ = io.Copy(io.Discard, conn)
			conn.Close()
		}
		dialled <- err
	}()
	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	err = tls.Server(conn, server).Handshake()
	conn.Close()
	return cmp.Or(<-dialled, err)
}

func TestEachEndTrustsOnlyTheOther(t *testing.T) {
	host, plugin := connect(t)
	otherHost, otherPlugin := connect(t)
	if err := shake(t, host.TLS, plugin.TLS); err != nil {
		t.Error(err)
	}
	anonymous, stranger, impostor := host.TLS.Clone(), host.TLS.Clone(), plugin.TLS.Clone()
	anonymous.Certificates = nil
	stranger.Certificates, impostor.Certificates = otherHost.TLS.Certificates, otherPlugin.TLS.Certificates
	if shake(t, anonymous, plugin.TLS) == nil || shake(t, stranger, plugin.TLS) == nil {
		t.Error("the plugin accepted another host")
	}
	if shake(t, host.TLS, impostor) == nil {
		t.Error("the host accepted another plugin")
	}
}

// Package lifeline is the private channel from a host to its plugin: the plugin's standard input.
//
// The operating system closes it when the host dies, however that happens, so its end tells the
// plugin to exit. Before that it carries the key of the TLS connection, which must stay out of
// arguments and environment, and on Unix any file descriptors that the host lends.
package lifeline

import (
	"bufio"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// Host is the host's end.
type Host struct {
	// TLS authenticates the host to this plugin, and this plugin to the host.
	TLS *tls.Config

	conn    io.WriteCloser
	tickets atomic.Uint64
}

// New returns the host's end of a new lifeline, and the file to start the plugin with. The caller
// closes that file once the plugin has it.
func New() (*Host, *os.File, error) {
	identity, err := newIdentity()
	if err != nil {
		return nil, nil, err
	}
	config, err := mutualTLS(identity)
	if err != nil {
		return nil, nil, err
	}
	conn, stdin, err := pair()
	if err != nil {
		return nil, nil, err
	}
	// It is far smaller than any pipe's buffer, so this does not wait for the plugin.
	if _, err := conn.Write(append(identity, 0)); err != nil {
		conn.Close()
		stdin.Close()
		return nil, nil, err
	}
	return &Host{TLS: config, conn: conn}, stdin, nil
}

// Close tells the plugin to exit.
func (h *Host) Close() error { return h.conn.Close() }

// Plugin is the plugin's end.
type Plugin struct {
	// TLS is the counterpart of [Host].TLS.
	TLS *tls.Config

	stdin *os.File
	mu    sync.Mutex
	files map[uint64]chan *os.File
}

// Accept reads the start of the lifeline.
func Accept(stdin *os.File) (*Plugin, error) {
	// Nothing follows until the host has connected, so the buffer cannot swallow anything.
	identity, err := bufio.NewReader(stdin).ReadBytes(0)
	if err != nil {
		return nil, fmt.Errorf("reading the key from standard input: %w", err)
	}
	config, err := mutualTLS(identity[:len(identity)-1])
	if err != nil {
		return nil, fmt.Errorf("reading the key from standard input: %w", err)
	}
	return &Plugin{TLS: config, stdin: stdin, files: map[uint64]chan *os.File{}}, nil
}

// Claim returns the file that the host sent with the ticket, once [Plugin.Wait] has received it.
func (p *Plugin) Claim(ctx context.Context, ticket uint64) (*os.File, error) {
	select {
	case file := <-p.slot(ticket):
		if file == nil {
			return nil, errors.New("the plugin has too many open files")
		}
		return file, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (p *Plugin) slot(ticket uint64) chan *os.File {
	p.mu.Lock()
	defer p.mu.Unlock()
	slot := p.files[ticket]
	if slot == nil {
		slot = make(chan *os.File, 1)
		p.files[ticket] = slot
		// A host that gives up on an opening never claims its file.
		time.AfterFunc(time.Minute, func() { p.discard(ticket) })
	}
	return slot
}

func (p *Plugin) discard(ticket uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	select {
	case file := <-p.files[ticket]:
		file.Close()
	default:
	}
	delete(p.files, ticket)
}

// newIdentity returns a self-signed certificate and its key, as PEM. It stands in for go-plugin's
// AutoMTLS, whose two P-521 keys make a launch slower: BenchmarkFirstAnswer in package host and
// BenchmarkFirstAnswerWithAutoMTLS in package plugin show by how much.
func newIdentity() ([]byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		DNSNames:    []string{"localhost"},
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth},
		// It dies with the process, and must not depend on the clock.
		NotBefore: time.Unix(0, 0),
		NotAfter:  time.Date(9999, time.December, 31, 23, 59, 59, 0, time.UTC),
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return append(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})...), nil
}

// mutualTLS returns the settings, for either end, that present the identity and trust no other.
func mutualTLS(identity []byte) (*tls.Config, error) {
	certificate, err := tls.X509KeyPair(identity, identity)
	if err != nil {
		return nil, err
	}
	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM(identity)
	return &tls.Config{
		Certificates: []tls.Certificate{certificate},
		RootCAs:      trusted,
		ClientCAs:    trusted,
		ClientAuth:   tls.RequireAndVerifyClientCert,
		ServerName:   "localhost",
		MinVersion:   tls.VersionTLS13,
		// Short records help a browser, and cost a local socket a system call each.
		DynamicRecordSizingDisabled: true,
		SessionTicketsDisabled:      true,
	}, nil
}

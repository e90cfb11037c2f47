package dgraphconn

import (
	"context"
	"net"
	"time"
)

// Hurry shortens the pauses, and sets the time that a probe may take. It must precede any request.
func (c *Cluster) Hurry(probe time.Duration) {
	c.timeouts = timeouts{pause: time.Millisecond, probe: probe, lookup: time.Millisecond}
}

// SetLookup replaces DNS. It must precede any request.
func (c *Cluster) SetLookup(lookup func(context.Context, string) ([]net.IP, error)) {
	c.lookup = lookup
}

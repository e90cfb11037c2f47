package host

import "time"

// WithCheckInterval shortens the time between health checks, of which a frozen plugin misses 20.
func WithCheckInterval(beat time.Duration) Option {
	return func(l *launcher) { l.timeouts.check = beat }
}

// WithGrace sets the wait for each step of closing.
func WithGrace(grace time.Duration) Option {
	return func(l *launcher) { l.timeouts.grace = grace }
}

// WithStartTimeout shortens the wait for a handshake.
func WithStartTimeout(timeout time.Duration) Option {
	return func(l *launcher) { l.timeouts.start = timeout }
}

// WithRole has the test binary play another part than the plugin's.
func WithRole(role string) Option {
	return func(l *launcher) { l.env = append(l.env, "NEARSIGHT_TEST_ROLE="+role) }
}

// ForgetCopy makes the provider lend as if it had just been launched.
func ForgetCopy(p *Provider) {
	p.lender.close()
	p.lender.rent.Store(0)
}

// ListsPerCall is what a call back adds to the Rent, besides one for each list.
const ListsPerCall = listsPerCall

// Rent returns the cost of the calls back for a memory.Graph's lists since the last copy was paid for.
func Rent(p *Provider) uint64 { return p.lender.rent.Load() }

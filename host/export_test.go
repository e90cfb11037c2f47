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

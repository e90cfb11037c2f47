package lca

import "github.com/nearsight/nearsight/internal/base/fault"

// A fault is an error, never an answer. Errors wrap one of these or the context's error, and
// [errors.Is] recognises them on either side of the plugin boundary.
var (
	// ErrBudget means that one question needed more work than [Config].Budget allows.
	ErrBudget = fault.ErrBudget
	// ErrUnknownVertex means that the graph has no such vertex.
	ErrUnknownVertex = fault.ErrUnknownVertex
	// ErrUnavailable means that the backend is down, restarting or stalled. When an Oracle
	// returns it, the request is retried with backoff until [Config].Timeout has passed.
	ErrUnavailable = fault.ErrUnavailable
	// ErrDenied means that the backend refused the credentials, or hides part of the graph from them.
	ErrDenied = fault.ErrDenied
	// ErrSnapshotExpired means that the session's snapshot can no longer be read. Open a new session.
	ErrSnapshotExpired = fault.ErrSnapshotExpired
	// ErrInconsistent means that the graph contradicts itself or the options: u lists v and v
	// does not list u, a list is longer than the stated largest degree, or two labels share an id.
	ErrInconsistent = fault.ErrInconsistent
	// ErrBadGraph means that the graph cannot be opened as named: a missing, malformed or damaged
	// file, a bad URL, or a schema that does not fit.
	ErrBadGraph = fault.ErrBadGraph
	// ErrInvalidOptions means that an option is out of range or does not go with the others.
	ErrInvalidOptions = fault.ErrInvalidOptions
	// ErrUnsupported means that the Oracle or the plugin lacks something that the call needs. An
	// optional method of an Oracle may return it, which counts as not having that method.
	ErrUnsupported = fault.ErrUnsupported
	// ErrTooLarge means that a request passed a size limit. When an Oracle returns it, the request
	// is split in two and sent again.
	ErrTooLarge = fault.ErrTooLarge
	// ErrBusy means that the deadline came while the call waited for the memory that others held.
	// It may be tried again. See [WithWorkMemory].
	ErrBusy = fault.ErrBusy
	// ErrPlugin means that the plugin subprocess cannot be started, keeps dying, or is frozen.
	ErrPlugin = fault.ErrPlugin
	// ErrClosed means that the session or its provider has been closed.
	ErrClosed = fault.ErrClosed
)

// Package fault holds the sentinel errors. Package lca exports and documents them; they live
// here so that the packages under it can return them too.
package fault

import (
	"errors"
	"fmt"
	"slices"
)

// See package lca for what each means.
var (
	ErrBudget          = errors.New("budget exhausted")
	ErrUnknownVertex   = errors.New("unknown vertex")
	ErrUnavailable     = errors.New("backend unavailable")
	ErrDenied          = errors.New("access denied")
	ErrSnapshotExpired = errors.New("snapshot expired")
	ErrInconsistent    = errors.New("inconsistent graph")
	ErrBadGraph        = errors.New("bad graph")
	ErrInvalidOptions  = errors.New("invalid options")
	ErrUnsupported     = errors.New("not supported")
	ErrTooLarge        = errors.New("request too large")
	ErrBusy            = errors.New("busy")
	ErrPlugin          = errors.New("plugin failed")
	ErrClosed          = errors.New("closed")
)

// ErrWorkMemory is the [ErrBudget] of a question that outgrew the work memory, and not its steps.
var ErrWorkMemory = fmt.Errorf("%w", ErrBudget)

// Vertex is an argument of [About] that is shown by its label.
type Vertex uint64

// VertexError is a fault whose message names vertices: by id, until Label has been called.
type VertexError struct {
	kind   error
	format string
	args   []any
}

// About returns a fault of the given kind. The format has a %v for each [Vertex].
func About(kind error, format string, args ...any) error { return &VertexError{kind, format, args} }

func (e *VertexError) Error() string {
	return fmt.Sprintf("%v: %s", e.kind, fmt.Sprintf(e.format, e.args...))
}

func (e *VertexError) Unwrap() error { return e.kind }

// Label returns err with its vertices shown as name shows them, if it is a [VertexError].
func Label(err error, name func(v uint64) string) error {
	e, ok := err.(*VertexError) //nolint:errorlint // The text of a wrapped error is already fixed.
	if !ok {
		return err
	}
	args := slices.Clone(e.args)
	for i, arg := range args {
		if v, ok := arg.(Vertex); ok {
			args[i] = name(uint64(v))
		}
	}
	return &VertexError{e.kind, e.format, args}
}

package wire

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

var kinds = []struct {
	sentinel error
	kind     wirepb.Fault_Kind
	code     codes.Code
}{
	{lca.ErrBudget, wirepb.Fault_KIND_BUDGET, codes.ResourceExhausted},
	{lca.ErrUnknownVertex, wirepb.Fault_KIND_UNKNOWN_VERTEX, codes.NotFound},
	{lca.ErrUnavailable, wirepb.Fault_KIND_UNAVAILABLE, codes.Unavailable},
	{lca.ErrDenied, wirepb.Fault_KIND_DENIED, codes.PermissionDenied},
	{lca.ErrSnapshotExpired, wirepb.Fault_KIND_SNAPSHOT_EXPIRED, codes.Aborted},
	{lca.ErrInconsistent, wirepb.Fault_KIND_INCONSISTENT, codes.DataLoss},
	{lca.ErrBadGraph, wirepb.Fault_KIND_BAD_GRAPH, codes.FailedPrecondition},
	{lca.ErrInvalidOptions, wirepb.Fault_KIND_INVALID_OPTIONS, codes.InvalidArgument},
	{lca.ErrUnsupported, wirepb.Fault_KIND_UNSUPPORTED, codes.Unimplemented},
	{lca.ErrTooLarge, wirepb.Fault_KIND_TOO_LARGE, codes.ResourceExhausted},
	{lca.ErrBusy, wirepb.Fault_KIND_BUSY, codes.ResourceExhausted},
	{lca.ErrPlugin, wirepb.Fault_KIND_PLUGIN, codes.Unavailable},
	{lca.ErrClosed, wirepb.Fault_KIND_CLOSED, codes.Unavailable},
	{context.Canceled, wirepb.Fault_KIND_CANCELED, codes.Canceled},
	{context.DeadlineExceeded, wirepb.Fault_KIND_DEADLINE_EXCEEDED, codes.DeadlineExceeded},
}

// Fault is an error from the other end of the wire, with the message that it had there.
type Fault struct {
	Message string
	// Wrapped holds the sentinels that the error matched.
	Wrapped []error
	// Cause is the host's number for the error of a lent graph that is behind this one, or zero.
	Cause uint64
}

func (f *Fault) Error() string { return f.Message }

// Unwrap lets [errors.Is] see the sentinels.
func (f *Fault) Unwrap() []error { return f.Wrapped }

// EncodeFault returns the message for an error that is not nil.
func EncodeFault(err error) *wirepb.Fault {
	m := &wirepb.Fault{Message: []byte(err.Error())}
	for _, k := range kinds {
		if errors.Is(err, k.sentinel) {
			m.Kinds = append(m.Kinds, k.kind)
		}
	}
	if f, ok := errors.AsType[*Fault](err); ok {
		m.Cause = f.Cause
	}
	return m
}

// DecodeFault undoes [EncodeFault].
func DecodeFault(m *wirepb.Fault) *Fault {
	f := &Fault{Message: string(m.GetMessage()), Cause: m.GetCause()}
	for _, k := range kinds {
		if slices.Contains(m.GetKinds(), k.kind) {
			f.Wrapped = append(f.Wrapped, k.sentinel)
		}
	}
	return f
}

// maxFaultMessage keeps a fault within the trailers that [DialOptions] accepts. Only a message that
// quotes a monstrous label is longer.
const maxFaultMessage = 64 << 10

// Status returns the gRPC error that carries err, or nil if that is nil.
func Status(err error) error {
	if err == nil {
		return nil
	}
	code := codes.Unknown
	for _, k := range kinds {
		if errors.Is(err, k.sentinel) {
			code = k.code
			break
		}
	}
	fault := EncodeFault(err)
	fault.Message = fault.Message[:min(len(fault.Message), maxFaultMessage)]
	bare := status.New(code, Text(string(fault.Message)))
	detailed, detailErr := bare.WithDetails(fault)
	if detailErr != nil {
		return bare.Err()
	}
	return detailed.Err()
}

// FromStatus undoes [Status], and gives a [*Fault]. An error of gRPC's own gets the nearest
// sentinel, and keeps its status.
func FromStatus(err error) error {
	if err == nil {
		return nil
	}
	s := status.Convert(err)
	for _, detail := range s.Details() {
		if m, ok := detail.(*wirepb.Fault); ok {
			return DecodeFault(m)
		}
	}
	switch s.Code() {
	case codes.Canceled:
		return context.Canceled
	case codes.DeadlineExceeded:
		return context.DeadlineExceeded
	case codes.ResourceExhausted:
		return fmt.Errorf("%w: %s; ask in smaller batches", lca.ErrTooLarge, s.Message())
	}
	return fmt.Errorf("%w: %w", lca.ErrPlugin, err)
}

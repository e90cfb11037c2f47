package sidecar

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/nearsight/nearsight/host/sidecar/internal/sessions"
	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// serviceError is an error of the service itself, as opposed to a fault in answering.
type serviceError struct {
	httpStatus int
	code       codes.Code
	// reason names the error to an HTTP client.
	reason  string
	message string
}

func (r serviceError) Error() string { return r.message }

func (r serviceError) withMessage(format string, args ...any) serviceError {
	r.message = fmt.Sprintf(format, args...)
	return r
}

var (
	errToken     = serviceError{http.StatusUnauthorized, codes.Unauthenticated, "UNAUTHENTICATED", "the sidecar needs its token; send it as Authorization: Bearer TOKEN"}
	errForbidden = serviceError{http.StatusForbidden, codes.PermissionDenied, "FORBIDDEN", ""}
	errBusy      = serviceError{http.StatusTooManyRequests, codes.ResourceExhausted, "BUSY", ""}
	errNoRoute   = serviceError{http.StatusNotFound, codes.Unimplemented, "NO_ROUTE", ""}
	errMethod    = serviceError{http.StatusMethodNotAllowed, codes.Unimplemented, "NO_ROUTE", "this route takes only POST"}
	errInternal  = serviceError{http.StatusInternalServerError, codes.Internal, "INTERNAL", "the sidecar failed; see its log"}
)

func errAdmin(what string) error {
	return errForbidden.withMessage("the sidecar does not forward %.80q, which may be administration; send it to the Alpha itself, or start the sidecar with `allow-admin`", what)
}

var httpStatuses = map[wirepb.Fault_Kind]int{
	wirepb.Fault_KIND_BUDGET:            http.StatusUnprocessableEntity,
	wirepb.Fault_KIND_UNKNOWN_VERTEX:    http.StatusNotFound,
	wirepb.Fault_KIND_UNAVAILABLE:       http.StatusServiceUnavailable,
	wirepb.Fault_KIND_DENIED:            http.StatusForbidden,
	wirepb.Fault_KIND_SNAPSHOT_EXPIRED:  http.StatusGone,
	wirepb.Fault_KIND_INVALID_OPTIONS:   http.StatusBadRequest,
	wirepb.Fault_KIND_UNSUPPORTED:       http.StatusNotImplemented,
	wirepb.Fault_KIND_TOO_LARGE:         http.StatusRequestEntityTooLarge,
	wirepb.Fault_KIND_BUSY:              http.StatusTooManyRequests,
	wirepb.Fault_KIND_PLUGIN:            http.StatusServiceUnavailable,
	wirepb.Fault_KIND_CLOSED:            http.StatusServiceUnavailable,
	wirepb.Fault_KIND_CANCELED:          http.StatusServiceUnavailable,
	wirepb.Fault_KIND_DEADLINE_EXCEEDED: http.StatusGatewayTimeout,
}

// blameDeadline reports a read that ran out of time as that, and not as a database that is down.
func blameDeadline(err error) error {
	if errors.Is(err, context.DeadlineExceeded) && errors.Is(err, lca.ErrUnavailable) {
		return &wire.Fault{Message: err.Error(), Wrapped: []error{context.DeadlineExceeded}}
	}
	return err
}

// toServiceError returns how an error looks to a caller of either protocol.
func toServiceError(err error) serviceError {
	err = blameDeadline(err)
	r, isServiceError := errors.AsType[serviceError](err)
	switch {
	case isServiceError:
	case errors.Is(err, sessions.ErrFull):
		r = errBusy
	default:
		r = errInternal
		r.code = status.Code(wire.Status(err))
		if kinds := wire.EncodeFault(err).GetKinds(); len(kinds) > 0 {
			r.reason = strings.TrimPrefix(kinds[0].String(), "KIND_")
			if known, ok := httpStatuses[kinds[0]]; ok {
				r.httpStatus = known
			}
		}
	}
	if r.message = wire.Text(err.Error()); errors.Is(err, context.DeadlineExceeded) && r.reason != errBusy.reason {
		r.message += "; ask for less, or raise the deadline and the service's `request-timeout`"
	}
	return r
}

func (r serviceError) status() error { return status.Error(r.code, r.message) }

// writeError is the only source of an error status with a JSON body. The body always has
// "errors": an Alpha that calls a GraphQL endpoint and gets an object without them can crash.
func writeError(w http.ResponseWriter, r serviceError) {
	type extensions struct {
		Code string `json:"code"`
	}
	type item struct {
		Message    string     `json:"message"`
		Extensions extensions `json:"extensions"`
	}
	body, _ := json.Marshal(struct { // Strings always have a JSON form.
		Errors []item    `json:"errors"`
		Data   *struct{} `json:"data"`
	}{Errors: []item{{r.message, extensions{r.reason}}}})
	switch r.httpStatus {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests:
		w.Header().Set("Retry-After", "1")
	case http.StatusMethodNotAllowed:
		w.Header().Set("Allow", http.MethodPost)
	}
	writeJSON(w, r.httpStatus, body)
}

func writeJSON(w http.ResponseWriter, httpStatus int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(httpStatus)
	_, _ = w.Write(append(body, '\n')) // It fails only if the caller has gone.
}

package wire

import (
	"context"
	"strconv"
	"time"

	"google.golang.org/grpc/metadata"
)

// timeoutKey carries a caller's deadline. gRPC's own would cut the call off at that moment, and
// lose the plugin's account of what it was waiting for, such as a backend that is down.
const timeoutKey = "nearsight-timeout-ns"

// SendDeadline has the calls made with the context tell the plugin when to give up. A zero deadline
// is none.
func SendDeadline(ctx context.Context, deadline time.Time) context.Context {
	if deadline.IsZero() {
		return ctx
	}
	return metadata.AppendToOutgoingContext(ctx, timeoutKey, strconv.FormatInt(int64(time.Until(deadline)), 10))
}

// ObeyDeadline returns the context of an incoming call with the deadline of [SendDeadline].
func ObeyDeadline(ctx context.Context) (context.Context, context.CancelFunc) {
	for _, value := range metadata.ValueFromIncomingContext(ctx, timeoutKey) {
		if ns, err := strconv.ParseInt(value, 10, 64); err == nil {
			return context.WithTimeout(ctx, time.Duration(ns))
		}
	}
	return ctx, func() {}
}

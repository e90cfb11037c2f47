package sidecar

import (
	"fmt"
	"io"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/nearsight/nearsight/lca"
)

// A value can take two bytes in a request, and a hundred once decoded. So the values are counted first.

// mostValues is more than any request within the limits has. An edit has up to three fields.
func (l Limits) mostValues() int { return l.Batch + 4*maxEdits + 1000 }

func (l Limits) errCrowded() error {
	return fmt.Errorf("%w: the request has over %d vertices or %d edits; ask for fewer, or raise the service's `max-batch`",
		lca.ErrTooLarge, l.Batch, maxEdits)
}

// commaCounter reads JSON, and fails as soon as it has too many values.
type commaCounter struct {
	io.Reader
	limits            Limits
	commas            int
	inString, escaped bool
}

func (c *commaCounter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	for _, b := range p[:n] {
		switch {
		case c.escaped:
			c.escaped = false
		case b == '"':
			c.inString = !c.inString
		case c.inString:
			c.escaped = b == '\\'
		case b == ',':
			c.commas++
		}
	}
	if c.commas > c.limits.mostValues() {
		return 0, c.limits.errCrowded()
	}
	return n, err
}

// countFields counts the fields of an encoded message and of those in it, but not far past most.
// It leaves a malformed one for the decoder to refuse. No request's type contains itself.
func countFields(encoded []byte, message protoreflect.MessageDescriptor, most int) (count int) {
	for ; len(encoded) > 0 && count <= most; count++ {
		number, kind, length := protowire.ConsumeField(encoded)
		if length < 0 {
			break
		}
		if field := message.Fields().ByNumber(number); field != nil && field.Message() != nil && kind == protowire.BytesType {
			_, _, tag := protowire.ConsumeTag(encoded)
			inner, _ := protowire.ConsumeBytes(encoded[tag:])
			count += countFields(inner, field.Message(), most-count)
		}
		encoded = encoded[length:]
	}
	return count
}

// crowded is the only content of a message that was not decoded for having too many fields. gRPC would
// report an error of the codec's as a fault of the service.
var crowded = protoreflect.RawFields(protowire.AppendString(protowire.AppendTag(nil, protowire.MaxValidNumber, protowire.BytesType), "crowded"))

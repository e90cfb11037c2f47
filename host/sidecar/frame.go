package sidecar

import (
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// frame is a gRPC message left as its bytes, so that it crosses the service unchanged whatever
// version of Dgraph defined it.
type frame []byte

// Encoded lets the cluster see whether a request writes.
func (f *frame) Encoded() []byte { return *f }

// frameCodec is the protobuf codec, but for frames.
type frameCodec struct {
	// mostFields, unless it is zero, bounds the fields of a message that is decoded.
	mostFields int
}

func (frameCodec) Name() string { return proto.Name }

func (frameCodec) Marshal(v any) (mem.BufferSlice, error) {
	if f, ok := v.(*frame); ok {
		return mem.BufferSlice{mem.SliceBuffer(*f)}, nil
	}
	return encoding.GetCodecV2(proto.Name).Marshal(v)
}

func (c frameCodec) Unmarshal(data mem.BufferSlice, v any) error {
	if f, ok := v.(*frame); ok {
		*f = data.Materialize()
		return nil
	}
	if m, ok := v.(protoreflect.ProtoMessage); ok && c.mostFields > 0 && data.Len() > c.mostFields {
		encoded := data.MaterializeToBuffer(mem.DefaultBufferPool())
		defer encoded.Free()
		if countFields(encoded.ReadOnlyData(), m.ProtoReflect().Descriptor(), c.mostFields) > c.mostFields {
			m.ProtoReflect().SetUnknown(crowded)
			return nil
		}
	}
	return encoding.GetCodecV2(proto.Name).Unmarshal(data, v)
}

package wire

import (
	"cmp"
	"reflect"
	"sync"

	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// These types convert to and from their messages by field name, so a new field needs no code here.
// A test fails if a field on either side has no twin. A nil message decodes to the zero value.
//
//nolint:revive // The two directions of a conversion are made together.
var (
	EncodeQuery, DecodeQuery             = twins[lca.Query, wirepb.Query]()
	EncodePlan, DecodePlan               = twins[lca.Plan, wirepb.Plan]()
	EncodeSampling, DecodeSampling       = twins[lca.Sampling, wirepb.Sampling]()
	encodeEstimate, DecodeEstimate       = twins[lca.Estimate, wirepb.Estimate]()
	EncodeExplanation, DecodeExplanation = twins[lca.Explanation, wirepb.Explanation]()
	EncodeInfo, DecodeInfo               = twins[lca.Info, wirepb.Info]()
	EncodeStats, DecodeStats             = twins[lca.Stats, wirepb.Stats]()
)

// EncodeEstimate returns the message for an estimate, which has an interval even if that is zero.
func EncodeEstimate(e lca.Estimate) *wirepb.Estimate {
	m := encodeEstimate(e)
	m.Interval = cmp.Or(m.Interval, &wirepb.Interval{})
	return m
}

// twins returns the conversions between a struct and the message whose fields have the same names.
func twins[T, M any]() (encode func(T) *M, decode func(*M) T) {
	encode = func(value T) (m *M) {
		assign(reflect.ValueOf(&m).Elem(), reflect.ValueOf(&value))
		return m
	}
	decode = func(m *M) (value T) {
		assign(reflect.ValueOf(&value).Elem(), reflect.ValueOf(m))
		return value
	}
	return encode, decode
}

// assign sets dst, which is zero, to the value of its twin src. Twins may differ in the names of
// their types, in the width of integers and in being pointers: a zero value that is no pointer
// leaves its twin nil. A message may stand for an array, with one field for each element.
func assign(dst, src reflect.Value) {
	switch {
	case src.IsZero():
	case src.Kind() == reflect.String && dst.Kind() == reflect.String:
		dst.SetString(Text(src.String()))
	case src.Type() == dst.Type():
		dst.Set(src)
	case dst.Kind() == reflect.Pointer:
		dst.Set(reflect.New(dst.Type().Elem()))
		assign(dst.Elem(), reflect.Indirect(src))
	case src.Kind() == reflect.Pointer:
		assign(dst, src.Elem())
	case src.Kind() == reflect.Slice:
		dst.Grow(src.Len())
		dst.SetLen(src.Len())
		for i := range src.Len() {
			assign(dst.Index(i), src.Index(i))
		}
	case src.Kind() == reflect.Struct, src.Kind() == reflect.Array:
		for _, pair := range pairParts(dst.Type(), src.Type()) {
			assign(part(dst, pair[0]), part(src, pair[1]))
		}
	default:
		dst.SetInt(src.Int())
	}
}

func part(v reflect.Value, i int) reflect.Value {
	if v.Kind() == reflect.Array {
		return v.Index(i)
	}
	return v.Field(i)
}

// pairs holds the results of pairParts, by its arguments.
var pairs sync.Map

// pairParts returns the positions of each part of a and of its twin in b.
func pairParts(a, b reflect.Type) (found [][2]int) {
	key := [2]reflect.Type{a, b}
	if known, ok := pairs.Load(key); ok {
		return known.([][2]int)
	}
	switch {
	case a.Kind() == reflect.Array:
		for field := range b.Fields() {
			if field.IsExported() && len(found) < a.Len() {
				found = append(found, [2]int{len(found), field.Index[0]})
			}
		}
	case b.Kind() == reflect.Array:
		for _, pair := range pairParts(b, a) {
			found = append(found, [2]int{pair[1], pair[0]})
		}
	default:
		for field := range a.Fields() {
			if twin, ok := b.FieldByName(field.Name); ok && field.IsExported() {
				found = append(found, [2]int{field.Index[0], twin.Index[0]})
			}
		}
	}
	pairs.Store(key, found)
	return found
}

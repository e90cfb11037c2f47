package sidecar

import (
	"reflect"
	"testing"

	"google.golang.org/grpc/metadata"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/adapters/scoring"
)

func TestSessionKeyCoversEveryOption(t *testing.T) {
	var options dgraph.Options
	seen := map[string]string{sessionKey(options): "nothing"}
	var vary func(name string, field reflect.Value)
	vary = func(name string, field reflect.Value) {
		var values []reflect.Value
		switch field.Interface().(type) {
		case string:
			values = valuesOf("a", "\xfe", "\xff")
		case scoring.Conditions:
			values = valuesOf(scoring.AllOf("a", "b"), scoring.AllOf("ab"))
		case bool:
			values = valuesOf(true)
		case uint64:
			values = valuesOf[uint64](1, 2)
		case []string:
			values = valuesOf([]string{"a", "b"}, []string{"b", "a"}, []string{"a b"}, []string{`a", "b`})
		case metadata.MD:
			values = valuesOf(metadata.Pairs("a", "b"), metadata.Pairs("a", "c"), metadata.Pairs("a", "b", "a", "c"))
		default:
			if field.Kind() != reflect.Struct {
				t.Fatalf("%s is a %s; check that sessionKey prints its value, not an address, and add it here", name, field.Type())
			}
			for i := range field.NumField() {
				vary(name+"."+field.Type().Field(i).Name, field.Field(i))
			}
		}
		for _, value := range values {
			field.Set(value)
			if other, taken := seen[sessionKey(options)]; taken {
				t.Errorf("%s = %q has the key of %s", name, value, other)
			}
			seen[sessionKey(options)] = name
		}
		field.SetZero()
	}
	vary("Options", reflect.ValueOf(&options).Elem())
}

func valuesOf[T any](values ...T) (out []reflect.Value) {
	for _, v := range values {
		out = append(out, reflect.ValueOf(v))
	}
	return out
}

package jsonscan

import (
	"bytes"
	"encoding/json"
	"testing"
)

// compact reads one value and writes it again without white space.
func compact(s *Scanner, out *bytes.Buffer) {
	first, comma := s.Peek(), ""
	next := func(key string) {
		out.WriteString(comma + key)
		comma = ","
		compact(s, out)
	}
	switch first {
	case '{':
		out.WriteByte('{')
		s.Object(func(key []byte) { next(`"` + string(key) + `":`) })
		out.WriteByte('}')
	case '[':
		out.WriteByte('[')
		s.Array(func() { next("") })
		out.WriteByte(']')
	default:
		out.Write(s.Scalar())
	}
}

func scan(text string) (string, bool) {
	var out bytes.Buffer
	s := New([]byte(text))
	compact(&s, &out)
	return out.String(), s.Finish()
}

func FuzzAgreesWithEncodingJSON(f *testing.F) {
	f.Add(` { "a\"" : [ 1.50 , -2e3,"\\" , {} ,[ ]],` + "\n\t\r" + `"":null}`)
	f.Fuzz(func(t *testing.T, value string) {
		text := "[" + value + "]"
		got, ok := scan(text)
		var want bytes.Buffer
		if json.Compact(&want, []byte(text)) == nil && (!ok || got != want.String()) {
			t.Errorf("%q gave %q, %t", text, got, ok)
		}
	})
}

func TestOnlyTheStructureIsChecked(t *testing.T) {
	if got, ok := scan(`{"w": +Inf}`); !ok || got != `{"w":+Inf}` {
		t.Errorf("got %q, %t", got, ok)
	}
	for _, text := range []string{``, `{`, `[1`, `[1,]`, `[,1]`, `[1 2]`, `{"a"}`, `{"a":}`, `{a:1}`, `["a]`, `["a\`, `["a\"]`, `{}{}`, `[}`, "[]\x00"} {
		if _, ok := scan(text); ok {
			t.Errorf("%q was accepted", text)
		}
	}
}

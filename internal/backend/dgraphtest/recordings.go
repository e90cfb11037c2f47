package dgraphtest

import (
	"bytes"
	"embed"
	"encoding/json"
	"errors"
	"testing"
)

// Recordings are requests to a real Dgraph v1.1.0, and its replies.
type Recordings struct {
	Fixture struct {
		Schema, Nquads []string
		// T0 is a timestamp before the later mutation, and T1 one after it.
		T0, T1        uint64
		LaterMutation struct {
			Set, Delete []string
			Before      string `json:"applied_before_case"`
		} `json:"later_mutation"`
	}
	Cases []Recording
	Raw   struct {
		Request  string `json:"request_hex"`
		Response string `json:"response_hex"`
	}
}

// Recording is one request, with either a response or an error.
type Recording struct {
	Name, Query string
	Vars        map[string]string
	StartTs     uint64 `json:"start_ts"`
	ReadOnly    bool   `json:"read_only"`
	BestEffort  bool   `json:"best_effort"`
	Response    json.RawMessage
	Error       *struct {
		Code    uint32 `json:"code_number"`
		Message string
	}
}

//go:embed testdata/*.json
var recorded embed.FS

// ReadRecordings returns one set of recordings: "lists", or "scores" for facets and scalars.
func ReadRecordings(t testing.TB, name string) Recordings {
	data, err := recorded.ReadFile("testdata/" + name + ".json")
	var compact bytes.Buffer
	var recordings Recordings
	if err := errors.Join(err, json.Compact(&compact, data), json.Unmarshal(compact.Bytes(), &recordings)); err != nil {
		t.Fatal(err)
	}
	return recordings
}

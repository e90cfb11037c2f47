package wire

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// fill gives every field a value of its own, so that a field which is added to package lca and not
// to the protocol, or two that are swapped, fail the round trip.
func fill(v reflect.Value, next *int) {
	*next++
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			fill(v.Field(i), next)
		}
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), next)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		fallthrough
	case reflect.Array:
		for i := range v.Len() {
			fill(v.Index(i), next)
		}
	case reflect.Bool:
		v.SetBool(true)
	case reflect.String:
		v.SetString(fmt.Sprint("word", *next))
	case reflect.Uint64:
		v.SetUint(1<<63 + uint64(*next))
	default:
		v.Set(reflect.ValueOf(-*next).Convert(v.Type()))
	}
}

// checkAllSet fails for a field that is added to the protocol and not to package lca.
func checkAllSet(t *testing.T, m protoreflect.Message) {
	t.Helper()
	fields := m.Descriptor().Fields()
	for i := range fields.Len() {
		switch field := fields.Get(i); {
		case !m.Has(field):
			t.Errorf("%s has no twin in package lca", field.FullName())
		case field.Message() != nil && field.IsList():
			checkAllSet(t, m.Get(field).List().Get(0).Message())
		case field.Message() != nil:
			checkAllSet(t, m.Get(field).Message())
		}
	}
}

func roundTrip[T any, M proto.Message](t *testing.T, encode func(T) M, decode func(M) (T, error)) {
	t.Helper()
	var zero, full T
	fill(reflect.ValueOf(&full).Elem(), new(int))
	checkAllSet(t, encode(full).ProtoReflect())
	for _, want := range []T{zero, full} {
		m := encode(want)
		data, err := proto.Marshal(m)
		if err != nil {
			t.Fatal(err)
		}
		m = m.ProtoReflect().New().Interface().(M)
		if err := proto.Unmarshal(data, m); err != nil {
			t.Fatal(err)
		}
		if got, err := decode(m); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%T:\n got %+v, error %v\nwant %+v", want, got, err, want)
		}
	}
}

func infallible[M, T any](decode func(M) T) func(M) (T, error) {
	return func(m M) (T, error) { return decode(m), nil }
}

func TestEveryFieldHasATwin(t *testing.T) {
	roundTrip(t, EncodeQuery, infallible(DecodeQuery))
	roundTrip(t, EncodePlan, infallible(DecodePlan))
	roundTrip(t, EncodeSampling, infallible(DecodeSampling))
	roundTrip(t, EncodeEstimate, infallible(DecodeEstimate))
	roundTrip(t, EncodeExplanation, infallible(DecodeExplanation))
	roundTrip(t, EncodeInfo, infallible(DecodeInfo))
	roundTrip(t, encodeScores, infallible(decodeScores))
	roundTrip(t, EncodeStats, infallible(DecodeStats))
	roundTrip(t, EncodeAnswers, func(m *wirepb.Answers) (lca.Answers, error) {
		return DecodeAnswers(m, len(m.Members)+len(m.Partners)+len(m.Colors)+len(m.Pivots)+len(m.ClusterPositions))
	})
}

func TestWhichZerosAreSent(t *testing.T) {
	zero := new(0.0)
	fact := EncodeExplanation(lca.Explanation{Facts: []lca.Fact{{Weight: zero}}}).Facts[0]
	estimate := EncodeEstimate(lca.Estimate{Maximum: &lca.Interval{}})
	if fact.Weight == nil || EncodeQuery(lca.NewQuery(lca.MIS, lca.Seed(0))).Seed == nil || estimate.Interval == nil || estimate.Maximum == nil {
		t.Error("a zero that means something is not sent")
	}
	if fact.Priority != nil || EncodePlan(lca.Plan{}).Join != nil || EncodeInfo(lca.Info{}).Weights != nil {
		t.Error("something that is absent is sent")
	}
}

func TestMalformedMessages(t *testing.T) {
	for _, m := range []*wirepb.Answers{
		nil,
		{Members: []bool{true}},
		{Partners: []uint64{1, 2}, Matched: []bool{true}},
		{Partners: []uint64{1, 2}, Matched: []bool{true, true}, Weights: []float64{1}},
		{ClusterPositions: []uint32{0, 1}, ClusterSizes: []uint32{1}, Clusters: []uint64{1}},
		{ClusterPositions: []uint32{0, 0}, ClusterSizes: []uint32{2}, Clusters: []uint64{1}},
		{ClusterPositions: []uint32{0, 0}, ClusterSizes: []uint32{0}},
	} {
		if _, err := DecodeAnswers(m, 2); !errors.Is(err, lca.ErrPlugin) {
			t.Errorf("%v passed for two answers: %v", m, err)
		}
	}
	for _, lengths := range [][]uint32{nil, {1}, {1, 2}, {1<<32 - 1, 3}} {
		if _, err := DecodeLists(&wirepb.Lists{Lengths: lengths, Neighbors: []uint64{1, 2}}); !errors.Is(err, lca.ErrInconsistent) {
			t.Errorf("the lengths %v passed for two neighbours: %v", lengths, err)
		}
	}
}

func TestEachClusterIsSentOnce(t *testing.T) {
	want := lca.Answers{Clusters: [][]lca.Vertex{{5, 1, 2}, {3}, {5, 1, 2}}}
	m := EncodeAnswers(want)
	got, err := DecodeAnswers(m, 3)
	if err != nil || !reflect.DeepEqual(got, want) || len(m.Clusters) != 4 || &got.Clusters[0][0] != &got.Clusters[2][0] {
		t.Errorf("%v became %v, error %v", m, got, err)
	}
}

func TestScoredLists(t *testing.T) {
	both := lca.Scores{Edges: lca.Distances, Priorities: true, Sources: true, Decisions: true}
	want := []lca.ScoredList{
		{Neighbors: []lca.Vertex{1}, Weights: []float64{0.1}, Priorities: []float64{lca.NoPriority()}, Priority: 3},
		{Neighbors: []lca.Vertex{2, 3}, Weights: []float64{-2, 0}, Priorities: []float64{4, 5}, Priority: lca.NoPriority()},
	}
	want[0].Source, want[0].Sources, want[0].Same, want[0].Different = "crm", []string{""}, []lca.Vertex{9}, []lca.Vertex{1}
	want[1].Source, want[1].Sources, want[1].Same, want[1].Different = "", []string{"\xff", "web"}, []lca.Vertex{7, 8}, []lca.Vertex{6}
	m, err := EncodeScoredLists(want, both)
	if err != nil {
		t.Fatal(err)
	}
	// checkAllSet would also descend into the lists of decisions, which have no scores.
	for i, fields := 0, m.ProtoReflect().Descriptor().Fields(); i < fields.Len(); i++ {
		if !m.ProtoReflect().Has(fields.Get(i)) {
			t.Errorf("%s has no twin in package lca", fields.Get(i).FullName())
		}
	}
	if got, err := DecodeScoredLists(m, both); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, error %v", got, err)
	}
	for _, field := range []*[]float64{&m.Weights, &m.Priorities, &m.OwnPriorities} {
		whole := *field
		*field = whole[1:]
		if _, err := DecodeScoredLists(m, both); !errors.Is(err, lca.ErrInconsistent) {
			t.Errorf("%v gave %v", m, err)
		}
		*field = whole
	}
	// The totals agree, but each list has the other's weights.
	want[0].Weights, want[1].Weights = want[1].Weights, want[0].Weights
	if _, err := EncodeScoredLists(want, both); !errors.Is(err, lca.ErrInconsistent) {
		t.Errorf("misplaced weights gave %v", err)
	}
	if _, err := DecodeScores(&wirepb.Scores{Edges: "rank"}); !errors.Is(err, lca.ErrUnsupported) {
		t.Errorf("an unknown kind of score gave %v", err)
	}
}

func TestListsDoNotOverlap(t *testing.T) {
	want := [][]lca.Vertex{{1}, {}, {2, 3}}
	lists, err := DecodeLists(EncodeLists(want))
	if err != nil {
		t.Fatal(err)
	}
	_ = append(lists[0], 99)
	if !reflect.DeepEqual(lists, want) {
		t.Errorf("got %v, want %v", lists, want)
	}
}

func TestErrorsKeepMessageAndSentinels(t *testing.T) {
	if len(kinds) != len(wirepb.Fault_Kind_name)-1 {
		t.Error("a kind of the protocol has no sentinel")
	}
	sentinels := []error{
		lca.ErrBudget, lca.ErrUnknownVertex, lca.ErrUnavailable, lca.ErrDenied, lca.ErrSnapshotExpired, lca.ErrInconsistent,
		lca.ErrBadGraph, lca.ErrInvalidOptions, lca.ErrUnsupported, lca.ErrTooLarge, lca.ErrPlugin, lca.ErrClosed,
		context.Canceled, context.DeadlineExceeded, errors.New("no sentinel"),
	}
	for _, a := range sentinels {
		for _, b := range sentinels {
			sent := fmt.Errorf("%w: caf\xe9: %w", a, b)
			got := FromStatus(Status(sent))
			if got.Error() != sent.Error() {
				t.Errorf("%q became %q", sent, got)
			}
			for _, sentinel := range sentinels[:len(sentinels)-1] {
				if errors.Is(got, sentinel) != errors.Is(sent, sentinel) {
					t.Errorf("%q changed whether it is %q", sent, sentinel)
				}
			}
		}
	}
}

func TestErrorsOfGRPCItself(t *testing.T) {
	for code, want := range map[codes.Code]error{
		codes.Canceled: context.Canceled, codes.DeadlineExceeded: context.DeadlineExceeded,
		codes.ResourceExhausted: lca.ErrTooLarge, codes.Internal: lca.ErrPlugin,
	} {
		if got := FromStatus(status.Error(code, "why")); !errors.Is(got, want) {
			t.Errorf("%v became %q, want %q", code, got, want)
		}
	}
}

func TestFile(t *testing.T) {
	for graph, want := range map[string]string{
		"":                                "",
		"dgraph://localhost:9080?edge=a":  "",
		"file:///a#b":                     "",
		"a%20b?c":                         "a%20b?c -> /x y",
		"file:///dev/std%69n?format=csv":  "/dev/stdin -> file:///x%20y?format=csv",
		"FILE://localhost/dev/fd/63?to=2": "/dev/fd/63 -> file://localhost/x%20y?to=2",
	} {
		var got string
		if file, is := ParseFile(graph); is {
			got = file.Path + " -> " + file.At("/x y")
		}
		if got != want {
			t.Errorf("%q gave %q, want %q", graph, got, want)
		}
	}
}

// Package wire holds what the two ends of the protocol share: the handshake, and the conversions
// between the types of package lca and their messages. Conversions share slices where they can.
package wire

import (
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// RefuseUnknown returns an [lca.ErrUnsupported] if the message, or one within it, has a field of a
// later release.
func RefuseUnknown(message proto.Message) (err error) {
	m := message.ProtoReflect()
	if unknown := m.GetUnknown(); len(unknown) > 0 {
		number, _, _ := protowire.ConsumeTag(unknown)
		return fmt.Errorf("%w: field %d of %s is from a later release of Nearsight; upgrade the older of host and plugin",
			lca.ErrUnsupported, number, m.Descriptor().Name())
	}
	m.Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		switch {
		case field.Message() == nil, field.IsMap():
		case field.IsList():
			for i := 0; i < value.List().Len() && err == nil; i++ {
				err = RefuseUnknown(value.List().Get(i).Message().Interface())
			}
		default:
			err = RefuseUnknown(value.Message().Interface())
		}
		return err == nil
	})
	return err
}

// Text makes s fit for a string field. A word that is not UTF-8 is wrong anyway, and this lets the
// other end say so, where protobuf would only refuse to encode it.
func Text[S ~string](s S) string { return strings.ToValidUTF8(string(s), "\uFFFD") }

func each[From, To any](from []From, convert func(From) To) []To {
	if len(from) == 0 {
		return nil
	}
	to := make([]To, len(from))
	for i, x := range from {
		to[i] = convert(x)
	}
	return to
}

// EncodeInts widens numbers for a repeated field.
func EncodeInts(ns []int) []int64 { return each(ns, func(n int) int64 { return int64(n) }) }

// DecodeInts undoes [EncodeInts].
func DecodeInts(ns []int64) []int { return each(ns, func(n int64) int { return int(n) }) }

// EncodeLabels returns the bytes of each label. They share one array.
func EncodeLabels(labels []string) [][]byte {
	all := make([]byte, 0, totalLength(labels))
	return each(labels, func(label string) []byte {
		all = append(all, label...)
		return slices.Clip(all[len(all)-len(label):])
	})
}

// DecodeLabels undoes [EncodeLabels]. The labels share one array.
func DecodeLabels(labels [][]byte) []string {
	var all strings.Builder
	all.Grow(totalLength(labels))
	return each(labels, func(label []byte) string {
		all.Write(label)
		return all.String()[all.Len()-len(label):]
	})
}

func totalLength[Text string | []byte](texts []Text) (total int) {
	for _, text := range texts {
		total += len(text)
	}
	return total
}

// EncodeLists lays the lists end to end.
func EncodeLists(lists [][]lca.Vertex) *wirepb.Lists {
	lengths, total := make([]uint32, len(lists)), 0
	for i, list := range lists {
		lengths[i] = uint32(len(list))
		total += len(list)
	}
	neighbors := make([]lca.Vertex, 0, total)
	for _, list := range lists {
		neighbors = append(neighbors, list...)
	}
	return &wirepb.Lists{Lengths: lengths, Neighbors: neighbors}
}

// DecodeLists undoes [EncodeLists]. The lists share one array.
func DecodeLists(m *wirepb.Lists) ([][]lca.Vertex, error) {
	rest, total := m.GetNeighbors(), uint64(0)
	for _, n := range m.GetLengths() {
		total += uint64(n)
	}
	if total != uint64(len(rest)) {
		return nil, fmt.Errorf("%w: lists of %d neighbours in all came with %d", lca.ErrInconsistent, total, len(rest))
	}
	lists := make([][]lca.Vertex, len(m.GetLengths()))
	for i, n := range m.GetLengths() {
		lists[i], rest = rest[:n:n], rest[n:]
	}
	return lists, nil
}

// EncodeAnswers returns the message for a batch of answers. A cluster is sent once, however many of
// its members were asked.
func EncodeAnswers(a lca.Answers) *wirepb.Answers {
	m := &wirepb.Answers{
		Members:  a.Members,
		Matched:  each(a.Partners, func(p lca.Partner) bool { return p.Matched }),
		Partners: each(a.Partners, func(p lca.Partner) lca.Vertex { return p.Vertex }),
		Colors:   EncodeInts(a.Colors),
		Pivots:   a.Pivots,
		Weights:  a.Weights,
	}
	byPivot := map[lca.Vertex]uint32{}
	m.ClusterPositions = each(a.Clusters, func(cluster []lca.Vertex) uint32 {
		if _, sent := byPivot[cluster[0]]; !sent {
			byPivot[cluster[0]] = uint32(len(m.ClusterSizes))
			m.ClusterSizes, m.Clusters = append(m.ClusterSizes, uint32(len(cluster))), append(m.Clusters, cluster...)
		}
		return byPivot[cluster[0]]
	})
	return m
}

// DecodeAnswers undoes [EncodeAnswers], and checks that there are n answers. The members of one
// cluster share its slice.
func DecodeAnswers(m *wirepb.Answers, n int) (lca.Answers, error) {
	a := lca.Answers{Members: m.GetMembers(), Colors: DecodeInts(m.GetColors()), Pivots: m.GetPivots(), Weights: m.GetWeights()}
	partners, matched, positions := m.GetPartners(), m.GetMatched(), m.GetClusterPositions()
	if got := len(a.Members) + len(a.Colors) + len(a.Pivots) + len(partners) + len(positions); got != n {
		return lca.Answers{}, fmt.Errorf("%w: it gave %d answers to %d questions", lca.ErrPlugin, got, n)
	}
	clusters, err := DecodeLists(&wirepb.Lists{Lengths: m.GetClusterSizes(), Neighbors: m.GetClusters()})
	if err != nil || len(matched) != len(partners) || len(a.Weights) > 0 && len(a.Weights) != len(partners) ||
		slices.ContainsFunc(positions, func(i uint32) bool { return uint64(i) >= uint64(len(clusters)) || len(clusters[i]) == 0 }) {
		return lca.Answers{}, fmt.Errorf("%w: the parts of its answers do not fit together", lca.ErrPlugin)
	}
	a.Clusters = each(positions, func(i uint32) []lca.Vertex { return clusters[i] })
	a.Partners = slices.Grow(a.Partners, len(partners))
	for i, v := range partners {
		a.Partners = append(a.Partners, lca.Partner{Vertex: v, Matched: matched[i]})
	}
	return a, nil
}

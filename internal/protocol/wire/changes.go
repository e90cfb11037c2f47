package wire

import (
	"fmt"

	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// EncodeChanges refuses those of [lca.Members], whose clusters the message has no room for.
func EncodeChanges(changes []lca.Change) (_ []*wirepb.ChangesResponse_Change, err error) {
	encode := func(a *lca.Answer) *wirepb.ChangesResponse_Answer {
		if a == nil {
			return nil
		}
		if len(a.Cluster) > 0 {
			err = fmt.Errorf("%w: Changes gives no members; ask it for the problem \"cluster\"", lca.ErrUnsupported)
		}
		return &wirepb.ChangesResponse_Answer{
			Member: a.Member, Matched: a.Partner.Matched, Partner: a.Partner.Vertex,
			Color: int64(a.Color), Pivot: a.Pivot, Weight: a.Weight,
		}
	}
	encoded := each(changes, func(c lca.Change) *wirepb.ChangesResponse_Change {
		return &wirepb.ChangesResponse_Change{Vertex: c.Vertex, Old: encode(c.Old), New: encode(c.New)}
	})
	return encoded, err
}

// DecodeChanges undoes [EncodeChanges].
func DecodeChanges(m []*wirepb.ChangesResponse_Change) (changes []lca.Change) {
	decode := func(a *wirepb.ChangesResponse_Answer) *lca.Answer {
		if a == nil {
			return nil
		}
		partner := lca.Partner{Vertex: a.Partner, Matched: a.Matched}
		return &lca.Answer{Member: a.Member, Partner: partner, Color: int(a.Color), Pivot: a.Pivot, Weight: a.Weight}
	}
	for _, c := range m {
		changes = append(changes, lca.Change{Vertex: c.Vertex, Old: decode(c.Old), New: decode(c.New)})
	}
	return changes
}

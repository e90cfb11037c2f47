package wire

import (
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// EncodeEdits returns the messages for edits.
func EncodeEdits(edits []lca.Edit) []*wirepb.Edit {
	end := func(r graph.Reference) *wirepb.Edit_End {
		return &wirepb.Edit_End{Id: r.ID, Label: []byte(r.Label), ByLabel: r.ByLabel}
	}
	return each(edits, func(e lca.Edit) *wirepb.Edit {
		return &wirepb.Edit{Op: wirepb.Edit_Op(e.Op), U: end(e.U), V: end(e.V), Score: e.Score, Text: []byte(e.Text)}
	})
}

// DecodeEdits undoes [EncodeEdits].
func DecodeEdits(edits []*wirepb.Edit) []lca.Edit {
	end := func(m *wirepb.Edit_End) graph.Reference {
		if m.GetByLabel() {
			return lca.AddVertex(string(m.GetLabel())).U
		}
		return graph.Reference{ID: m.GetId()}
	}
	return each(edits, func(m *wirepb.Edit) lca.Edit {
		return lca.Edit{Op: graph.Op(m.GetOp()), U: end(m.GetU()), V: end(m.GetV()), Score: m.GetScore(), Text: string(m.GetText())}
	})
}

// EncodeEditRules and DecodeEditRules convert by field name.
//
//nolint:revive // The two directions of a conversion are made together.
var EncodeEditRules, DecodeEditRules = twins[lca.EditRules, wirepb.EditRules]()

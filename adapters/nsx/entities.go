package nsx

import (
	"slices"
	"unique"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// Source implements [lca.ResidentEntities].
func (g *Graph) Source(v lca.Vertex) (source string, err error) {
	err = g.file.read(func(c *cursor) error {
		data, err := c.dataOf(v)
		source = data.Source
		return err
	})
	return source, err
}

// Decisions implements [lca.ResidentEntities].
func (g *Graph) Decisions(v lca.Vertex) (same, different []lca.Vertex, err error) {
	var decided graph.Decided
	err = g.file.read(func(c *cursor) error {
		_, position, err := c.vertex(v)
		if err == nil {
			decided, err = c.decidedAt(v, position)
		}
		return err
	})
	return decided.Same, decided.Different, err
}

// payloadOf returns the payload that v has in a table with a row for every vertex, if the index has it.
func (c *cursor) payloadOf(t table, v lca.Vertex, position uint64, width uint32) ([]byte, error) {
	if t.rows == 0 {
		return nil, nil
	}
	r, err := c.row(t, position)
	if err != nil {
		return nil, err
	}
	if r.key != v || r.width != width {
		return nil, c.damaged(t.at + position*rowSize)
	}
	return c.payload(r)
}

func (c *cursor) sourceAt(v lca.Vertex, position uint64) (string, error) {
	payload, err := c.payloadOf(c.sources, v, position, 1)
	return unique.Make(string(payload)).Value(), err
}

// decidedAt reads the number of same decisions, their ends, and the ends of the different ones.
func (c *cursor) decidedAt(v lca.Vertex, position uint64) (graph.Decided, error) {
	payload, err := c.payloadOf(c.decisions, v, position, wordSize)
	if err != nil || len(payload) == 0 {
		return graph.Decided{}, err
	}
	words := graph.Each(slices.Collect(slices.Chunk(payload, wordSize)), le.Uint64)
	if same, ends := words[0], words[1:]; same <= uint64(len(ends)) {
		if d := (graph.Decided{Same: ends[:same:same], Different: ends[same:]}); d.Equal(d.Clean(v)) {
			return d, nil
		}
	}
	return graph.Decided{}, c.damaged(c.decisions.at + position*rowSize)
}

// addEntities writes the source and the decisions of a vertex.
func (e *encoder) addEntities(v lca.Vertex, list *graph.List) error {
	scores := e.header.scores()
	if scores.Sources {
		e.payload = append(e.payload[:0], list.Own.Source...)
		if err := e.put(&e.sources, v, 1); err != nil {
			return err
		}
	}
	if !scores.Decisions {
		return nil
	}
	e.payload = e.payload[:0]
	if ends := list.Ends(); len(ends) > 0 {
		for _, word := range append([]uint64{uint64(len(list.Same))}, ends...) {
			e.payload = le.AppendUint64(e.payload, word)
		}
	}
	return e.put(&e.decisions, v, wordSize)
}

// readDecisions adds those of a run of slots to the arrays.
func (b *bulkRead) readDecisions(c *cursor, start, end uint64) error {
	for slot := start; slot < end; slot++ {
		decided, err := c.decidedAt(b.id(slot), slot)
		if err != nil {
			return err
		}
		ends := decided.Ends()
		slots := make([]uint32, len(ends))
		if !b.findSlots(slots, ends) {
			return c.damaged(c.decisions.at + slot*rowSize)
		}
		for i, other := range slots {
			if pair := [2]uint32{uint32(slot), other}; i < len(decided.Same) {
				b.Same = append(b.Same, pair)
			} else {
				b.Different = append(b.Different, pair)
			}
		}
		b.imbalance.Add(graph.Scoring{Decisions: true}.Imbalance(b.id(slot), &graph.List{Scores: &graph.Scores{Decided: decided}}))
	}
	return nil
}

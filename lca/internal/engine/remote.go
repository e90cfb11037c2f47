package engine

import (
	"iter"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca/internal/rank"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// maxExpected bounds what one call of Expect adds to a request.
const maxExpected = 1024

// Expect tells the task that the caller will probably read the lists of all these vertices, so that
// they come with the next request, if there is one.
func (t *Task) Expect(vertices ...uint64) {
	t.expect(reader.WholeList, vertices[:min(len(vertices), maxExpected)]...)
}

// AtHand reports whether reading the list of v would take no request.
func (t *Task) AtHand(v uint64) bool {
	if t.wave == nil {
		return true
	}
	_, ok := t.wave.atHand(v, reader.WholeList)
	return ok
}

// ExpectDegrees is Expect for the degrees of the keys' vertices.
func (t *Task) ExpectDegrees(keys []rank.Key) {
	for i := 0; t.wave != nil && i < min(len(keys), maxExpected); i++ {
		t.expect(reader.DegreeOnly, keys[i].Vertex)
	}
}

func (t *Task) expect(detail reader.Detail, vertices ...uint64) {
	if t.wave == nil {
		return
	}
	for _, v := range vertices {
		if _, ok := t.wave.atHand(v, detail); !ok {
			t.wave.expected[detail].add(v)
		}
	}
}

// Expecting visits the vertices and expects their lists, a request's worth at a time, so that the
// tail of a hub's list does not cost a round trip for each entry.
func (t *Task) Expecting(vertices []uint64) iter.Seq[uint64] {
	return t.announcing(vertices, reader.WholeList)
}

// ExpectingDegrees is Expecting for degrees.
func (t *Task) ExpectingDegrees(vertices []uint64) iter.Seq[uint64] {
	return t.announcing(vertices, reader.DegreeOnly)
}

func (t *Task) announcing(vertices []uint64, detail reader.Detail) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		for i, v := range vertices {
			if i%maxExpected == 0 {
				t.expect(detail, vertices[i:min(i+maxExpected, len(vertices))]...)
			}
			if !yield(v) {
				return
			}
		}
	}
}

// NeedDegreesAround fetches at once the degrees of the neighbours of v, whose list the caller has read.
// It must go on to use them all, since a fault in any of them fails the question.
func (t *Task) NeedDegreesAround(v uint64) {
	if t.wave == nil {
		return
	}
	missing := false
	for _, u := range t.listAgain(v).Neighbors {
		missing = t.wave.need(u, reader.DegreeOnly) || missing
	}
	if missing {
		t.await()
	}
}

// record returns what a remote graph says of v, once it has arrived and agrees with all else.
func (t *Task) record(v uint64, detail reader.Detail) reader.Record {
	if t.scout != nil {
		return t.scout.peek(v, detail)
	}
	record, ok := t.memo.remote.get(v, detail)
	if ok {
		if detail == reader.WholeList {
			t.hits++
		}
		return record
	}
	if t.wave.need(v, detail) {
		t.await()
	}
	if record, _ = t.wave.atHand(v, detail); detail == reader.DegreeOnly {
		record.List = nil // A list that is not used is not checked.
	}
	if record.List != nil {
		t.wave.widening.use(v, record.Neighbors)
	} else {
		t.wave.widening.hit(v)
	}
	record, grown, err := t.memo.remote.admit(t.Scoring(), v, record)
	if err != nil {
		t.Fail(err)
	}
	t.memo.Grow(grown)
	return record
}

// listAgain returns a remote list that the caller has just read, which is no cache hit.
func (t *Task) listAgain(v uint64) *graph.List {
	hits := t.hits
	list := t.record(v, reader.WholeList).List
	t.hits = hits
	return list
}

// await sleeps until the wave has fetched what is wanted.
func (t *Task) await() {
	if !t.sleep(struct{}{}) {
		panic(stopped{})
	}
}

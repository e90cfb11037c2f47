package engine

import (
	"context"
	"errors"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

const (
	// patientRounds is past what all but a few searches take.
	patientRounds = 20
	// maxWidth is what the reader has in flight at once.
	maxWidth = 4096
)

// widening makes a long search fetch the neighbourhood that it is working through, breadth first,
// instead of a few lists in each round trip.
//
// It guesses, so it pays from a credit, counted in lists. Each round trip adds about its own cost, and
// each guess that is used adds a multiple of what it saved. So the width grows geometrically for as
// long as guesses are good, and bad ones cost a small multiple of what the search would have cost.
type widening struct {
	rounds, width, credit int
	// The neighbours still to be looked at: of the lists that were used, the latest first, and then of
	// those that were only guessed, the earliest first.
	used, guessed [][]uint64
	guesses       map[uint64]struct{} // fetched, and not yet used
	hits          int                 // since the last round
}

// NoGuesses keeps the task's long search from being widened, for an algorithm that expects its lists itself.
func (t *Task) NoGuesses() {
	if t.wave != nil {
		t.wave.widening.rounds = 0
	}
}

// use notes that a question has read the list of v.
func (x *widening) use(v uint64, list []uint64) {
	x.used = append(x.used, list)
	x.hit(v)
}

func (x *widening) hit(v uint64) {
	if _, ok := x.guesses[v]; ok {
		delete(x.guesses, v)
		x.hits++
	}
}

// fetchWide is fetch, with more lists once the search has gone on for long.
func (w *wave) fetchWide(ctx context.Context) (work uint64, err error) {
	lists, degrees := w.needed[reader.WholeList].vertices, w.needed[reader.DegreeOnly].vertices
	guesses := w.widen()
	listsForDegrees := len(degrees) > len(w.needed[reader.DegreeOnly].vertices)
	work, err = w.fetch(ctx)
	if listsForDegrees && err != nil && ctx.Err() == nil && !errors.Is(err, fault.ErrUnavailable) {
		// The fault may be in a list of which only the length is needed.
		w.cautious = true
		for _, v := range lists {
			w.need(v, reader.WholeList)
		}
		for _, v := range degrees {
			w.need(v, reader.DegreeOnly)
		}
		return w.fetch(ctx)
	}
	for _, v := range guesses {
		if record := w.arrived[v]; record.List != nil {
			w.widening.guessed = append(w.widening.guessed, record.Neighbors)
		}
	}
	return work, err
}

// widen adds guesses to the next fetch, and returns them.
func (w *wave) widen() (guesses []uint64) {
	x := &w.widening
	if len(w.needed[reader.WholeList].vertices) > 0 { // In degree order, every other round is for degrees.
		x.rounds++
	}
	if x.rounds <= patientRounds || w.cautious {
		return nil
	}
	// Where many questions wait together, a list that one of them lacks is a small part of a trip.
	waiting := len(w.needed[reader.WholeList].vertices) + len(w.needed[reader.DegreeOnly].vertices)
	x.credit += 2*reader.TripLists + x.hits*3*(waiting+reader.TripLists)/max(1, waiting)
	x.hits, x.width = 0, max(0, min(2*x.width+reader.TripLists, x.credit, maxWidth))
	if x.guesses == nil {
		x.guesses = map[uint64]struct{}{}
	}
	// A list brings its degree, and saves the request for degrees.
	if degrees := w.needed[reader.DegreeOnly].vertices; len(degrees) <= x.width/2 {
		for _, v := range degrees {
			w.need(v, reader.WholeList)
		}
		x.credit -= len(degrees)
		w.needed[reader.DegreeOnly], w.expected[reader.DegreeOnly] = wants{}, wants{}
	}
	for len(guesses) < x.width {
		v, ok := x.next()
		if !ok {
			break
		}
		if _, ok := w.atHand(v, reader.WholeList); !ok && !w.needed[reader.WholeList].has[v] && !w.expected[reader.WholeList].has[v] {
			w.expected[reader.WholeList].add(v)
			guesses, x.guesses[v] = append(guesses, v), struct{}{}
		}
	}
	x.credit -= len(guesses)
	return guesses
}

func (x *widening) next() (v uint64, ok bool) {
	for last := len(x.used) - 1; last >= 0; last-- {
		if list := x.used[last]; len(list) > 0 {
			x.used[last] = list[1:]
			return list[0], true
		}
		x.used = x.used[:last]
	}
	for ; len(x.guessed) > 0; x.guessed = x.guessed[1:] {
		if list := x.guessed[0]; len(list) > 0 {
			x.guessed[0] = list[1:]
			return list[0], true
		}
	}
	return 0, false
}

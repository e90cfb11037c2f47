package engine

import (
	"errors"

	"github.com/nearsight/nearsight/lca/internal/rank"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// A round trip costs as much as some 25 lists. While many questions are open they fill the requests
// by themselves. When few are left, each also asks for lists that it may want next: those that no
// more than window − 1 undecided items could make needless, where the window is aheadPerTrip divided
// by the open questions, and at most maxWindow.
const (
	aheadPerTrip = 256
	maxWindow    = 6
	// maxScouted bounds the items that one question looks at for that, each round.
	maxScouted = 128
	// maxScoutedList keeps a hub's list from being sorted again each round.
	maxScoutedList = 1024
)

// Guide describes a greedy search, in which an item is chosen unless one of its rivals is.
type Guide interface {
	// Rivals returns, in order, the earlier items that could rule this one out. It reads the list
	// of the item's vertex and no other, and calls no [Func].
	Rivals(t *Task, item rank.Key) []rank.Key
}

// hint holds the items that the call at some depth of the recursion may turn to next.
type hint struct {
	depth int
	guide Guide
	next  []rank.Key
}

// Ahead tells the task which vertices the caller will turn to, in order, unless the one that it is
// about to try settles the matter. Like Expect, it saves round trips and never changes an answer.
func (t *Task) Ahead(next []rank.Key) { t.AheadWith(nil, next) }

// AheadWith is Ahead with a guide, by which the task can also look past lists that have arrived.
func (t *Task) AheadWith(guide Guide, next []rank.Key) {
	if t.wave != nil {
		t.hint(guide, next)
	}
}

func (t *Task) hint(guide Guide, next []rank.Key) {
	t.dropHints(t.depth)
	t.hints = append(t.hints, hint{t.depth, guide, next})
}

// dropHints forgets the hints from a depth on. One that outlived its call would point into scratch
// memory that holds something else by now.
func (t *Task) dropHints(depth int) {
	for n := len(t.hints); n > 0 && t.hints[n-1].depth >= depth; n-- {
		t.hints = t.hints[:n-1]
	}
}

// scout walks ahead of the sleeping questions over the lists that have arrived. It works in a memo
// of its own, so nothing that it reads can fail a question or reach an answer.
type scout struct {
	wave   *wave
	task   Task
	window int
	left   int
}

// outlook is what the lists at hand say of an item.
type outlook int

const (
	undecided outlook = iota
	chosen
	ruledOut
)

func (w *wave) lookAhead(open []sleeper) {
	window := min(aheadPerTrip/len(open), maxWindow)
	if window <= 1 || w.cautious {
		return
	}
	first := open[0].task
	s := &scout{wave: w, window: window}
	s.task = Task{ctx: first.ctx, engine: first.engine, scout: s, memo: detachedMemo()}
	for _, sleeper := range open {
		hints := sleeper.task.hints
		s.left = maxScouted
		s.task.begin(0)
		for i := len(hints) - 1; i >= 0 && s.left > 0; i-- {
			s.explore(hints[i].guide, hints[i].next, 1)
			s.left--
		}
	}
}

// explore returns the outlook of the item that has these rivals. doubts counts the undecided items
// that would make the rivals needless if one of them were chosen.
func (s *scout) explore(guide Guide, rivals []rank.Key, doubts int) outlook {
	result := chosen
	for _, rival := range rivals {
		if s.left--; doubts >= s.window || s.left < 0 {
			return undecided
		}
		switch s.visit(guide, rival, doubts) {
		case chosen:
			return ruledOut
		case undecided:
			result = undecided
			doubts++
		}
	}
	return result
}

func (s *scout) visit(guide Guide, item rank.Key, doubts int) outlook {
	if _, ok := s.wave.atHand(item.Vertex, reader.WholeList); !ok {
		s.wave.expected[reader.WholeList].add(item.Vertex)
		return undecided
	}
	if guide == nil {
		return ruledOut
	}
	rivals, err := s.rivals(guide, item)
	if err != nil {
		return undecided
	}
	return s.explore(guide, rivals, doubts)
}

func (s *scout) rivals(guide Guide, item rank.Key) (rivals []rank.Key, err error) {
	defer catch(&err)
	return guide.Rivals(&s.task, item), nil
}

var errNotAtHand = errors.New("not at hand")

// peek returns a record that is at hand, without checking it.
func (s *scout) peek(v uint64, detail reader.Detail) reader.Record {
	record, ok := s.wave.atHand(v, detail)
	if !ok || detail == reader.WholeList && record.Degree > maxScoutedList {
		s.task.Fail(errNotAtHand)
	}
	return record
}

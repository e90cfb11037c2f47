package engine

import (
	"context"
	"errors"
	"testing"
)

func TestSmallRunsWaitOnlyForEachOther(t *testing.T) {
	w, shared := &WorkMemory{Limit: 800, Strict: true}, detachedMemo()
	shared.Grow(900)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	evict := func(steps uint64) *claim {
		c := new(claim)
		if err := w.report(c, shared, 0, steps, 0, true); !errors.Is(err, errEvicted) {
			t.Fatalf("a run in a memo past the limit got %v", err)
		}
		_ = w.await(ended, t.Context(), c) // It leaves the claim running or waiting.
		return c
	}
	large, nextLarge, small, nextSmall := evict(1000), evict(1000), evict(5), evict(5)
	if !large.isolated || nextLarge.isolated || !small.isolated || nextSmall.isolated {
		t.Fatalf("admitted: large %v, %v; small %v, %v", large.isolated, nextLarge.isolated, small.isolated, nextSmall.isolated)
	}
	if err := errors.Join(w.report(large, nil, 800, 0, 0, true), w.report(small, nil, small.granted, 0, 0, true)); err != nil {
		t.Errorf("runs that keep within their grants got %v", err)
	}
	if w.release(small); !nextSmall.isolated || nextLarge.isolated {
		t.Errorf("after a small run, admitted: small %v, large %v", nextSmall.isolated, nextLarge.isolated)
	}
	if err := w.report(nextSmall, nil, 200, 0, 0, true); !errors.Is(err, errEvicted) {
		t.Errorf("a run that is small no longer got %v", err)
	}
}

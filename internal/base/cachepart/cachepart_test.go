package cachepart

import "testing"

func TestOldestSlotsMakeRoom(t *testing.T) {
	var reported int64
	part := New(100, func(used int64) { reported = used })
	slots := []Slot[int]{{Part: part}, {Part: part}, {Part: part}, {Part: part}}
	for _, step := range []struct {
		slot, bytes int
		filled      string
		used        int64
	}{
		{3, 0, "d", 0}, // It weighs nothing, so it always stays.
		{0, 40, "ad", 40}, {1, 40, "abd", 80}, {0, 50, "abd", 90}, {2, 40, "acd", 90},
		{1, 500, "bd", 100}, {0, 10, "ad", 10}, {0, 0, "ad", 0},
	} {
		slots[step.slot].Store(new(int), step.bytes)
		filled := ""
		for i := range slots {
			if slots[i].Load() != nil {
				filled += "abcd"[i : i+1]
			}
		}
		if filled != step.filled || reported != step.used {
			t.Fatalf("after %+v: slots %q hold %d bytes", step, filled, reported)
		}
	}
}

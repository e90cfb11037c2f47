package main

import "testing"

func TestParseSize(t *testing.T) {
	const refused = -1
	for text, want := range map[string]int64{
		"0": 0, "100": 100, "100B": 100, "1K": 1024, "1kb": 1000, "64MiB": 64 << 20, "1.5 Gi": 3 << 29, "2GB": 2e9, "1T": 1 << 40,
		"": refused, "-1": refused, "MB": refused, "1X": refused, "1,5G": refused, "9999999999T": refused,
	} {
		got, err := parseSize(text)
		if err != nil {
			got = refused
		}
		if got != want {
			t.Errorf("%q: got %d, want %d", text, got, want)
		}
	}
}

package explorer

import (
	"strings"
	"testing"
)

func TestRoundingKeepsScoresApart(t *testing.T) {
	for text, want := range map[string]string{
		"at 0.8865740299224854, |above your 0.25": "at 0.887, |above your 0.25",
		"at 0.740012, |above your 0.740004":       "at 0.74001, |above your 0.74",
		"at 0.999998175":                          "at ≈1",
		"at 0.999998175, |above your 0.99997":     "at ≈1, |above your 0.99997",
		"at distance 12345.678 with 1234 others":  "at distance 12346 with 1234 others",
		"at -1.23456e-07":                         "at -1.23e-07",
	} {
		if got := strings.Join(rounded(strings.Split(text, "|")...), "|"); got != want {
			t.Errorf("%s is rounded to %s, want %s", text, got, want)
		}
	}
}

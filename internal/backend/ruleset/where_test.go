package ruleset

import (
	"errors"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/lca"
)

func TestConditions(t *testing.T) {
	for _, test := range []struct{ where, pass, fail, refuse string }{
		{"a=x y", "x y", "|X Y|x", ""},
		{"a != x", "|y", "x", ""},
		{"a=", "", "0", ""},
		{"a!=", "0|x", "", ""},
		{"a=5", "5|5.0|5e0", "|05|x|6", ""},
		{"a=05", "05", "5", ""},
		{"a=9007199254740993", "9007199254740993", "9007199254740992", ""},
		{"a=true", "true|True|t", "|false|yes", ""},
		{"a>=9", "9|10|009", "|8.9", "x"},
		{"a<9", "8", "|9|10", "NaN"},
		{"a<=b", "B|b", "|ba", ""},
		{"a>2024-01-02", "2024-01-02 00:00:01|2024-01-01T23:00:00-02", "|2024-01-02T00:00:00Z", "01/03/2024"},
		{`"a=b"=c=d`, "c=d", "c", ""},
	} {
		rules, err := Of(scoring.Options{Where: scoring.Conditions(test.where)})
		if err != nil {
			t.Fatal(err)
		}
		passes := rules.Where[0].Test()
		for fields, want := range map[string]bool{test.pass: true, test.fail: false} {
			for field := range strings.SplitSeq(fields, "|") {
				if got, err := passes(field); got != want || err != nil {
					t.Errorf("%s of %q: got %t, %v", test.where, field, got, err)
				}
			}
		}
		if _, err := passes(test.refuse); (err != nil) != (test.refuse != "") {
			t.Errorf("%s of %q: got %v", test.where, test.refuse, err)
		}
	}
	for _, bad := range []string{"", "a", "=1", "a==1", "a<>1", "a=>1", "a<", "a!1", "a=1\x00b=2"} {
		if _, err := Of(scoring.Options{VertexWhere: scoring.AllOf("a=1", bad)}); !errors.Is(err, lca.ErrInvalidOptions) {
			t.Errorf("%q: got %v", bad, err)
		}
	}
}

func TestPriorities(t *testing.T) {
	rules, err := Of(scoring.Options{Priority: "-born"})
	if err != nil || rules.Priority != "born" {
		t.Fatal(rules, err)
	}
	for text, want := range map[string]float64{
		"2.5": -2.5, "1970-01-02": -86400, "1969-12-31 23:59:59.5": 0.5, "1970-01-01T02:00:00+01": -3600, "01:00": -3600,
		"1970-01-01 00:00:01 UTC": -1,
	} {
		if got, ok := rules.ParsePriority(text); !ok || got != want {
			t.Errorf("%s: got %v, %t", text, got, ok)
		}
	}
	for _, text := range []string{"", "01/02/2024", "2024-02-30", "infinity"} {
		if _, ok := rules.ParsePriority(text); ok {
			t.Errorf("%q was read", text)
		}
	}
}

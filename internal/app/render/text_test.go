package render_test

import (
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/nearsight/nearsight/internal/app/render"
)

func TestShortNamesStillDiffer(t *testing.T) {
	names := []string{"short", strings.Repeat("é", 40), strings.Repeat("é", 41)}
	for _, shop := range []string{"north", "south"} {
		for _, item := range []string{"1041", "1042", "2041"} {
			names = append(names, "https://example.com/shops/"+shop+"/catalogue/items/"+item+"/details.html")
		}
	}
	short := render.ShortenAll(names, 24)
	if len(slices.Compact(slices.Sorted(slices.Values(short)))) != len(names) || short[0] != "short" {
		t.Errorf("got %q", short)
	}
	for _, name := range short {
		if utf8.RuneCountInString(name) > 28 {
			t.Errorf("%q is too long", name)
		}
	}
}

// Package render shows an explanation as words, JSON, SVG or Graphviz DOT. Whatever a label holds,
// it stays text: it cannot end a line or a string, or become markup.
package render

import (
	"fmt"
	"maps"
	"slices"
	"sort"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Printable returns text for people to read, with line breaks, other control characters and
// invalid bytes spelled as Go escapes, so that it stays on its line and cannot drive a terminal.
func Printable(text string) string {
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if r == utf8.RuneError && size == 1 || unicode.IsControl(r) || unicode.In(r, unicode.Zl, unicode.Zp, unicode.Bidi_Control, unicode.Noncharacter_Code_Point) {
			quoted := strconv.QuoteToASCII(text[:size])
			out.WriteString(quoted[1 : len(quoted)-1])
		} else {
			out.WriteString(text[:size])
		}
		text = text[size:]
	}
	return out.String()
}

// Count writes a number with commas between its thousands.
func Count(n uint64) string {
	if n < 1000 {
		return strconv.FormatUint(n, 10)
	}
	return Count(n/1000) + "," + strconv.FormatUint(1000+n%1000, 10)[1:]
}

// Plural writes a number with the word for what it counts.
func Plural[T int | uint64](n T, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}

// Shorten takes the middle out of a text of more than most characters. Names often differ only at the end.
func Shorten(text string, most int) string {
	runes := []rune(text)
	if len(runes) <= most {
		return text
	}
	tail := most / 3
	return string(runes[:most-tail-1]) + "…" + string(runes[len(runes)-tail:])
}

// ShortenAll makes names [Printable] and short. Of those that this would make alike, it keeps the part where
// they first differ, and numbers any that are alike even so.
func ShortenAll(names []string, most int) []string {
	short := make([]string, len(names))
	for i, name := range names {
		short[i] = Shorten(Printable(name), most)
	}
	for _, group := range alike(short) {
		first, head := []rune(Printable(names[group[0]])), most/4
		shared := len(first)
		for _, i := range group {
			other := Printable(names[i])
			shared = sort.Search(shared, func(n int) bool { return !strings.HasPrefix(other, string(first[:n+1])) })
		}
		for _, i := range group {
			if runes, from := []rune(Printable(names[i])), shared-head; from > head {
				short[i] = string(runes[:head]) + "…" + string(runes[from:min(from+most-head-2, len(runes))]) + "…"
			}
		}
	}
	for _, group := range alike(short) {
		for n, i := range group {
			short[i] += fmt.Sprintf(" (%d)", n+1)
		}
	}
	return short
}

// alike returns the positions of each text that stands more than once.
func alike(texts []string) [][]int {
	places := map[string][]int{}
	for i, text := range texts {
		places[text] = append(places[text], i)
	}
	return slices.DeleteFunc(slices.Collect(maps.Values(places)), func(group []int) bool { return len(group) == 1 })
}

// Unquote returns the label that a name in a sentence stands for.
func Unquote(name string) string {
	if label, err := strconv.Unquote(name); err == nil && name[0] == '"' {
		return label
	}
	return name
}

// textWidth guesses the width of a line in Helvetica, in the unit of its size.
func textWidth(text string, size float64) (total float64) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.Is(unicode.Mn, r):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			total += 1.15
		case strings.ContainsRune(" !'(),-./:;I[]fijlrt|\\", r):
			total += 0.31
		case strings.ContainsRune("%@MWmw…", r):
			total += 0.92
		case unicode.IsUpper(r) || r > unicode.MaxLatin1:
			total += 0.72
		default:
			total += 0.56
		}
	}
	return total * size
}

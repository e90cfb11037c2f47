// Package records is what the explorer knows of vertices besides their labels.
package records

import (
	"context"
	"slices"
	"sort"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/nearsight/nearsight/internal/base/label"
)

// Source reads the shown columns of a graph's vertices. It is safe for concurrent use.
type Source interface {
	// Read returns, by label, a value for each column. It leaves out a vertex that has no record.
	Read(ctx context.Context, labels []string) (map[string][]string, error)
	// Find returns up to limit records that have each of some [Words] in their label or their values.
	// The note is a sentence that says how far it looked, unless that was everywhere.
	Find(ctx context.Context, words []string, limit int) (labels []string, note string, err error)
}

// Words splits what someone is looking for at all but letters and digits, and drops its case.
func Words(text string) []string {
	return strings.FieldsFunc(fold(text), func(r rune) bool { return !unicode.In(r, unicode.L, unicode.M, unicode.N) })
}

func fold(text string) string { return strings.ToLower(label.Normal(text)) }

// Table is a [Source] in memory. The zero value is empty.
type Table struct {
	// Note is that of each search.
	Note   string
	rows   []row
	values map[string][]string
}

type row struct{ label, folded string }

// Add adds a record. It must not run beside another method.
func (t *Table) Add(name string, values ...string) {
	t.rows = append(t.rows, row{name, fold(strings.Join(append([]string{name}, values...), " "))})
	if len(values) == 0 {
		return
	}
	if t.values == nil {
		t.values = map[string][]string{}
	}
	t.values[name] = values
}

// Read implements [Source]. It returns all the records.
func (t *Table) Read(context.Context, []string) (map[string][]string, error) { return t.values, nil }

// Find implements [Source]. Records in which a word starts with the first of the words come first, and of
// those the shortest, since the words are most of them.
func (t *Table) Find(_ context.Context, words []string, limit int) (labels []string, note string, _ error) {
	type hit struct {
		label  string
		length int
	}
	const midWord = 1 << 30
	var best []hit
	for _, r := range t.rows {
		if slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(r.folded, word) }) {
			continue
		}
		h := hit{r.label, len(r.folded)}
		start, _, _ := strings.Cut(r.folded, words[0])
		if before, _ := utf8.DecodeLastRuneInString(start); unicode.IsLetter(before) {
			h.length += midWord
		}
		if i := sort.Search(len(best), func(i int) bool { return best[i].length > h.length }); i < limit {
			best = slices.Insert(best[:min(len(best), limit-1)], i, h)
		}
	}
	for _, h := range best {
		labels = append(labels, h.label)
	}
	return labels, t.Note, nil
}

// Package records is what the explorer knows of vertices besides their labels.
package records

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"unicode"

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

// Find implements [Source]. The shortest records come first, since the words are most of them.
func (t *Table) Find(_ context.Context, words []string, limit int) (labels []string, note string, _ error) {
	var best []row
	for _, r := range t.rows {
		full := len(best) == limit && len(r.folded) >= len(best[limit-1].folded)
		if full || slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(r.folded, word) }) {
			continue
		}
		best = append(best, r)
		slices.SortStableFunc(best, func(a, b row) int { return cmp.Compare(len(a.folded), len(b.folded)) })
		best = best[:min(len(best), limit)]
	}
	for _, r := range best {
		labels = append(labels, r.label)
	}
	return labels, t.Note, nil
}

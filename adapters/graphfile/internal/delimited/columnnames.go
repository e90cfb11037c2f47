package delimited

import (
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// Columns returns the first row of a table that should have a header.
func Columns(in *text.Reader) []string {
	t, _ := openBeside(in, Options{}, "") // Reading the table will meet any fault again.
	defer t.close()
	names := make([]string, len(t.header))
	for c, name := range t.header {
		names[c] = strings.Clone(name)
	}
	return names
}

// EndNames returns what [ReadEdges] would give as [Shape.Ends], from the first rows alone.
func EndNames(in *text.Reader, o Options, weight string) (names [2]string) {
	wanted := []string{o.From, o.To}
	t, err := open(in, o, wanted)
	defer t.close()
	if o.From == "" {
		wanted = []string{weight}
	}
	if err != nil || t.findHeader(wanted) != nil {
		return names
	}
	if columns, err := t.chooseEnds(column(t.names, weight), nil); err == nil {
		names = t.namesOf(columns)
	}
	return names
}

func (t *table) namesOf(ends [2][]int) (names [2]string) {
	for end, columns := range ends {
		var parts []string
		for _, c := range columns {
			if fieldAt(t.header, c) == "" {
				return [2]string{}
			}
			parts = append(parts, t.header[c])
		}
		names[end] = strings.Clone(strings.Join(parts, ","))
	}
	return names
}

// SameEnds returns the columns of a table of pairs that stand for a graph's two ends, in whatever order the table
// has them: those named as the graph's are, or else after its sides. They are empty if there are none.
func SameEnds(header []string, graphEnds, sides [2]string) (ends [2]string) {
	if hasColumns(header, graphEnds[:]) {
		return graphEnds
	}
	for end, side := range sides {
		c := slices.IndexFunc(header, func(name string) bool {
			rest := slices.DeleteFunc(words(name), func(w string) bool { return slices.Contains(idWords, w) })
			return side != "" && slices.Equal(rest, words(side))
		})
		if c < 0 || header[c] == ends[0] {
			return [2]string{}
		}
		ends[end] = header[c]
	}
	return ends
}

package delimited

import (
	"cmp"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// ReadRecords passes to add the label in each row of a table of vertices, with its text in the named columns.
func ReadRecords(in *text.Reader, o Options, names []string, add func(label string, values []string)) error {
	name := cmp.Or(o.ID, "id")
	t, err := openBeside(in, o, name)
	defer t.close()
	if err != nil {
		return err
	}
	ids, err := t.chosenID("id", name)
	columns := make([]int, len(names))
	for i := 0; i < len(names) && err == nil; i++ {
		columns[i], err = t.chosen("show", names[i])
	}
	if err != nil {
		return err
	}
	t.markIsData, t.startsNumeric = true, profileOf(0, t.head).kind == integers
	id := t.identify("", ids, maxColumns)
	t.use(slices.Concat(ids, columns))
	var d doubts // Reading the graph judges them.
	return t.eachWhole(func(r *row) error {
		v, ok, err := id.read(r, &d)
		values := make([]string, len(columns))
		for i := 0; i < len(columns) && err == nil; i++ {
			values[i], err = t.text(r, columns[i])
			values[i] = strings.Clone(values[i])
		}
		if ok && err == nil {
			add(strings.Clone(v.String()), values)
		}
		return err
	})
}

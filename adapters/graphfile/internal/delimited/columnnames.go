package delimited

import "github.com/nearsight/nearsight/adapters/graphfile/internal/text"

// HasColumn reports whether a table has a header with a column of this name.
func HasColumn(in *text.Reader, name string) bool {
	t, _ := openBeside(in, Options{}, name) // Reading the table will meet any fault again.
	defer t.close()
	return column(t.header, name) >= 0
}

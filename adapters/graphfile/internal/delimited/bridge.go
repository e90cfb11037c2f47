package delimited

import (
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/typed"
)

// AsText returns the typed rows of in as CSV.
func AsText(in *text.Reader) (*text.Reader, error) {
	table := in.Rows
	rows, err := in.OpenRows(in.Table, func(yield func([][]byte) bool) error {
		var cells [][]byte
		for _, name := range table.Names {
			cells = append(cells, []byte(name))
		}
		more := cells == nil || yield(cells)
		for i := 0; more && i < len(table.Parts); i++ {
			err := table.Parts[i](func(row []typed.Cell) bool {
				cells = cells[:0]
				for _, c := range row {
					cells = append(cells, []byte(c.String()))
				}
				for len(cells) < len(table.Names) {
					cells = append(cells, nil)
				}
				more = yield(cells)
				return more
			})
			if err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		rows.HasNames = table.Names != nil
	}
	return rows, err
}

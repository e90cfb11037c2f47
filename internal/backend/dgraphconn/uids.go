package dgraphconn

import (
	"slices"
	"strconv"

	"github.com/nearsight/nearsight/lca"
)

// FormatUID writes a uid as Dgraph does.
func FormatUID(v lca.Vertex) string { return "0x" + strconv.FormatUint(v, 16) }

// JoinUIDs writes uids with commas between them.
func JoinUIDs(vertices []lca.Vertex) string {
	text := make([]byte, 0, 10*len(vertices))
	for i, v := range vertices {
		if i > 0 {
			text = append(text, ',')
		}
		text = strconv.AppendUint(append(text, "0x"...), v, 16)
	}
	return string(text)
}

// Distinct returns the vertices in ascending order, each once.
func Distinct(vertices ...[]lca.Vertex) []lca.Vertex {
	all := slices.Concat(vertices...)
	slices.Sort(all)
	return slices.Compact(all)
}

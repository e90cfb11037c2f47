package answerfile

import (
	"bytes"
	"io"

	"github.com/nearsight/nearsight/internal/app/answer"
)

// ChangeFormat is a way to write the line of a vertex with its old and its new answer.
// docs/changes.md specifies the formats.
type ChangeFormat struct {
	// These go before the vertex, the old answer and the new one, and at the end.
	vertex, old, new, end string
	// absent replaces an answer, and what goes before it, where the graph lacks the vertex.
	absent string
	syntax *answer.Syntax
}

// The formats of changes. No name can be written as \N in TSV, where a backslash is doubled.
var (
	TSVChanges = ChangeFormat{
		old: "\t", new: "\t", end: "\n", absent: "\t\\N",
		syntax: &answer.Syntax{Separator: ",", AppendLabel: appendField, AppendMember: appendWithoutCommas},
	}
	JSONChanges = ChangeFormat{vertex: `{"vertex":`, old: `,"old":`, new: `,"new":`, end: "}\n", syntax: answer.JSON}
)

// appendWithoutCommas lets a cluster fit in one field.
func appendWithoutCommas(dst []byte, label string) []byte {
	return append(dst, bytes.ReplaceAll(appendField(nil, label), []byte(","), []byte(`\x2c`))...)
}

// Write writes a line for each change, which needs its labels. Each call of w gets whole lines.
func (f ChangeFormat) Write(w io.Writer, changes []answer.Change) error {
	return writeEach(w, len(changes), func(text []byte, i int) []byte {
		text = f.syntax.AppendLabel(append(text, f.vertex...), changes[i].Label)
		text = f.appendSide(text, f.old, changes[i].Old)
		text = f.appendSide(text, f.new, changes[i].New)
		return append(text, f.end...)
	})
}

func (f ChangeFormat) appendSide(dst []byte, before string, a *answer.Labelled) []byte {
	if a == nil {
		return append(dst, f.absent...)
	}
	return f.syntax.Append(append(dst, before...), a)
}

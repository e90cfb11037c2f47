package answerfile

import (
	"bytes"

	"github.com/nearsight/nearsight/internal/app/answer"
)

// ChangeFormat is a way to write the line of a vertex with its old and its new answer.
// docs/changes.md specifies the formats.
type ChangeFormat struct {
	// Header goes before the first line, even if there is none.
	Header string

	// These go before the vertex, the old answer and the new one, and at the end.
	vertex, old, new, end string
	// oldAbsent and newAbsent replace an answer, and what goes before it, where the graph lacks the vertex.
	oldAbsent, newAbsent string
	appendLabel          func(dst []byte, label string) []byte
	appendAnswer         func(dst []byte, v answer.Value) []byte
}

// The formats of changes. No name can be written as \N in TSV, where a backslash is doubled.
var (
	TSVChanges = ChangeFormat{
		old: "\t", new: "\t", end: "\n", oldAbsent: "\t\\N", newAbsent: "\t\\N",
		appendLabel: appendField, appendAnswer: appendTSVAnswer,
	}
	JSONChanges = ChangeFormat{
		vertex: `{"vertex":`, old: `,"old":`, new: `,"new":`, end: "}\n",
		appendLabel: answer.JSON.AppendLabel, appendAnswer: answer.JSON.Append,
	}
)

// Append appends the line of one change. An answer is nil where the graph lacks the vertex, and
// otherwise needs its Labels.
func (f ChangeFormat) Append(dst []byte, label string, old, now *answer.Value) []byte {
	dst = f.appendLabel(append(dst, f.vertex...), label)
	dst = f.appendSide(dst, old, f.old, f.oldAbsent)
	dst = f.appendSide(dst, now, f.new, f.newAbsent)
	return append(dst, f.end...)
}

func (f ChangeFormat) appendSide(dst []byte, v *answer.Value, before, absent string) []byte {
	if v == nil {
		return append(dst, absent...)
	}
	return f.appendAnswer(append(dst, before...), *v)
}

var (
	tsvScalar = &answer.Syntax{AppendLabel: appendField}
	// A cluster has to fit in one field, so commas part its members.
	tsvList = &answer.Syntax{Separator: ",", AppendLabel: func(dst []byte, label string) []byte {
		return append(dst, bytes.ReplaceAll(appendField(nil, label), []byte(","), []byte(`\x2c`))...)
	}}
)

func appendTSVAnswer(dst []byte, v answer.Value) []byte {
	if v.Shape == answer.VertexList {
		return tsvList.Append(dst, v)
	}
	return tsvScalar.Append(dst, v)
}

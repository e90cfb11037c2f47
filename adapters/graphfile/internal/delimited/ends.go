package delimited

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// end says how to get one end's label out of a row.
type end struct {
	profile
	column int
	// dataset is the column that says which table the id belongs to, or -1.
	dataset int
	// asFloats means that 2.0 is the vertex 2.
	asFloats bool
}

// findEnds profiles the two columns, in the order of the file.
func (r *reader) findEnds() {
	for i, c := range []int{r.from, r.to} {
		if r.ends[i] = (end{column: c, dataset: -1}); c < len(r.columns) {
			r.ends[i].profile = r.columns[c]
		} else {
			r.ends[i].profile = profileOf(c, r.names, r.head)
		}
	}
	for i := range r.ends {
		// Beside 1.5 in the other column, 2.0 is a name like it.
		other := r.ends[1-i]
		r.ends[i].asFloats = !r.Declared && r.ends[i].kind == floats && (other.kind == floats || !other.hasValue(fraction.MatchString))
	}
}

// label returns an end's label, or "" if the end is missing.
func (r *reader) label(e *end, line string, fields []string) (string, error) {
	label := fieldAt(fields, e.column)
	switch {
	case label == "":
		return "", nil
	case isMissingMark(label):
		other := r.ends[0].kind != names && r.ends[1].kind != names
		if !isQuoted(label, line) && (label == `\N` || e.isNumbers() || e.kind == nothing && other || e.quoted && e.filled > 0) {
			return "", nil
		}
		if r.firstMissingMark == "" {
			r.firstMissingMark = r.in.Where(r.in.Line) + ": " + text.Quote(label)
		}
	case e.asFloats && !isInteger(label):
		id, ok := floatID(label)
		if !ok {
			return "", fmt.Errorf("%s is not an exact whole number, as the ids above it are; mend it%s", text.Quote(label), r.orFormat())
		}
		label = id
	}
	if e.dataset >= 0 {
		dataset := fieldAt(fields, e.dataset)
		if dataset == "" {
			return "", fmt.Errorf("the id %s has no dataset beside it; add one, or give `sides=none`", text.Quote(label))
		}
		r.graph.Hints.NoteSide(dataset + ":")
		label = dataset + ":" + label
	}
	return label, r.in.CheckLabel(label)
}

// orFormat is the remedy for labels that are taken for something else, where there is one.
func (r *reader) orFormat() string {
	if r.in.Table != "" {
		return ""
	}
	return ", or give `format=edgelist` if names are meant"
}

// addLoneEnd adds the vertex of a row that lacks an end.
func (r *reader) addLoneEnd(u, v string) {
	if r.in.Unended() && r.loneEnds == 0 && v == "" && r.in.Table == "" {
		r.warn("the last row has one end and no line ending, so the file may be truncated; check that it is whole")
	}
	switch u, v = r.inOrder(u, v); {
	case u != "":
		r.graph.SideVertex(0, u)
	case v != "":
		r.graph.SideVertex(1, v)
	default:
		r.endlessRows++
		return
	}
	r.noteNames(r.in, u+v)
	r.loneEnds++
}

// listedNames returns a field of the first rows that reads as several vertices, as "a;b" does, or "".
func (r *reader) listedNames() string {
	isVertex := func(part string) bool {
		part = strings.Trim(part, ` '"[]{}`)
		return r.ends[0].values[part] || r.ends[1].values[part]
	}
	for _, row := range r.head[:min(len(r.head), maxProfiledRows)] {
		for _, e := range r.ends {
			field := fieldAt(row.fields, e.column)
			parts := strings.FieldsFunc(field, func(c rune) bool { return c == ';' || c == ',' || c == '|' })
			// In "Ash, B." one part may be a vertex by chance.
			mayBeName := len(parts) == 2 && strings.Contains(field, ", ") && slices.ContainsFunc(parts, func(part string) bool { return !isVertex(part) })
			if strings.HasPrefix(field, "['") || strings.HasPrefix(field, `["`) || len(parts) > 1 && !e.asFloats && !mayBeName && slices.ContainsFunc(parts, isVertex) {
				return field
			}
		}
	}
	return ""
}

package delimited

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// ReadAdjacency adds to graph the first vertex of each row, with an edge to each of the others.
func ReadAdjacency(in *text.Reader, graph *sink.Sink, o Options) error {
	if err := graph.ExpectOnlyEdges(); err != nil {
		return err
	}
	if f := graph.Weights; f.Name != "" {
		return fmt.Errorf("an adjacency list has no numbers on its edges; leave out `%s`", f.Option)
	}
	l, err := open(in, Options{Comments: Yes}, nil)
	if err != nil {
		return err
	}
	if doubt := doubtLists(l.head); doubt != "" && !o.Declared {
		return errors.New(doubt + ", or give `format=adjlist` to read it as it is")
	}
	numbers := splitter{delimiter: Blanks}
	punctuation := strings.NewReplacer(",", " ", ";", " ", ":", " ", "[", " ", "]", " ", "|", " ", `"`, " ")
	for line, ok := in.Next(); ok; line, ok = in.Next() {
		if isMarked(line) {
			continue
		}
		row := &l.splitter
		if strings.Trim(line, "0123456789 \t,;:[]|\"") == "" { // as in "1: [2, 3]"
			row, line = &numbers, punctuation.Replace(line)
		} else if vertex, rest, ok := strings.Cut(line, ": "); ok && !strings.ContainsAny(vertex, "\"\t,;") {
			line = vertex + l.delimiter + rest
		}
		fields, err := row.split(line, nil)
		if err != nil {
			return in.Errorf("%w", err)
		}
		if len(fields) == 0 {
			continue
		}
		fields[0] = strings.TrimSuffix(fields[0], ":")
		for i, label := range fields {
			if i > 0 && (label == "" || i == 1 && (label == ":" || label == "->")) {
				continue
			}
			if i > 0 && o.isNull(label) {
				continue
			}
			if (isPlaceholder(label) || label == "-1") && i > 0 && !slices.Contains(o.Null, "none") {
				return in.Errorf("%w", errPlaceholder(label))
			}
			if err := in.CheckLabel(label); err != nil {
				return in.Errorf("%w", err)
			}
			if i == 0 {
				graph.SideVertex(0, label)
			} else {
				graph.Edge(fields[0], label, 0)
			}
		}
	}
	return nil
}

// doubtLists says why the first rows may not be lists of neighbours, or returns "".
func doubtLists(rows []row) string {
	starts := map[string]int{}
	// next has the word that always follows a word, or "".
	next, count := map[string]string{}, map[string]int{}
	for i, r := range rows {
		if starts[r.fields[0]]++; i == 0 && len(r.fields) > 1 && isColumnWord(r.fields[0]) && isColumnWord(r.fields[1]) {
			return "the first row looks like a header; remove it"
		}
		for c, field := range r.fields {
			if c > 1 && !fraction.MatchString(r.fields[0]) && fraction.MatchString(field) && !strings.Contains(field, ",") {
				return text.Quote(field) + " looks like a weight; give `format=edgelist` if each row is one edge"
			}
			if after := fieldAt(r.fields, c+1); count[field] == 0 {
				next[field] = after
			} else if next[field] != after {
				next[field] = ""
			}
			count[field]++
		}
	}
	for _, r := range rows {
		first, second := r.fields[0], fieldAt(r.fields, 1)
		isOneName := next[first] != "" && count[first] > 1 && count[first] == count[second]
		hasRepeats := starts[first] > 1 && len(r.fields) > 2 || len(slices.Compact(slices.Sorted(slices.Values(r.fields[1:])))) < len(r.fields)-1
		if !isNumeric(first) && second != "" && starts[second] == 0 && strings.HasPrefix(r.line, first+" "+second) && (isOneName || hasRepeats) {
			return text.Quote(first+" "+second) + " may be one name with a space; quote such names, or separate the vertices with tabs"
		}
	}
	return ""
}

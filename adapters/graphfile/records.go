package graphfile

import (
	"bytes"
	"cmp"
	"context"
	encodingcsv "encoding/csv"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/google/renameio/v2/maybe"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/delimited"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/lca"
)

func newLoader(graph string) (*loader, error) {
	_, options, err := ParseURL(graph)
	if err != nil {
		return nil, err
	}
	s, err := options.parse()
	return &loader{settings: s, graph: sink.New(s.rules, false)}, err
}

// ReadRecords passes to add the label of each row in a graph's table of vertices, with the named columns as text.
func ReadRecords(ctx context.Context, graph string, columns []string, add func(label string, values []string)) error {
	l, err := newLoader(graph)
	if err != nil {
		return err
	}
	if stat, err := os.Stat(l.vertices); l.vertices == "" || err == nil && !stat.Mode().IsRegular() {
		return invalid("`show` names columns of the table of vertices; give `vertices` a file that has them")
	}
	return l.readBeside(ctx, l.vertices, func(in *text.Reader, _ *sink.Sink, o delimited.Options) error {
		return delimited.ReadRecords(in, o, columns, add)
	})
}

// SaveDecision replaces the decisions for two labels in a graph's file of decisions, with none if the
// decision is empty. It creates the file if need be, and leaves its other lines as they are. Except on Windows,
// a reader or a crash finds either the old file or the new one. Only one process may write at a time. If the
// graph has sides, its URL must name them.
func SaveDecision(ctx context.Context, graph string, pair [2]string, decision lca.Decision) error {
	l, err := newLoader(graph)
	if err != nil {
		return err
	}
	ends := endNames(ctx, graph)
	l.table.From, l.table.To = cmp.Or(ends[0], l.table.From), cmp.Or(ends[1], l.table.To)
	path := l.rules.Decisions
	old, err := os.ReadFile(path)
	content := slices.Clone(old)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(old) == 0 {
		content, err = newDecisions(path), nil
	}
	if err != nil {
		return fileError(path, err)
	}
	if !bytes.ContainsRune(content, '\n') {
		content = bytes.ReplaceAll(content, []byte("\r"), []byte("\n"))
	}
	layout, rows, err := l.decisionsIn(ctx, content)
	if err != nil {
		return err
	}
	if layout.Delimiter == "" || !utf8.Valid(content) || bytes.ContainsRune(content, 0) || isOtherKind(path) {
		return invalid("decisions can be saved only in plain CSV or TSV, in UTF-8; convert %s, or give `decisions` a new .csv", printable(path))
	}
	isPair := func(row delimited.Decision) bool {
		ids := [2]uint64{label.ID(row.Ends[0]), label.ID(row.Ends[1])}
		return ids == [2]uint64{label.ID(pair[0]), label.ID(pair[1])} || ids == [2]uint64{label.ID(pair[1]), label.ID(pair[0])}
	}
	lines := bytes.SplitAfter(content, []byte("\n"))
	for _, row := range rows {
		if isPair(row) && row.Last <= len(lines) {
			clear(lines[row.First-1 : row.Last])
		}
	}
	content, rows = slices.Concat(lines...), slices.DeleteFunc(rows, isPair)
	if decision != "" {
		if !strings.HasPrefix(pair[0], l.rules.Sides[0]) {
			slices.Reverse(pair[:])
		}
		content = appendDecision(content, layout, l.rules.Sides, pair, decision)
		rows = append(rows, delimited.Decision{Ends: pair, Decision: decision})
	}
	// The reader has the last word: it may take a label for a comment or a missing value, or give it another side.
	_, saved, err := l.decisionsIn(ctx, content)
	if err != nil {
		return err
	}
	if !slices.EqualFunc(saved, rows, func(a, b delimited.Decision) bool { return a.Ends == b.Ends && a.Decision == b.Decision }) {
		return invalid("%s cannot hold a decision on %q and %q; with `sides`, a pair has one of each", printable(path), pair[0], pair[1])
	}
	if bytes.Equal(content, old) {
		return nil
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	return maybe.WriteFile(path, content, 0o666)
}

func isOtherKind(path string) bool {
	return !slices.Contains([]string{"", ".csv", ".tsv", ".tab", ".txt"}, strings.ToLower(filepath.Ext(path)))
}

func newDecisions(path string) []byte {
	if suffixes[suffixOf(path)] == tsv {
		return []byte("source\ttarget\tdecision\n")
	}
	return []byte("source,target,decision\n")
}

func (l *loader) decisionsIn(ctx context.Context, content []byte) (layout delimited.DecisionLayout, rows []delimited.Decision, err error) {
	err = l.readText(ctx, bytes.NewReader(content), l.rules.Decisions, "", func() (err error) {
		layout, err = delimited.EachDecision(l.in, l.graph, l.table, func(row delimited.Decision) error {
			row.Ends = [2]string{label.Normal(strings.Clone(row.Ends[0])), label.Normal(strings.Clone(row.Ends[1]))}
			row.Decision = lca.Decision(strings.Clone(string(row.Decision))) // The reader reuses its buffer.
			rows = append(rows, row)
			return nil
		})
		return err
	})
	return layout, rows, err
}

func appendDecision(content []byte, layout delimited.DecisionLayout, sides, pair [2]string, decision lca.Decision) []byte {
	fields := make([]string, layout.Width)
	fields[layout.Decision] = string(decision)
	for end, columns := range layout.Ends {
		for i, part := range strings.SplitN(strings.TrimPrefix(pair[end], sides[end]), ":", len(columns)) {
			fields[columns[i]] = part
		}
	}
	out := bytes.NewBuffer(content)
	writer := encodingcsv.NewWriter(out)
	writer.Comma, _ = utf8.DecodeRuneInString(layout.Delimiter)
	writer.UseCRLF = bytes.Contains(content, []byte("\r\n"))
	if !bytes.HasSuffix(content, []byte("\n")) {
		_ = writer.Write(nil)
	}
	_ = writer.WriteAll([][]string{fields}) // A buffer does not fail, and the row is read back.
	return out.Bytes()
}

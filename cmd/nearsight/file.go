package main

import (
	"reflect"

	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/internal/graphname"
	"github.com/nearsight/nearsight/internal/option"
)

// fileFlags settle what a graph file leaves open.
type fileFlags struct {
	options graphfile.Options
}

func (f *fileFlags) register(cmd *cobra.Command) {
	inSection(cmd, sectionFile, func(s section) {
		o := &f.options
		s.StringVar(&o.Format, "format", "", "read the file in this `FORMAT`: "+option.Either(graphfile.Formats()))
		s.complete("format", offer(graphfile.Formats()...))
		s.StringVar(&o.From, "from", "", "the `COLUMN` of an edge's first end, by name or by number from 1")
		s.StringVar(&o.To, "to", "", "the `COLUMN` of its second end")
		s.StringVar(&o.Header, "header", "", "whether the first row names the columns, as `yes|no`")
		s.complete("header", offer("yes", "no"))
		s.StringVar(&o.Comments, "comments", "", "whether a row that starts with # or % is a comment, as `yes|no`")
		s.complete("comments", offer("yes", "no"))
		s.StringVar(&o.Delimiter, "delimiter", "", "the `CHARACTER` between columns, or tab, or space")
		s.complete("delimiter", offer("tab", "space"))
		s.StringVar(&o.Encoding, "encoding", "", "the `ENCODING` of a file without a byte-order mark, such as windows-1252")
		s.complete("encoding", offer("utf-8", "utf-16le", "utf-16be", "windows-1252", "iso-8859-1", "shift_jis"))
		s.StringArrayVar(&o.Predicates, "predicate", nil, "in RDF, take only the triples of this `PREDICATE` as edges; may be repeated")
	})
}

// apply returns the name under which the plugin opens the graph with these flags.
func (f *fileFlags) apply(source string) (string, error) {
	switch {
	case reflect.ValueOf(f.options).IsZero():
		return source, nil // Messages then give the path as it was typed.
	case isURL(source):
		return "", usagef("--format, --from, --to, --header, --comments, --delimiter, --encoding and --predicate go with a path; a URL takes parameters")
	}
	return graphfile.URL(source, f.options)
}

func isURL(source string) bool { return graphname.Scheme(source) != "" }

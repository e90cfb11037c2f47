package graphfile

import (
	"fmt"
	"maps"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/delimited"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/lca"
)

// Options settle what a file leaves open. An empty field is worked out from the file. Each field
// is the command's flag, and the file URL's parameter, of the same name in lower case.
type Options struct {
	// Format is one of [Formats]. Naming it also turns off the checks that a file is in another.
	Format string
	// From and To choose the columns of an edge's ends, by name or by number from 1. An id of several
	// columns lists them with commas, and joins their values with colons.
	From, To string
	// Null has the values that stand for a missing one in a table, such as NULL or -1, or "none" if those
	// that look so are vertices. The parameter is given once for each.
	Null []string
	// CheckIDs is "no" to take the ids of a table as they are written, even if they look damaged.
	// The flag and parameter is "check-ids".
	CheckIDs string
	// Decimal is "point" or "comma": the mark that starts a fraction in a table. Others then group thousands.
	Decimal string
	// Header is "yes" if the first row names the columns, and "no" if it is an edge.
	Header string
	// Comments is "yes" if a row that starts with # or % is a comment, and "no" if it is an edge.
	Comments string
	// Delimiter is the character between columns, or "tab", or "space" for any run of blanks.
	Delimiter string
	// Encoding names the encoding of a file without a byte-order mark, such as "windows-1252".
	Encoding string
	// Sheet is the name of the sheet to read in an xlsx workbook.
	Sheet string
	// Predicates are those of RDF or of Dgraph's JSON, or the relations of SIF, that are edges.
	// The flag and parameter is "predicate".
	Predicates []string
	// Label is the attribute of the nodes that names the vertices, in a format that has such attributes.
	Label string
	// Scores name the weights, priorities and sides. Each of its fields is a parameter of its own.
	Scores scoring.Options
	// Vertices is the path of a table with a row for each vertex, whose id column holds the labels
	// and whose other columns may be the priority. [URL] makes a relative path absolute. In a URL
	// that is written by hand, a relative path starts from the directory of the graph's file.
	Vertices string
	// ID chooses the column or columns of the labels in Vertices, if that is not called id.
	ID string
}

// URL returns the name under which [Open] reads the file at path with these options, in any
// process and from any directory. A bad option is an [lca.ErrInvalidOptions].
func URL(path string, options Options) (string, error) {
	if _, err := options.parse(); err != nil {
		return "", err
	}
	file, err := graphname.FileURL(path)
	if err != nil {
		return "", fmt.Errorf("%w: %w", lca.ErrBadGraph, err)
	}
	for _, table := range options.tables() {
		if *table, err = filepath.Abs(*table); err != nil {
			return "", fmt.Errorf("%w: %w", lca.ErrBadGraph, err)
		}
	}
	query := url.Values{"predicate": options.Predicates, "null": options.Null}
	for name, value := range options.parameters() {
		if *value != "" {
			query.Set(name, *value)
		}
	}
	for name, conditions := range options.Scores.RepeatedParameters() {
		query[name] = conditions.All()
	}
	file.RawQuery = query.Encode()
	return file.String(), nil
}

// tables returns the paths of further files that are given.
func (o *Options) tables() []*string {
	return slices.DeleteFunc([]*string{&o.Vertices, &o.Scores.Decisions}, func(path *string) bool { return *path == "" })
}

func (o *Options) parameters() map[string]*string {
	fields := map[string]*string{
		"format": &o.Format, "from": &o.From, "to": &o.To, "header": &o.Header, "label": &o.Label, "sheet": &o.Sheet,
		"comments": &o.Comments, "delimiter": &o.Delimiter, "encoding": &o.Encoding, "vertices": &o.Vertices,
		"id": &o.ID, "check-ids": &o.CheckIDs, "decimal": &o.Decimal,
	}
	maps.Copy(fields, o.Scores.Parameters())
	return fields
}

// ParseURL is the inverse of [URL], but does not check the options. It takes anything but a file URL as a path.
func ParseURL(graph string) (path string, options Options, err error) {
	if graphname.Scheme(graph) != "file" {
		return graph, options, nil
	}
	u, err := url.Parse(graph)
	if err != nil || u.Host != "" && u.Host != "localhost" || strings.Contains(graph, "#") {
		return "", options, fmt.Errorf("%w: a file URL is file:///absolute/path, with %%25 for %% and %%23 for #", lca.ErrBadGraph)
	}
	query, err := url.ParseQuery(strings.ReplaceAll(u.RawQuery, ";", "%3B"))
	if err != nil {
		return "", options, fmt.Errorf("%w: file URL: %w", lca.ErrBadGraph, err)
	}
	for name, values := range query {
		switch field := options.parameters()[name]; {
		case name == "predicate":
			options.Predicates = values
		case name == "null":
			options.Null = values
		case options.Scores.RepeatedParameters()[name] != nil:
			*options.Scores.RepeatedParameters()[name] = scoring.AllOf(values...)
		case field == nil:
			return "", options, fmt.Errorf("%w: a file URL has no parameter %q; write %%3F for a ? in the path", lca.ErrBadGraph, name)
		case len(values) > 1:
			return "", options, fmt.Errorf("%w: the file URL gives %s twice", lca.ErrBadGraph, name)
		default:
			*field = values[0]
		}
	}
	path = graphname.FilePath(u)
	for _, table := range options.tables() {
		if !filepath.IsAbs(*table) {
			*table = filepath.Join(filepath.Dir(path), *table)
		}
	}
	return path, options, nil
}

// settings are Options that have been checked.
type settings struct {
	format     format // "" to detect it
	table      delimited.Options
	encoding   string
	predicates []string
	rules      ruleset.Rules
	vertices   string
	label      string
	sheet      string
	// scoreOptions are the names of those that were given, `vertices` included.
	scoreOptions []string
}

func (o Options) parse() (s settings, err error) {
	s = settings{format: format(strings.ToLower(o.Format)), encoding: o.Encoding, predicates: o.Predicates, vertices: o.Vertices}
	if s.rules, err = ruleset.Of(o.Scores); err != nil {
		return s, err
	}
	if o.Scores.Same != "" || o.Scores.Different != "" {
		return s, invalid("`same` and `different` are for Dgraph; give `decisions` a table with two ends and a column decision")
	}
	given := o.Scores.Parameters()
	given["vertices"] = &o.Vertices
	for name, conditions := range o.Scores.RepeatedParameters() {
		given[name] = (*string)(conditions)
	}
	maps.DeleteFunc(given, func(_ string, value *string) bool { return *value == "" })
	s.scoreOptions = slices.Sorted(maps.Keys(given))
	slices.Reverse(s.scoreOptions) // weight before the options that depend on it
	s.table.From, s.table.To, s.label, s.sheet = o.From, o.To, o.Label, o.Sheet
	s.table.ID, s.table.Null = o.ID, o.Null
	if o.Vertices == "" && (o.ID != "" || s.rules.VertexWhere != nil) {
		return s, invalid("`id` and `vertex-where` are about the table in `vertices`; give that too")
	}
	marks := map[string]sink.DecimalMarks{"point": sink.PointGiven, ".": sink.PointGiven, "comma": sink.CommaGiven, ",": sink.CommaGiven}
	if s.table.Marks = marks[strings.ToLower(o.Decimal)]; s.table.Marks == 0 && o.Decimal != "" {
		return s, invalid("`decimal` is point or comma, not %q", o.Decimal)
	}
	if s.table.CheckIDs, err = parseChoice("check-ids", o.CheckIDs); err != nil {
		return s, err
	}
	if s.format != "" && readers[s.format] == nil {
		return s, invalid("the `format` %q is not one of %s", o.Format, strings.Join(Formats(), ", "))
	}
	if (o.From == "") != (o.To == "") || o.From != "" && o.From == o.To {
		return s, invalid("`from` and `to` go together, and name two different columns")
	}
	if s.table.Header, err = parseChoice("header", o.Header); err != nil {
		return s, err
	}
	if s.table.Comments, err = parseChoice("comments", o.Comments); err != nil {
		return s, err
	}
	switch d := strings.ToLower(o.Delimiter); {
	case d == "":
	case d == "tab" || d == `\t`:
		s.table.Delimiter = "\t"
	case d == "space":
		s.table.Delimiter = delimited.Blanks
	case utf8.RuneCountInString(d) == 1 && !strings.ContainsAny(d, "\"\r\n0123456789"):
		s.table.Delimiter = o.Delimiter
	default:
		return s, invalid("the `delimiter` %q is not tab, space or one character that can separate columns", o.Delimiter)
	}
	if o.Encoding != "" && !text.KnowsEncoding(o.Encoding) {
		return s, invalid("the `encoding` %q is not known; try utf-8, utf-16le, windows-1252 or shift_jis", o.Encoding)
	}
	if s.format != "" {
		err = s.fit(s.format)
	}
	return s, err
}

// fit reports an option that the format would ignore.
func (s settings) fit(f format) error {
	if f == indexFormat && len(s.scoreOptions) > 0 {
		return invalid("`%s` does not apply to an index, which holds the scores that it was written with; leave it out, or give it when you write the index", s.scoreOptions[0])
	}
	if f == metis && s.rules.Sides[0] != "" {
		return invalid("`sides` needs edges with a first and a second end, and METIS lists each edge at both; leave it out")
	}
	given := map[string]bool{
		"from": s.table.From != "", "header": s.table.Header != delimited.Detect, "comments": s.table.Comments != delimited.Detect,
		"delimiter": s.table.Delimiter != "", "predicate": len(s.predicates) > 0, "label": s.label != "", "sheet": s.sheet != "",
	}
	if s.vertices == "" && s.rules.Decisions == "" { // These are about those tables too.
		given["null"], given["check-ids"], given["decimal"] = len(s.table.Null) > 0, s.table.CheckIDs != delimited.Detect, s.table.Marks != 0
	}
	for _, option := range slices.Sorted(maps.Keys(given)) {
		if err := f.check(option); given[option] && err != nil {
			return err
		}
	}
	return nil
}

func parseChoice(option, value string) (delimited.Choice, error) {
	switch strings.ToLower(value) {
	case "", "auto":
		return delimited.Detect, nil
	case "yes", "true":
		return delimited.Yes, nil
	case "no", "false":
		return delimited.No, nil
	}
	return delimited.Detect, invalid("`%s` is yes or no, not %q", option, value)
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", lca.ErrInvalidOptions, fmt.Sprintf(format, args...))
}

package option

import "slices"

// Backends is a set of the kinds of place that a graph comes from.
type Backends uint8

// The kinds.
const (
	File Backends = 1 << iota
	Postgres
	Dgraph
	// Custom is a URL of any other scheme, which a plugin of the user's own reads.
	Custom

	anyBackend = File | Postgres | Dgraph | Custom
)

// Graph is an option that says how to read a graph. It travels as a parameter of the graph's URL,
// and the adapter checks its value.
type Graph struct {
	Description
	// Backends are those that take the option.
	Backends Backends
	// Suggestions are values for a shell to complete.
	Suggestions []string
	// Repeats says that the option may be given several times, and IsPath that for a file it names another.
	Repeats, IsPath bool
}

// Scores holds the options that name a graph's weights, priorities and sides.
var Scores = []Graph{
	score("weight", anyBackend, "the `NAME` of the column, attribute or facet that scores an edge, where higher is better"),
	score("distance", anyBackend, "the `NAME` of a score for which lower is better, in place of a weight"),
	score("default-weight", anyBackend, "the weight or distance `X` of an edge that has none"),
	score("threshold", anyBackend, "keep only the edges with a weight of at least `X`, or a distance of at most X"),
	score("priority", anyBackend, "the `NAME` of the column, attribute or predicate that ranks the vertices, highest first"),
	{
		Description: Description{Name: "vertices", Help: "the `TABLE` of vertices, which holds the priorities: a file, or in PostgreSQL a table"},
		Backends:    anyBackend &^ Dgraph, IsPath: true,
	},
	score("sides", anyBackend&^Dgraph, "the names `A,B` of the two tables that an edge joins, which make the vertices A:label and B:label; or none"),
}

// formats are those of package graphfile, which a host must not have to link.
var formats = []string{
	"adjlist", "csv", "dimacs", "dot", "edgelist", "gexf", "gml", "graphml", "json", "konect", "metis", "mtx", "pajek", "parquet",
	"rdf", "sif", "tsv", "xlsx",
}

// Layout holds the options that settle what a file leaves open.
var Layout = []Graph{
	layout("format", File, "read the file in this `FORMAT`: "+Either(formats), formats...),
	layout("from", File|Postgres, "the `COLUMN` of an edge's first end, by name, or in a file by number from 1"),
	layout("to", File|Postgres, "the `COLUMN` of its second end"),
	layout("label", File, "name the vertices by this `ATTRIBUTE` of their nodes"),
	layout("header", File, "whether the first row names the columns, as `yes|no`", "yes", "no"),
	layout("comments", File, "whether a row that starts with # or % is a comment, as `yes|no`", "yes", "no"),
	layout("delimiter", File, "the `CHARACTER` between columns, or tab, or space", "tab", "space"),
	layout("sheet", File, "the `NAME` of the sheet to read in an xlsx workbook"),
	layout("encoding", File, "the `ENCODING` of a file without a byte-order mark, such as windows-1252",
		"utf-8", "utf-16le", "utf-16be", "windows-1252", "iso-8859-1", "shift_jis"),
	{
		Description: Description{Name: "predicate", Help: "in RDF, SIF or Dgraph's JSON, take only the triples of this `PREDICATE` as edges; may be repeated", MayBeEmpty: true},
		Backends:    File, Repeats: true,
	},
}

func score(name string, backends Backends, help string) Graph {
	return Graph{Description: Description{Name: name, Help: help}, Backends: backends}
}

func layout(name string, backends Backends, help string, suggestions ...string) Graph {
	return Graph{Description: Description{Name: name, Help: help, MayBeEmpty: true}, Backends: backends, Suggestions: suggestions}
}

// Graphs returns the graph options that any of the backends takes.
func Graphs(backends Backends) []Graph {
	return slices.DeleteFunc(slices.Concat(Scores, Layout), func(g Graph) bool { return g.Backends&backends == 0 })
}

// FindGraph returns the graph option of a backend that has the given name, in either spelling.
func FindGraph(backend Backends, name string) (Graph, bool) {
	for _, g := range Graphs(backend) {
		if g.isCalled(name) {
			return g, true
		}
	}
	return Graph{}, false
}

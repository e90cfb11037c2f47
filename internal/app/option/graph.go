package option

import (
	"slices"

	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/internal/base/problem"
)

// Backends is a set of the kinds of place that a graph comes from.
type Backends = graphname.Kind

// The kinds.
const (
	File     = graphname.File
	Postgres = graphname.Postgres
	Dgraph   = graphname.Dgraph
	Custom   = graphname.Custom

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

// Scores holds the options that name a graph's scores, sides, sources and decisions.
var Scores = []Graph{
	score("weight", anyBackend, "score edges by the column, attribute or facet `NAME`; higher is better"),
	score("distance", anyBackend, "like --weight `NAME`, but lower is better"),
	score("default-weight", anyBackend, "use `X` for an edge that has no weight or distance"),
	score("threshold", anyBackend, "keep only the edges with a weight of at least `X`, or a distance of at most X"),
	score("priority", anyBackend, "rank vertices by the column, attribute or predicate `NAME`; higher or later goes first, or with -NAME lower"),
	{
		Description: Description{Name: "vertices", Help: "read the vertices and their priorities from this `TABLE`: a file, or a PostgreSQL table"},
		Backends:    anyBackend &^ Dgraph, IsPath: true,
	},
	score("sides", anyBackend&^Dgraph, "edges join two tables `A,B` whose ids may overlap, so call the vertices A:id and B:id; or none, for one table"),
	score("source", anyBackend, "read each vertex's source from the column, attribute or predicate `NAME` (default its side)"),
	{
		Description: Description{Name: "decisions", Help: "honour the pairs marked same or different in this `TABLE`: a file, or a PostgreSQL table"},
		Backends:    anyBackend &^ Dgraph, IsPath: true,
	},
	score("same", Dgraph, "merge or match the nodes that this `PREDICATE` joins, whatever their score"),
	score("different", Dgraph, "keep apart the nodes that this `PREDICATE` joins"),
	condition("where", "keep only the edges that meet this `CONDITION`, such as kind=match or 'day>=2024-01-01'"),
	condition("vertex-where", "keep only the vertices that meet this `CONDITION`, and the edges among them"),
}

// formats are those of package graphfile, which a host must not have to link.
var formats = []string{
	"adjlist", "csv", "dimacs", "dot", "edgelist", "gexf", "gml", "graphml", "json", "konect", "matrix", "metis", "mtx", "pajek",
	"parquet", "phylip", "rdf", "sif", "tsv", "xlsx",
}

// Layout holds the options that settle what a file leaves open.
var Layout = []Graph{
	layout("format", File, "read the file in this `FORMAT`: "+problem.Either(formats), formats...),
	layout("from", File|Postgres, "read each edge's first end from this `COLUMN`: a name or, in a file, a number from 1; or A,B for an id of several"),
	layout("to", File|Postgres, "read each edge's second end from this `COLUMN`"),
	layout("id", File|Postgres, "read the ids in --vertices from this `COLUMN`, or from A,B (default id)"),
	layout("label", File, "name the vertices by this `ATTRIBUTE` of their nodes"),
	layout("header", File, "whether the first row is a header: `yes|no` (default detected)", "yes", "no"),
	layout("comments", File, "whether a row that starts with # or % is a comment: `yes|no` (default detected)", "yes", "no"),
	layout("delimiter", File, "split columns at this `CHARACTER`, or at tab or space (default detected)", "tab", "space"),
	layout("decimal", File, "the mark that starts a fraction in a table: `point|comma` (default detected)", "point", "comma"),
	layout("check-ids", File, "whether to refuse a table whose ids look damaged: `yes|no` (default yes)", "yes", "no"),
	{
		Description: Description{Name: "null", Help: "in a table, this `VALUE` marks a missing one; or none, if NULL and the like are vertices; may be repeated"},
		Backends:    File, Repeats: true, Suggestions: []string{"none"},
	},
	layout("sheet", File, "read the sheet `NAME` of an xlsx workbook"),
	layout("encoding", File, "read text in this `ENCODING`, such as windows-1252, unless it has a byte-order mark",
		"utf-8", "utf-16le", "utf-16be", "windows-1252", "iso-8859-1", "shift_jis"),
	{
		Description: Description{Name: "predicate", Help: "in RDF, SIF or Dgraph's JSON, take only the triples of this `PREDICATE` as edges; may be repeated", MayBeEmpty: true},
		Backends:    File, Repeats: true,
	},
}

func score(name string, backends Backends, help string) Graph {
	return Graph{Description: Description{Name: name, Help: help}, Backends: backends}
}

func condition(name, help string) Graph {
	return Graph{Description: Description{Name: name, Help: help + "; may be repeated"}, Backends: anyBackend, Repeats: true}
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

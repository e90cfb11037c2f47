package graphfile

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/graphviz"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/matrix"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// format is a value of [Options].Format.
type format string

const (
	edgeList     format = "edgelist"
	csv          format = "csv"
	tsv          format = "tsv"
	adjacency    format = "adjlist"
	cellMatrix   format = "matrix"
	metis        format = "metis"
	dimacs       format = "dimacs"
	matrixMarket format = "mtx"
	konect       format = "konect"
	gml          format = "gml"
	graphML      format = "graphml"
	rdf          format = "rdf"
	gexf         format = "gexf"
	pajek        format = "pajek"
	dot          format = "dot"
	sif          format = "sif"
	phylip       format = "phylip"
	json         format = "json"
	parquet      format = "parquet"
	xlsx         format = "xlsx"

	// indexFormat is no value of the option, and has no reader.
	indexFormat format = "a .nsx index"
)

// readers each add a whole file to the loader's graph. They may take a failed read for the end of the
// file, since load looks for that.
var readers = map[format]func(*loader) error{
	edgeList:     readTable,
	csv:          readTable,
	tsv:          readTable,
	adjacency:    readAdjacency,
	cellMatrix:   readMatrix,
	metis:        readMETIS,
	dimacs:       readDIMACS,
	matrixMarket: readMatrixMarket,
	konect:       readKONECT,
	gml:          readGML,
	graphML:      readGraphML,
	rdf:          readRDF,
	gexf:         readGEXF,
	pajek:        readPajek,
	dot:          func(l *loader) error { return graphviz.Read(l.in, l.graph) },
	sif:          readSIF,
	phylip:       func(l *loader) error { return matrix.ReadPHYLIP(l.in, l.graph, l.table.Null) },
	json:         readJSON,
	parquet:      readTable,
	xlsx:         readTable,
}

// formatsWith lists the formats that have a use for each option of layout.
var formatsWith = map[string][]format{
	"from":      {edgeList, csv, tsv, parquet, xlsx, json},
	"header":    {edgeList, csv, tsv, cellMatrix, xlsx, json},
	"comments":  {edgeList, csv, tsv, cellMatrix},
	"delimiter": {edgeList, csv, tsv, cellMatrix},
	"null":      {edgeList, csv, tsv, cellMatrix, phylip, adjacency, parquet, xlsx, json},
	"check-ids": {edgeList, csv, tsv, parquet, xlsx, json},
	"decimal":   {edgeList, csv, tsv, cellMatrix, xlsx},
	"predicate": {rdf, json, sif},
	"label":     {gml, graphML, gexf, pajek, dot, json},
	"sheet":     {xlsx, cellMatrix},
}

// check reports an option that the format would ignore.
func (f format) check(option string) error {
	if slices.Contains(formatsWith[option], f) {
		return nil
	}
	var names []string
	for _, other := range formatsWith[option] {
		names = append(names, string(other))
	}
	return invalid("`%s` is not for %s, only for %s; leave it out", option, f, strings.Join(names, ", "))
}

// Formats returns the values that [Options].Format may have.
func Formats() []string {
	var names []string
	for _, f := range slices.Sorted(maps.Keys(readers)) {
		names = append(names, string(f))
	}
	return names
}

var suffixes = map[string]format{
	".csv": csv, ".tsv": tsv, ".tab": tsv, ".adjlist": adjacency, ".adj": adjacency,
	".graph": metis, ".metis": metis, ".col": dimacs, ".clq": dimacs, ".gr": dimacs, ".dimacs": dimacs,
	".mtx": matrixMarket, ".mm": matrixMarket, ".gml": gml, ".graphml": graphML,
	".rdf": rdf, ".nq": rdf, ".nt": rdf, ".nquads": rdf,
	".gexf": gexf, ".dot": dot, ".gv": dot, ".sif": sif, ".json": json, ".jsonl": json, ".ndjson": json, ".cyjs": json,
	".parquet": parquet, ".xlsx": xlsx,
}

// suffixOf returns the suffix of a name in lower case, less those of its compression.
func suffixOf(name string) string {
	for text.IsCompressedSuffix(filepath.Ext(name)) {
		name = strings.TrimSuffix(name, filepath.Ext(name))
	}
	return strings.ToLower(filepath.Ext(name))
}

// checkContainer reports a `format` that the first bytes of the file rule out.
func (l *loader) checkContainer() error {
	switch table := format(l.in.Table); {
	case table != "" && table != l.reading && l.reading != cellMatrix:
		return fmt.Errorf("the file is %s, not %s; leave out `format`", table, l.reading)
	case table != xlsx && l.sheet != "":
		return invalid("`sheet` is only for xlsx; leave it out")
	case table == "" && (l.reading == parquet || l.reading == xlsx):
		return fmt.Errorf("the file does not start as %s does; copy it again, or leave out `format`", l.reading)
	}
	return nil
}

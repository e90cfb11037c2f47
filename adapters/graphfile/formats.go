package graphfile

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/delimited"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// format is a value of [Options].Format.
type format string

const (
	edgeList     format = "edgelist"
	csv          format = "csv"
	tsv          format = "tsv"
	adjacency    format = "adjlist"
	metis        format = "metis"
	dimacs       format = "dimacs"
	matrixMarket format = "mtx"
	konect       format = "konect"
	gml          format = "gml"
	graphML      format = "graphml"
	rdf          format = "rdf"

	// indexFormat is no value of the option, and has no reader.
	indexFormat format = "a .nsx index"
)

// readers each add a whole file to the loader's graph. They may take a failed read for the end of the
// file, since load looks for that.
var readers = map[format]func(*loader) error{
	edgeList:     readTable,
	csv:          readTable,
	tsv:          readTable,
	adjacency:    func(l *loader) error { return delimited.ReadAdjacency(l.in, l.graph) },
	metis:        readMETIS,
	dimacs:       readDIMACS,
	matrixMarket: readMatrixMarket,
	konect:       readKONECT,
	gml:          readGML,
	graphML:      readGraphML,
	rdf:          readRDF,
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
}

// formatOfName returns the format that a file's name suggests, if any.
func formatOfName(name string) format {
	for text.IsCompressedSuffix(filepath.Ext(name)) {
		name = strings.TrimSuffix(name, filepath.Ext(name))
	}
	return suffixes[strings.ToLower(filepath.Ext(name))]
}

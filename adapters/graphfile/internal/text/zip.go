package text

import (
	"archive/zip"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/klauspost/compress/zstd"
)

var (
	// clutter matches the members that are never the graph: what systems add, documents, pictures and programs.
	clutter = regexp.MustCompile(`(?i)(^|/)(__MACOSX/|\.[^./]|(read_?me|licen[cs]e|copying|citation|changelog|thumbs\.db|desktop\.ini)[^/]*$)|\.(md|html?|pdf|docx?|rtf|bib|png|jpe?g|gif|svg|py|r|m|sh|ipynb)$|/$`)
	// graphSuffix matches the names that only a graph has.
	graphSuffix = regexp.MustCompile(`(?i)\.(gml|graphml|gexf|net|paj|dot|gv|sif|mtx|graph|metis|gr|col|clq|edges|edgelist|adjlist|ncol|rdf|nq|nt)(\.(gz|bz2|xz|zst))?$|(^|/)out\.[^/]*$`)
	edgesName   = regexp.MustCompile(`(?i)(edge|links|pairs)[^/]*$`)
)

// otherArchives tells the documents that are zip archives by a member.
var otherArchives = []struct {
	member *regexp.Regexp
	cause  string
}{
	{regexp.MustCompile(`^xl/workbook\.bin$`), "Excel's binary xlsb is not read; save the sheet as xlsx or CSV"},
	{regexp.MustCompile(`^\[Content_Types\]\.xml$`), "this is an office document, but no workbook; save the edges as CSV"},
	{regexp.MustCompile(`^META-INF/manifest\.xml$`), "OpenDocument is not read; save the sheet as xlsx or CSV"},
	{regexp.MustCompile(`^Project_xml$`), "a Gephi project is not read; export the graph as GEXF"},
	{regexp.MustCompile(`^CytoscapeSession`), "a Cytoscape session is not read; export the network as GraphML or SIF"},
	{regexp.MustCompile(`\.npy$`), "NumPy's npz is not read; save the matrix as Matrix Market"},
}

func openZip(file io.ReaderAt, size int64) (*zip.Reader, error) {
	archive, err := zip.NewReader(file, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // No member is ever written out.
		return nil, damaged("zip", err)
	}
	const bzip2Method = 12
	archive.RegisterDecompressor(bzip2Method, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	archive.RegisterDecompressor(zstd.ZipMethodWinZip, zstd.ZipDecompressor(zstd.WithDecoderMaxWindow(maxWindow)))
	return archive, nil
}

// openMember adds what a member expands to to size.
func (t *Reader) openMember(member *zip.File, size *expansion) (io.ReadCloser, error) {
	const encrypted = 1
	if member.Flags&encrypted != 0 {
		return nil, errors.New("the zip archive is encrypted; unpack it and name the graph's file")
	}
	r, err := member.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return nil, fmt.Errorf("the zip archive has compression method %d, which is not read; unpack it and name the graph's file", member.Method)
	} else if err != nil {
		return nil, damaged("zip", err)
	}
	return struct {
		io.Reader
		io.Closer
	}{expander{decompressor{r, "zip"}, t.source, size}, r}, nil
}

// chooseMember returns the one graph of an archive: its only file, or else the only one with a
// graph's suffix, or else the only one that is named for edges.
func (t *Reader) chooseMember(archive *zip.Reader) (*zip.File, error) {
	for _, other := range otherArchives {
		if len(matching(archive.File, other.member, true)) > 0 {
			return nil, errors.New(other.cause)
		}
	}
	members := matching(archive.File, clutter, false)
	chosen := members
	for _, pattern := range []*regexp.Regexp{graphSuffix, edgesName} {
		if fewer := matching(chosen, pattern, true); len(fewer) > 0 {
			chosen = fewer
		}
	}
	switch {
	case len(chosen) == 0:
		return nil, errors.New("the zip archive holds no file that could be a graph; check that it is the right one")
	case len(chosen) > 1:
		return nil, fmt.Errorf("the zip archive holds several files that could be the graph: %s; unpack it and name one", memberNames(chosen))
	}
	graph := chosen[0]
	description := strings.TrimSuffix(graph.Name, path.Ext(graph.Name)) + ".txt"
	if others := slices.DeleteFunc(members, func(f *zip.File) bool { return f == graph || f.Name == description }); len(others) > 0 {
		t.Warnings = append(t.Warnings, fmt.Sprintf("read %s from the zip archive, and not %s; unpack it to name another file", Quote(graph.Name), memberNames(others)))
	}
	return graph, nil
}

func matching(members []*zip.File, pattern *regexp.Regexp, want bool) []*zip.File {
	return slices.DeleteFunc(slices.Clone(members), func(f *zip.File) bool {
		return pattern.MatchString(strings.ReplaceAll(f.Name, `\`, "/")) != want
	})
}

func memberNames(members []*zip.File) string {
	const most = 10
	var names []string
	for _, f := range members[:min(len(members), most)] {
		names = append(names, Quote(f.Name))
	}
	if len(members) > most {
		names = append(names, fmt.Sprintf("and %d more", len(members)-most))
	}
	return strings.Join(names, ", ")
}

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

	"github.com/nearsight/nearsight/adapters/graphfile/internal/xlsx"
)

var (
	// clutter matches the members that are never the graph: what systems add, documents, pictures and programs.
	clutter = regexp.MustCompile(`(?i)(^|/)(__MACOSX/|\.[^./]|(read_?me|licen[cs]e|copying|citation|changelog|meta\.|_SUCCESS|thumbs\.db|desktop\.ini)[^/]*$)|\.(md|html?|pdf|docx?|rtf|bib|png|jpe?g|gif|svg|py|r|m|sh|ipynb)$|/$`)
	// graphSuffix matches the names that only a graph has.
	graphSuffix = regexp.MustCompile(`(?i)\.(gml|graphml|gexf|net|paj|dot|gv|sif|mtx|graph|metis|gr|col|clq|edges|edgelist|adjlist|ncol|rdf|nq|nt)$`)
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

func openZip(file *io.SectionReader) (*zip.Reader, error) {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // No member is ever written out.
		return nil, damaged("zip", err)
	}
	const bzip2Method = 12
	archive.RegisterDecompressor(bzip2Method, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	archive.RegisterDecompressor(zstd.ZipMethodWinZip, zstd.ZipDecompressor(zstd.WithDecoderMaxWindow(maxWindow)))
	return archive, nil
}

func (t *Reader) openWorkbook(archive *zip.Reader, sheetName string) error {
	size := new(expansion)
	workbook, err := xlsx.Open(archive, func(part *zip.File) (io.ReadCloser, error) { return t.openMember(part, size) })
	if err != nil {
		return err
	}
	sheet, err := workbook.Choose(sheetName)
	if err != nil {
		return err
	}
	t.Table, t.Notes = "xlsx", append(t.Notes, "sheet "+Quote(sheet.Name))
	t.Rows, err = workbook.Read(sheet)
	return err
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

// chooseMember returns the only file of an archive that is not clutter. Beside a.gml, a.txt is its description.
func chooseMember(archive *zip.Reader) (*zip.File, error) {
	var names []string
	members, descriptions := map[string]*zip.File{}, map[string]bool{}
	for _, f := range archive.File {
		name := strings.ReplaceAll(f.Name, `\`, "/")
		for _, other := range otherArchives {
			if other.member.MatchString(name) {
				return nil, errors.New(other.cause)
			}
		}
		if graphSuffix.MatchString(name) {
			descriptions[strings.TrimSuffix(name, path.Ext(name))+".txt"] = true
		}
		if !clutter.MatchString(name) {
			names, members[name] = append(names, name), f
		}
	}
	switch names = slices.DeleteFunc(names, func(name string) bool { return descriptions[name] }); len(names) {
	case 0:
		return nil, errors.New("the zip archive holds no file that could be a graph; check that it is the right one")
	case 1:
		return members[names[0]], nil
	}
	return nil, fmt.Errorf("the zip archive holds %d files, such as %.60q; unpack it and name the graph's file",
		len(names), names[:min(len(names), 10)])
}

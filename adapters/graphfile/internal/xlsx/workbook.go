// Package xlsx reads one sheet of an Excel workbook. Unlike the general libraries, it fails on XML that is cut or
// damaged, and does not take what stands for an uncalculated formula for its value.
package xlsx

import (
	"archive/zip"
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/xmlwalk"
)

// maxToken bounds a tag or a text. Excel allows 32,767 characters in a cell.
const maxToken = 1 << 20

// Opener opens a part of the archive, and bounds how far it expands.
type Opener func(*zip.File) (io.ReadCloser, error)

// Workbook is an open workbook.
type Workbook struct {
	parts map[string]*zip.File // by name in lower case
	open  Opener

	sheets  []Sheet
	strings []string
	// isDate says of each style whether it shows a number as a date.
	isDate []bool
	// isStale means that the writer has left the formulas for a spreadsheet to calculate.
	starts1904, isStale bool
}

// Sheet is a table of a workbook.
type Sheet struct {
	Name   string
	hidden bool
	part   string
}

// IsWorkbook reports whether an archive is a workbook.
func IsWorkbook(archive *zip.Reader) bool {
	return slices.ContainsFunc(archive.File, func(f *zip.File) bool { return partName(f.Name) == "xl/workbook.xml" })
}

func partName(name string) string {
	return strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(name, `\`, "/"), "/"))
}

// Open reads what the sheets of a workbook share.
func Open(archive *zip.Reader, open Opener) (*Workbook, error) {
	w := &Workbook{parts: map[string]*zip.File{}, open: open}
	for _, f := range archive.File {
		w.parts[partName(f.Name)] = f
	}
	sheetParts, parts := map[string]string{}, map[string]string{} // by id, and by type
	err := w.scan("xl/_rels/workbook.xml.rels", func(tag *xmlwalk.Tag, _ []byte) error {
		target, kind := tag.Attribute("Target"), path.Base(tag.Attribute("Type"))
		if !strings.HasPrefix(target, "/") {
			target = path.Join("xl", target)
		}
		if parts[kind] = target; kind == "worksheet" {
			sheetParts[tag.Attribute("Id")] = target
		}
		return nil
	})
	// The first number formats are built in, and those from 27 on are for East Asia.
	isDate := map[string]bool{}
	for id := range strings.FieldsSeq("14 15 16 17 22 27 28 29 30 31 36 50 51 54 57 58") {
		isDate[id] = true
	}
	visit := func(tag *xmlwalk.Tag, text []byte) error {
		says := func(name string) bool { return tag.Attribute(name) == "1" || tag.Attribute(name) == "true" }
		switch id := tag.Attribute("id"); {
		case tag.Starts("sheet") && sheetParts[id] != "":
			w.sheets = append(w.sheets, Sheet{tag.Attribute("name"), cmp.Or(tag.Attribute("state"), "visible") != "visible", sheetParts[id]})
			delete(sheetParts, id)
		case tag.Starts("workbook", "workbookpr"):
			w.starts1904 = says("date1904")
		case tag.Starts("calcpr"):
			w.isStale = says("fullCalcOnLoad") || tag.Attribute("calcCompleted") != "" && !says("calcCompleted")
		case tag.Starts("numfmts", "numfmt"):
			isDate[tag.Attribute("numFmtId")] = strings.ContainsAny(literals.ReplaceAllString(tag.Attribute("formatCode"), ""), "dDyY")
		case tag.Starts("cellxfs", "xf"):
			w.isDate = append(w.isDate, isDate[tag.Attribute("numFmtId")])
		case tag.Ends("si"):
			w.strings = append(w.strings, unescape(string(text)))
		}
		return nil
	}
	for _, part := range []string{"xl/workbook.xml", parts["styles"], parts["sharedStrings"]} {
		if err == nil && part != "" {
			err = w.scan(part, visit)
		}
	}
	return w, err
}

var (
	// literals matches what a number format shows as it is or pads with, its colours and conditions, and General,
	// which is Standard in some languages.
	literals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].|(?i:standard)`)
	escape   = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)
)

// unescape trims a string, and resolves _x000D_ and the like, which stand for the characters that XML cannot hold.
func unescape(s string) string {
	if strings.Contains(s, "_x") {
		s = escape.ReplaceAllStringFunc(s, func(code string) string {
			n, _ := strconv.ParseUint(code[2:6], 16, 16)
			return string(rune(n))
		})
	}
	return strings.TrimSpace(s)
}

// Choose returns the sheet with a name. For "" it takes the only visible one that has a row of two values.
func (w *Workbook) Choose(name string) (Sheet, error) {
	isNamed := func(s Sheet) bool { return strings.EqualFold(s.Name, strings.TrimSpace(name)) }
	switch i := slices.IndexFunc(w.sheets, isNamed); {
	case i >= 0:
		return w.sheets[i], nil
	case name != "":
		return Sheet{}, fmt.Errorf("the workbook has no sheet %.60q; give `sheet` one that it has: %.60q", name, names(w.sheets))
	case w.sheets == nil:
		return Sheet{}, errors.New("the workbook has no sheet of cells; save the edges as CSV")
	}
	var tables []Sheet
	for _, s := range w.sheets {
		values := 0
		err := w.scan(s.part, func(tag *xmlwalk.Tag, text []byte) error {
			if tag.Starts("row") {
				values = 0
			} else if tag.Ends("c") && len(text) > 0 || tag.Starts("f") {
				values++
			}
			if values == 2 || s.hidden {
				return errStop
			}
			return nil
		})
		if err != nil && !errors.Is(err, errStop) {
			return s, err
		} else if values == 2 {
			tables = append(tables, s)
		}
	}
	if len(tables) <= 1 {
		return append(tables, w.sheets[0])[0], nil
	}
	return Sheet{}, fmt.Errorf("several sheets hold a table; give `sheet` one of %.60q", names(tables))
}

// names returns the first few names, for a message.
func names(sheets []Sheet) (names []string) {
	for _, s := range sheets[:min(len(sheets), 20)] {
		names = append(names, s.Name)
	}
	return names
}

var errStop = errors.New("stop")

// scan passes each tag of a part to visit, with the text so far of the cell or the string that it is in.
func (w *Workbook) scan(part string, visit func(tag *xmlwalk.Tag, text []byte) error) error {
	file := w.parts[partName(part)]
	if file == nil {
		return fmt.Errorf("the workbook is damaged, since it lacks %.60q; copy it again", part)
	}
	r, err := w.open(file)
	if err != nil {
		return err
	}
	defer r.Close()
	var text []byte
	err = xmlwalk.Walk(bufio.NewReader(r), maxToken, func(tag *xmlwalk.Tag) error {
		switch {
		case tag.Starts("c"), tag.Starts("si"):
			text = text[:0]
		case (tag.Ends("v") || tag.Ends("t") && !tag.Ends("rph", "t")) && len(text) < maxToken: // not the phonetic guide
			text = append(text, tag.Text...)
		}
		return visit(tag, text)
	})
	if err != nil {
		return fmt.Errorf("the workbook's part %.60q is damaged or too large: %w", part, err)
	}
	return nil
}

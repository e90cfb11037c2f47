// Package xlsx reads the rows of one sheet of an Excel workbook as text. It holds the workbook's shared
// strings, and one row at a time. Unlike the general libraries, it fails on XML that is cut or damaged.
package xlsx

import (
	"archive/zip"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	maxDepth = 256
	// maxToken bounds a tag or a text. Excel allows 32,767 characters in a cell.
	maxToken = 1 << 20
)

// Opener opens a part of the archive, and bounds how far it expands.
type Opener func(*zip.File) (io.ReadCloser, error)

// Workbook is an open workbook.
type Workbook struct {
	parts map[string]*zip.File // by name in lower case
	open  Opener

	sheets  []Sheet
	strings []string
	// isDate says of each style whether it shows a number as a date.
	isDate     []bool
	starts1904 bool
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
	err := w.scan("xl/_rels/workbook.xml.rels", func(e element) error {
		target, kind := e.attribute("Target"), path.Base(e.attribute("Type"))
		if !strings.HasPrefix(target, "/") {
			target = path.Join("xl", target)
		}
		if e.is("Relationship") && kind == "worksheet" {
			sheetParts[e.attribute("Id")] = target
		} else if kind == "styles" || kind == "sharedStrings" {
			parts[kind] = target
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	err = w.scan("xl/workbook.xml", func(e element) error {
		if part := sheetParts[e.attribute("id")]; e.is("sheet") && part != "" {
			w.sheets = append(w.sheets, Sheet{e.attribute("name"), cmp.Or(e.attribute("state"), "visible") != "visible", part})
			delete(sheetParts, e.attribute("id"))
		} else if e.is("workbookPr") && e.attribute("date1904") != "" {
			w.starts1904, _ = strconv.ParseBool(e.attribute("date1904"))
		}
		return nil
	})
	if err == nil && parts["styles"] != "" {
		err = w.readStyles(parts["styles"])
	}
	if err == nil && parts["sharedStrings"] != "" {
		err = w.scan(parts["sharedStrings"], func(e element) error {
			if e.isEnd && e.name == "si" {
				w.strings = append(w.strings, unescape(string(e.text)))
			}
			return nil
		})
	}
	return w, err
}

var (
	// literals matches what a number format shows as it is, and its colours and conditions.
	literals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|\\.`)
	escape   = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)
)

func (w *Workbook) readStyles(part string) error {
	isDate := map[string]bool{"14": true, "15": true, "16": true, "17": true, "22": true} // the built-in formats
	return w.scan(part, func(e element) error {
		if e.is("numFmt") && e.parent == "numFmts" {
			isDate[e.attribute("numFmtId")] = strings.ContainsAny(literals.ReplaceAllString(e.attribute("formatCode"), ""), "dDyY")
		} else if e.is("xf") && e.parent == "cellXfs" {
			w.isDate = append(w.isDate, isDate[e.attribute("numFmtId")])
		}
		return nil
	})
}

// unescape resolves _x000D_ and the like, which stand for the characters that XML cannot hold.
func unescape(s string) string {
	if !strings.Contains(s, "_x") {
		return s
	}
	return escape.ReplaceAllStringFunc(s, func(code string) string {
		n, _ := strconv.ParseUint(code[2:6], 16, 16)
		return string(rune(n))
	})
}

var edgesName = regexp.MustCompile(`(?i)edge|\blinks?\b|\bpairs\b`)

// Choose returns the sheet with a name. For "" it takes, of the visible sheets that have a value, the
// one that is named for edges or else the first, and also returns the others that it could have been.
func (w *Workbook) Choose(name string) (sheet Sheet, others []string, err error) {
	var filled, named []Sheet
	for _, s := range w.sheets {
		if name != "" && strings.EqualFold(s.Name, name) {
			return s, nil, nil
		}
		if name != "" || s.hidden {
			continue
		}
		err := w.scan(s.part, func(e element) error {
			if e.isEnd && e.name == "c" && len(e.text) > 0 {
				filled = append(filled, s)
				return errStop
			}
			return nil
		})
		if err != nil {
			return sheet, nil, err
		}
	}
	for _, s := range filled {
		if edgesName.MatchString(s.Name) {
			named = append(named, s)
		}
	}
	switch {
	case name != "":
		return sheet, nil, fmt.Errorf("the workbook has no sheet %.60q; give `sheet` one that it has: %.60q", name, names(w.sheets))
	case named != nil:
		return named[0], names(named[1:]), nil
	case filled != nil:
		return filled[0], names(filled[1:]), nil
	case w.sheets != nil:
		return w.sheets[0], nil, nil
	}
	return sheet, nil, errors.New("the workbook has no sheet of cells; save the edges as CSV")
}

// names returns the first few names, for a message.
func names(sheets []Sheet) (names []string) {
	for _, s := range sheets[:min(len(sheets), 20)] {
		names = append(names, s.Name)
	}
	return names
}

// element is a start tag, or an end tag with the value of the cell or string that it may end.
type element struct {
	name, parent string
	attributes   []xml.Attr
	isEnd        bool
	text         []byte
}

func (e element) is(name string) bool { return !e.isEnd && e.name == name }

func (e element) attribute(name string) string {
	for _, a := range e.attributes {
		if a.Name.Local == name && a.Name.Space != "xmlns" {
			return a.Value
		}
	}
	return ""
}

// errStop ends a scan without a failure.
var errStop = errors.New("stop")

func damaged(cause string) error {
	return fmt.Errorf("the workbook is damaged (%.200q); copy it again, or save the sheet as CSV", cause)
}

// scan passes each tag of a part to visit.
func (w *Workbook) scan(part string, visit func(element) error) error {
	file := w.parts[partName(part)]
	if file == nil {
		return damaged("it lacks " + part)
	}
	r, err := w.open(file)
	if err != nil {
		return err
	}
	defer r.Close()
	source := &tokenSource{r: r}
	decoder := xml.NewDecoder(source)
	open := []string{""}
	var text []byte
	for {
		source.size = 0
		token, err := decoder.Token()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case source.err != nil:
			return source.err
		case err != nil:
			return damaged(err.Error())
		case len(open) > maxDepth, len(text) > maxToken:
			return errTooLarge
		}
		last := len(open) - 1
		switch token := token.(type) {
		case xml.StartElement:
			name := token.Name.Local
			if name == "c" || name == "si" {
				text = text[:0]
			}
			err = visit(element{name: name, parent: open[last], attributes: token.Attr})
			open = append(open, name)
		case xml.EndElement:
			err, open = visit(element{name: open[last], isEnd: true, text: text}), open[:last]
		case xml.CharData:
			if open[last] == "v" || open[last] == "t" && open[last-1] != "rPh" { // not the phonetic guide
				text = append(text, token...)
			}
		}
		if errors.Is(err, errStop) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

var errTooLarge = fmt.Errorf("the workbook's XML nests deeper than %d, or has a tag or a cell over %d MiB; save the sheet as CSV", maxDepth, maxToken>>20)

// tokenSource bounds the size of one token, and keeps the failure of its reader.
type tokenSource struct {
	r    io.Reader
	size int
	err  error
}

func (s *tokenSource) Read(p []byte) (int, error) {
	if s.size > maxToken {
		s.err = errTooLarge
		return 0, s.err
	}
	n, err := s.r.Read(p)
	if s.size += n; err != nil && !errors.Is(err, io.EOF) {
		s.err = err
	}
	return n, err
}

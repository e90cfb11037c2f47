package delimited

import (
	"errors"
	"fmt"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// Blanks is the delimiter that stands for any run of spaces and tabs.
const Blanks = " "

// maxColumns is 64 times a spreadsheet's width, and keeps the fields of a row within 16 MiB.
const maxColumns = 1 << 20

var (
	errOpenQuote  = errors.New("a quote is not closed; close it, or double a quote that is part of a name")
	errAfterQuote = errors.New("text follows a closing quote; write a quote within a name as \"\", or give `delimiter`")
	errTooWide    = fmt.Errorf("the row has more than the limit of %d columns", maxColumns)
)

// splitter cuts rows into fields. encoding/csv would not do: it knows neither runs of blanks, nor
// spaces around quotes, nor a bare CR.
type splitter struct {
	delimiter string
	// tabsFirst makes Blanks part a line that has tabs at those alone, so that names keep their spaces.
	tabsFirst bool
	fields    []string
	// width is the number of fields in the last row, with any empty ones at its end.
	width int
	// isBare means that no line has a quote, a comment or braces, so that none need be looked for.
	isBare bool
}

// split returns the fields of the row that starts with line, less any empty ones at its end, until
// the next call. A quoted field may run on into further lines of more, unless that is nil.
func (s *splitter) split(line string, more *cursor) (fields []string, err error) {
	if s.width = 0; isRule(line) {
		return nil, nil
	}
	if s.isBare && s.splitBare(line) {
		return s.fields, nil
	}
	fields, err = s.cut(line, more)
	if s.delimiter == Blanks || s.width < len(fields) {
		s.width = len(fields)
	}
	return fields, err
}

func isBare(chunk, delimiter string) bool {
	return !strings.Contains(chunk, `"`) && !strings.Contains(chunk, "#") && (delimiter != Blanks || !strings.Contains(chunk, "{"))
}

// splitBare does what cut would, far faster, if each field is one word with one character between it and the next.
func (s *splitter) splitBare(line string) bool {
	delimiter, fields := s.delimiter[0], s.fields[:0]
	if s.delimiter == Blanks && strings.IndexByte(line, '\t') >= 0 {
		delimiter = '\t'
	}
	hasSpaces := delimiter == '\t' && strings.IndexByte(line, ' ') >= 0
	for len(s.delimiter) == 1 && !hasSpaces && len(fields) < maxColumns {
		end := strings.IndexByte(line, delimiter)
		field := line
		if end >= 0 {
			field, line = line[:end], line[end+1:]
		}
		if field == "" || !isVisible(field[0]) || !isVisible(field[len(field)-1]) {
			break
		}
		if fields = append(fields, field); end < 0 {
			s.fields, s.width = fields, len(fields)
			return true
		}
	}
	return false
}

func isVisible(c byte) bool { return c > ' ' && c < 0x7f }

// cursor reads the lines of a chunk.
type cursor struct {
	rest    string
	line    int
	unended bool
}

func (c *cursor) next() (line string, ok bool) {
	if c.rest == "" {
		return "", false
	}
	if end := strings.IndexByte(c.rest, '\n'); end >= 0 {
		if line, c.rest = c.rest[:end], c.rest[end+1:]; end > 0 && line[end-1] == '\r' {
			line = line[:end-1]
		}
	} else {
		line, c.rest, c.unended = strings.TrimSuffix(c.rest, "\x1a"), "", true // the end-of-file mark of DOS
	}
	c.line++
	// Files joined end to end keep their byte-order marks.
	if line != "" && line[0] == "\ufeff"[0] {
		line = strings.TrimPrefix(line, "\ufeff")
	}
	return line, true
}

// wholeRows returns the length of the whole rows at the start of some lines, of which the last may be within quotes.
func (s *splitter) wholeRows(lines string) int {
	rowStart := 0
	for at := 0; s.delimiter != Blanks || s.tabsFirst; {
		i := strings.IndexByte(lines[at:], '"')
		if i < 0 {
			break
		}
		if end := strings.LastIndexByte(lines[at:at+i], '\n'); end >= 0 {
			rowStart = at + end + 1
		}
		before := strings.TrimRight(lines[rowStart:at+i], " ")
		opens := before == "" || strings.HasSuffix(before, s.delimiter) || before[len(before)-1] == '\t'
		for at += i + 1; opens; at++ {
			if i = strings.IndexByte(lines[at:], '"'); i < 0 {
				return rowStart
			}
			if at += i + 1; !strings.HasPrefix(lines[at:], `"`) {
				break
			}
		}
	}
	return len(lines)
}

// isRule reports whether a line is drawn across a table, as in Markdown.
func isRule(line string) bool {
	return line != "" && (line[0] == '|' || line[0] == '+' || line[0] == '-' || line[0] == ':') &&
		strings.Contains(line, "--") && strings.Trim(line, "|+-: ") == ""
}

func (s *splitter) cut(line string, more *cursor) ([]string, error) {
	if s.delimiter == Blanks && (!s.tabsFirst || !strings.Contains(strings.TrimSpace(line), "\t")) {
		return s.splitAtBlanks(line)
	}
	if s.delimiter != Blanks && s.delimiter != "\t" {
		return s.splitAt(s.delimiter, line, more)
	}
	fields, err := s.splitAt("\t", line, more)
	if err != nil {
		return nil, err
	}
	if s.delimiter == Blanks {
		fields = withoutEmptyAndNotes(fields)
	}
	// Numbers with spaces between them are columns, not a name.
	if s.tabsFirst && !strings.Contains(line, `"`) && (len(fields) > 0 && isNumberList(fields[0], " ") || len(fields) > 1 && isNumberList(fields[1], " ")) {
		return s.splitAtBlanks(line)
	}
	return fields, nil
}

func (s *splitter) splitAt(delimiter, line string, more *cursor) ([]string, error) {
	s.fields = s.fields[:0]
	for found := true; found; {
		if len(s.fields) == maxColumns {
			return nil, errTooWide
		}
		var field string
		start := line
		field, line, found = strings.Cut(line, delimiter)
		if field = strings.TrimSpace(field); strings.HasPrefix(field, `"`) {
			quoted, rest, err := unquote(start[strings.IndexByte(start, '"'):], more)
			if err != nil {
				return nil, err
			}
			after, next, hasNext := strings.Cut(rest, delimiter)
			switch {
			case strings.TrimSpace(after) == "":
				field, line, found = quoted, next, hasNext
			case delimiter != "\t" || strings.ContainsAny(quoted, "\t\n"):
				return nil, errAfterQuote
			} // Many TSV writers quote nothing, so there the quotes belong to the name.
		} else if number, _, ok := strings.Cut(field, " # "); ok && isInteger(strings.TrimSpace(number)) {
			field, found = strings.TrimSpace(number), false
		}
		s.fields = append(s.fields, field)
	}
	s.width = len(s.fields)
	for len(s.fields) > 0 && s.fields[len(s.fields)-1] == "" {
		s.fields = s.fields[:len(s.fields)-1]
	}
	return s.fields, nil
}

func (s *splitter) splitAtBlanks(line string) ([]string, error) {
	s.fields = s.fields[:0]
	for {
		if line = strings.TrimSpace(line); line == "" || startsNote(line, len(s.fields)) {
			return s.fields, nil
		}
		if len(s.fields) == maxColumns {
			return nil, errTooWide
		}
		end := 0
		for end < len(line) && !isBlank(line[end]) {
			end++
		}
		field, rest := strings.TrimSpace(line[:end]), line[end:]
		if line[0] == '"' {
			var err error
			if field, rest, err = unquote(line, nil); err != nil {
				return nil, err
			}
			if rest != "" && !isBlank(rest[0]) {
				return nil, errAfterQuote
			}
		}
		s.fields, line = append(s.fields, field), rest
	}
}

// startsNote reports whether the rest of a line, after so many fields, is a comment or the
// attributes that NetworkX writes in braces.
func startsNote(rest string, fields int) bool {
	if fields >= 2 {
		return rest[0] == '#' || rest[0] == '{'
	}
	return fields == 1 && len(rest) > 1 && rest[0] == '#' && isBlank(rest[1])
}

func withoutEmptyAndNotes(fields []string) []string {
	kept := fields[:0]
	for _, field := range fields {
		if field == "" {
			continue
		}
		if startsNote(field, len(kept)) {
			break
		}
		kept = append(kept, field)
	}
	return kept
}

// unquote reads the quoted field at the start of line.
func unquote(line string, more *cursor) (field, rest string, err error) {
	var b strings.Builder
	for line = line[1:]; ; {
		part, rest, closed := strings.Cut(line, `"`)
		switch {
		case closed && !strings.HasPrefix(rest, `"`):
			return b.String() + part, rest, nil
		case closed:
			b.WriteString(part + `"`)
			line = rest[1:]
		case more == nil || b.Len() > text.MaxLine:
			return "", "", errOpenQuote
		default:
			b.WriteString(part + "\n")
			var ok bool
			if line, ok = more.next(); !ok {
				return "", "", errOpenQuote
			}
		}
	}
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' }

func isDigit(c byte) bool { return c-'0' <= 9 }

func isInteger(s string) bool {
	for i := range len(s) {
		if !isDigit(s[i]) {
			return false
		}
	}
	return s != ""
}

// isNumeric reports whether s is written like an id, a weight, a date or a time.
func isNumeric(s string) bool {
	if hex, ok := strings.CutPrefix(s, "0x"); ok {
		return hex != "" && strings.Trim(hex, "0123456789abcdefABCDEF") == ""
	}
	s = strings.TrimLeft(s, "+-.")
	return s != "" && isDigit(s[0]) && strings.Trim(s, "0123456789+-.,:/eE") == ""
}

// isNumberList reports whether s is an integer and more numbers, with any of the separators between.
func isNumberList(s, separators string) bool {
	if s == "" || !isDigit(s[0]) || !strings.ContainsAny(s, separators) {
		return false
	}
	count := 0
	for part := range strings.FieldsFuncSeq(s, func(r rune) bool { return strings.ContainsRune(separators, r) }) {
		if count++; !isNumeric(part) || count == 1 && !isInteger(part) {
			return false
		}
	}
	return count > 1
}

// isMarked reports whether a line starts as a comment does.
func isMarked(line string) bool {
	return line != "" && (line[0] < '0' || line[0] > 'z') && hasMark(line)
}

func hasMark(line string) bool {
	line = strings.TrimSpace(line)
	return line != "" && (line[0] == '#' || line[0] == '%' || strings.HasPrefix(line, "// "))
}

// couldBeName reports whether a marked line could start with a name, such as a hashtag.
func couldBeName(line string) bool {
	line = strings.TrimSpace(line)
	return len(line) > 1 && line[0] != '/' && !strings.ContainsAny(line[1:2], " \t#%!-=*")
}

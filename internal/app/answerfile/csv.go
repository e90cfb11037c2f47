package answerfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// textMark goes before a name that a spreadsheet would not keep as text, and before one that starts
// with the mark itself, so that taking off one mark always gives the name back.
const textMark = "'"

// notText matches the names that get the mark: a formula, a number or a date that would be rewritten, a
// truth value, an error, and one that would pass for no name or for the header.
var notText = regexp.MustCompile(`(?i)^([\s\pZ\pC]|['=+\-@＝＋－＠#]|$|(true|false|vertex)$` +
	`|[$€£(.,]*\d[\d\s.,:/%)-]*(e[+-]?\d+|[ap]m?)?$|\d[\d-]+t\d[\d:.]*z?$` +
	`|(\d+[\s/-]*)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\s.,/-]*\d[\d\s,/-]*$` +
	`|\d+[\s/-]*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*$)`)

// isPlainInteger reports whether a spreadsheet shows a number just as it is written.
func isPlainInteger(label string) bool {
	const mostDigits = 11 // A longer one is shown, and saved, with an exponent.
	return label != "" && len(label) <= mostDigits && strings.Trim(label, "0123456789") == "" && (label[0] != '0' || label == "0")
}

// appendCSVField appends a label as a field of RFC 4180. The quotes also protect what a spreadsheet in
// another locale would split at, and a name such as \N that a database would take for a null.
func appendCSVField(dst []byte, label string) []byte {
	if isPlainInteger(label) {
		return append(dst, label...)
	}
	if notText.MatchString(label) {
		label = textMark + label
	}
	if !strings.ContainsAny(label, "\",;\t\r\n\\") && !strings.HasSuffix(label, " ") {
		return append(dst, label...)
	}
	return append(append(append(dst, '"'), strings.ReplaceAll(label, `"`, `""`)...), '"')
}

// csvHeader matches the start of CSV, and its delimiter, which a spreadsheet may have changed.
var csvHeader = regexp.MustCompile(`(?i)^"?vertex"?([,;])"?answer"?[,;\r\n]`)

// csvBatch is how many answers are yielded at once.
const csvBatch = 20_000

// readCSV reads answers below a header. The rows of one cluster must follow each other.
func readCSV(in *bufio.Reader, delimiter byte, p lca.Problem, yield func([]Line, error) bool) {
	r := csvReader{in: in, delimiter: delimiter, line: 1}
	kind := problem.KindOf(p)
	var batch []Line
	for {
		number := r.line
		fields, err := r.record()
		switch {
		case errors.Is(err, io.EOF):
			if batch != nil {
				yield(batch, nil)
			}
			return
		case err != nil:
		case len(fields) == 0, len(fields) > 1 && strings.EqualFold(fields[0], "vertex") && strings.EqualFold(fields[1], "answer"):
			continue // Files joined end to end repeat their header.
		case len(fields) > 3 || fields[0] == "":
			err = errors.New("expected the vertex, the answer and perhaps a weight")
		}
		line := Line{Question{Line: number}, answer.Labelled{Kind: kind}}
		if err == nil {
			var labels []string
			if len(fields) > 1 && fields[1] != "" {
				labels = []string{strings.TrimPrefix(fields[1], textMark)}
			}
			line.Label = strings.TrimPrefix(fields[0], textMark)
			err = line.parse(p, labels)
		}
		if last := len(batch) - 1; err == nil && kind == problem.ClusterAnswer && last >= 0 && batch[last].Label == line.Label {
			batch[last].Answer.Labels = append(batch[last].Answer.Labels, line.Answer.Labels...)
			continue
		}
		if batch != nil && (err != nil || number-batch[0].Line >= csvBatch) {
			if !yield(batch, nil) {
				return
			}
			batch = nil
		}
		if err != nil {
			yield(nil, fmt.Errorf("line %d: %w", number, err))
			return
		}
		batch = append(batch, line)
	}
}

// csvReader reads records. encoding/csv would not do, since it drops a CR before an LF within quotes.
type csvReader struct {
	in        *bufio.Reader
	delimiter byte
	line      int
}

// record returns the fields of the next record, less any empty ones at its end.
func (r *csvReader) record() (fields []string, _ error) {
	var field []byte
	var previous byte
	inQuotes, wasQuoted := false, false
	for size := 0; size <= maxLine; size++ {
		c, err := r.in.ReadByte()
		if atEnd := errors.Is(err, io.EOF); atEnd && inQuotes {
			return nil, errors.New("a quote is not closed, so the file looks truncated")
		} else if err != nil && (!atEnd || size == 0) {
			return nil, err
		}
		if c == '\n' {
			r.line++
		}
		switch {
		case c == '"' && (wasQuoted || len(field) == 0):
			if !inQuotes && previous == '"' && wasQuoted {
				field = append(field, c)
			}
			inQuotes, wasQuoted = !inQuotes, true
		case inQuotes:
			field = append(field, c)
		case c == r.delimiter:
			fields, field, wasQuoted = append(fields, string(field)), field[:0], false
		case err != nil || c == '\n' || c == '\r':
			if next, _ := r.in.Peek(1); c == '\r' && string(next) == "\n" {
				continue
			} else if c == '\r' {
				r.line++
			}
			for fields = append(fields, string(field)); len(fields) > 0 && fields[len(fields)-1] == ""; {
				fields = fields[:len(fields)-1]
			}
			return fields, nil
		case wasQuoted:
			return nil, errors.New(`text follows a closing quote; write a quote within a name as ""`)
		default:
			field = append(field, c)
		}
		previous = c
	}
	return nil, fmt.Errorf("the row is longer than %d MiB; give one vertex a row", maxLine>>20)
}

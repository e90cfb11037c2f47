package delimited

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	// spacedEdge matches a line whose punctuation comes after two ends with spaces between them.
	spacedEdge   = regexp.MustCompile(`^\d+ +\d+(\s|$)|^[^\s,;|]+ +[^\s,;|]+ +(\{|# |-?\d+,\d+$)`)
	decimalComma = regexp.MustCompile(`([;|] *-?\d+),(\d+)`)
)

// chooseDelimiter takes the one that the user or the file states, or else that gives a line the wanted names.
func (t *table) chooseDelimiter(head string, wanted []string) (err error) {
	var lines, marked []string
	c := cursor{rest: head}
	for line, ok := c.next(); ok; line, ok = c.next() {
		// A spreadsheet may state its delimiter in the first line.
		if stated, ok := strings.CutPrefix(strings.ToLower(strings.Trim(line, `" `)), "sep="); ok && c.line == 1 && len(stated) == 1 {
			t.skip, t.delimiter = 1, cmp.Or(t.delimiter, stated)
		} else if isMarked(line) && couldBeName(line) {
			marked = append(marked, line)
		} else if !isMarked(line) && strings.Trim(line, " \t,;|") != "" && !isRule(line) {
			lines = append(lines, strings.Trim(line, " "))
		}
	}
	if lines == nil {
		lines = marked
	}
	for _, delimiter := range []string{",", ";", "\t", "|"} {
		s := splitter{delimiter: delimiter}
		hasWanted := func(line string) bool { fields, _ := s.split(line, nil); return hasColumns(fields, wanted) }
		if t.delimiter == "" && slices.ContainsFunc(lines[:min(len(lines), maxTitleRows+1)], hasWanted) {
			t.delimiter = delimiter
		}
	}
	if t.delimiter == "" {
		t.splitter, err = findDelimiter(lines[:min(len(lines), headRows)], t.HasTabs)
	}
	return err
}

// findDelimiter chooses the delimiter that parts most of these lines, none of them empty or a comment.
func findDelimiter(lines []string, hasTabs bool) (splitter, error) {
	var best, rival delimiterFit
	for _, delimiter := range []string{"\t", ";", ",", "|"} {
		switch v := count(lines, delimiter); {
		case v.parted == 0 || 2*v.parted < len(lines) && !v.header:
		case v.beats(best):
			best, rival = v, delimiterFit{}
		case !best.beats(v) && best.delimiter != "\t" && delimiter != "|":
			rival = v
		}
	}
	switch {
	case rival.delimiter != "":
		return splitter{}, fmt.Errorf("both %q and %q could separate the columns; say which with `delimiter`", best.delimiter, rival.delimiter)
	case best.delimiter == "" || best.delimiter == "\t" && !hasTabs && !needsEveryTab(lines):
		return splitter{delimiter: Blanks, tabsFirst: true}, nil
	case best.delimiter != "\t" && !best.header && arePairsOfTuples(lines, best.delimiter):
		return splitter{}, errors.New("both spaces and punctuation could separate the columns; say which with `delimiter`, as in `delimiter=space`")
	}
	return splitter{delimiter: best.delimiter, tabsFirst: true}, nil
}

// delimiterFit is the evidence for one delimiter.
type delimiterFit struct {
	delimiter string
	header    bool // a line has the usual names of the ends
	parted    int  // lines that it parts
	numeric   int  // of those, the ones that then start with two integers
	even      bool // they all have as many fields
}

func (v delimiterFit) beats(w delimiterFit) bool {
	switch {
	case v.header != w.header:
		return v.header
	case v.parted != w.parted:
		return v.parted > w.parted
	case v.numeric != w.numeric:
		return v.numeric > w.numeric
	}
	return v.even && !w.even && w.delimiter != "\t"
}

func count(lines []string, delimiter string) delimiterFit {
	v, s, width := delimiterFit{delimiter: delimiter, even: true}, splitter{delimiter: delimiter}, 0
	for i, line := range lines {
		if !strings.Contains(line, delimiter) || delimiter != "\t" && spacedEdge.MatchString(line) {
			continue
		}
		if delimiter == "," && strings.ContainsAny(line, ";|") && (strings.Count(line, ";") > 1 || strings.Count(line, "|") > 1) {
			line = decimalComma.ReplaceAllString(line, "$1.$2")
		}
		fields, err := s.split(line, nil)
		if errors.Is(err, errOpenQuote) {
			fields, err = s.split(line+`"`, nil)
		}
		if err != nil || len(fields) == 0 || s.width < 2 || len(fields) < 2 && s.width != width {
			continue
		}
		v.parted++
		if isInteger(fields[0]) && isInteger(fieldAt(fields, 1)) {
			v.numeric++
		}
		if i <= maxTitleRows && !v.header {
			v.header = hasEnds(fields)
		}
		v.even, width = v.even && (width == 0 || width == s.width), s.width
	}
	return v
}

// needsEveryTab reports whether tabs are the only delimiter and each one counts: either names have
// spaces, or the lines are as regular as a program writes them, so that two tabs are an empty field.
func needsEveryTab(lines []string) bool {
	regular := !strings.Contains(lines[0], "\t\t")
	for _, line := range lines {
		regular = regular && strings.Count(line, "\t") == strings.Count(lines[0], "\t")
		if first, rest, ok := strings.Cut(line, "\t"); ok {
			second, _, _ := strings.Cut(rest, "\t")
			if isSpacedName(first) || isSpacedName(second) {
				return true
			}
		}
	}
	return regular && (!strings.HasPrefix(lines[0], "\t") || !strings.HasPrefix(lines[len(lines)-1], "\t"))
}

func isSpacedName(field string) bool {
	field = strings.TrimSpace(field)
	return strings.Contains(field, " ") && !isNumberList(field, " ") && !strings.Contains(field, " # ")
}

// arePairsOfTuples reports whether every line is like "0,1 0,2".
func arePairsOfTuples(lines []string, delimiter string) bool {
	for _, line := range lines {
		words := strings.Fields(line)
		if len(words) < 2 || strings.Contains(line, `"`) {
			return false
		}
		for _, word := range words[:2] {
			if !strings.Contains(strings.Trim(word, delimiter), delimiter) {
				return false
			}
		}
	}
	return true
}

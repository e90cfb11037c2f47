package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// report is what benchmarks found: rows of the table of targets, and blocks of their own.
type report struct {
	targets []string
	blocks  []block
}

// block is Markdown that stands in a page between the markers of its name.
type block struct{ name, text string }

// skipped starts the result of whatever could not be measured.
const skipped = "skipped: "

type target struct {
	words string
	limit float64
	met   func(figure float64) bool
}

func atLeast(limit float64) target {
	return target{"at least", limit, func(x float64) bool { return x >= limit }}
}

func atMost(limit float64) target {
	return target{"at most", limit, func(x float64) bool { return x <= limit }}
}

func (t target) String() string { return t.words + " " + number(t.limit) }

func (r *run) record(work string, figure float64, t target) {
	result := "**missed**"
	if t.met(figure) {
		result = "met"
	}
	r.targets = append(r.targets, row("`"+r.name+"`", work, number(figure), t.String(), result))
}

// recordUnless records the figure, unless there is a reason why it could not be measured.
func (r *run) recordUnless(reason, work string, figure float64, t target) {
	if reason == "" {
		r.record(work, figure, t)
		return
	}
	r.targets = append(r.targets, row("`"+r.name+"`", work, "", t.String(), skipped+reason))
}

// table gives the benchmark its block, with a note for each reason why a part of it is absent.
func (r *run) table(header, rows []string, reasons ...string) {
	text := table(header, rows)
	for _, reason := range reasons {
		if reason != "" {
			text += "\nPartly " + skipped + reason + ".\n"
		}
	}
	r.blocks = append(r.blocks, block{r.name, text})
}

func row(cells ...string) string { return "| " + strings.Join(cells, " | ") + " |\n" }

func table(header, rows []string) string {
	return row(header...) + strings.Repeat("|---", len(header)) + "|\n" + strings.Join(rows, "")
}

var targetsHeader = []string{"Name", "Work", "Figure", "Target", "Result"}

func (r report) print(out io.Writer) error {
	text := machine()
	if len(r.targets) > 0 {
		text += "\n" + table(targetsHeader, r.targets)
	}
	for _, b := range r.blocks {
		text += "\n### " + b.name + "\n\n" + b.text
	}
	_, err := io.WriteString(out, text)
	return err
}

// pages are the files that hold the results: what users need, and the rest. A block may stand in either.
var pages = []string{"docs/benchmarks.md", "bench/README.md"}

// write puts this run's results in the pages under dir.
func (r *run) write(dir string) {
	texts := make([]string, len(pages))
	for i, page := range pages {
		texts[i] = string(must(os.ReadFile(filepath.Join(dir, page))))
	}
	check(r.update(texts))
	for i, page := range pages {
		check(os.WriteFile(filepath.Join(dir, page), []byte(texts[i]), 0o644))
	}
}

// update replaces this run's rows and blocks in each text that has their markers. A run that
// skipped something leaves an earlier one that did not.
func (r *run) update(texts []string) error {
	for _, b := range append([]block{{"machine", machine()}, {name: "targets"}}, r.blocks...) {
		placed := false
		for i, text := range texts {
			before, old, after, ok := cut(text, b.name)
			if !ok {
				continue
			}
			current := b.text
			switch b.name {
			case "targets":
				current = r.mergeTargets(old)
			case r.name:
				current = fuller(old, current)
			}
			texts[i], placed = before+current+after, true
		}
		if !placed {
			return fmt.Errorf("neither %s has the markers <!-- begin %s --> and <!-- end %[2]s -->",
				strings.Join(pages, " nor "), b.name)
		}
	}
	return nil
}

// mergeTargets returns the table of targets with this run's rows in place of its earlier ones.
func (r *run) mergeTargets(old string) string {
	var rows []string
	for _, name := range names() {
		text := strings.Join(slices.DeleteFunc(slices.Collect(strings.Lines(old)), func(line string) bool {
			return !strings.HasPrefix(line, "| `"+name+"` |")
		}), "")
		if name == r.name {
			text = fuller(text, strings.Join(r.targets, ""))
		}
		rows = append(rows, text)
	}
	return table(targetsHeader, rows)
}

func fuller(old, current string) string {
	if old != "" && !strings.Contains(old, skipped) && strings.Contains(current, skipped) {
		return old
	}
	return current
}

// cut splits the doc around what stands between the markers of a block.
func cut(doc, name string) (before, text, after string, ok bool) {
	begin, end := "<!-- begin "+name+" -->\n", "\n<!-- end "+name+" -->"
	before, rest, _ := strings.Cut(doc, begin)
	text, after, ok = strings.Cut(rest, end)
	return before + begin, text, end + after, ok
}

// number writes three significant digits.
func number(x float64) string {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64)
	if x >= 1000 && !math.IsInf(x, 0) {
		return count(int(x))
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}

func count(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", count(n/1000), n%1000)
}

func percent(share float64) string { return number(100*share) + "%" }

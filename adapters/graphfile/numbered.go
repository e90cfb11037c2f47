package graphfile

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/lca"
)

// This file has what the formats share that number their vertices from 1 and declare their size.

const (
	digits = "0123456789"

	maxDeclared = 1<<31 - 1
	// A declared vertex costs memory and no text. So a file may declare freeVertices, and
	// verticesPerLine more for each line that it has.
	freeVertices    = 10_000_000
	verticesPerLine = 16
)

// words is the unread part of a line, where blanks, commas or semicolons part the words.
type words string

func isSeparator(c byte) bool { return c <= ' ' || c == ',' || c == ';' }

// next returns the next word, or "" at the end.
func (w *words) next() string {
	s, start := string(*w), 0
	for start < len(s) && isSeparator(s[start]) {
		start++
	}
	end := start
	for end < len(s) && !isSeparator(s[end]) {
		end++
	}
	*w = words(s[end:])
	return s[start:end]
}

func (w words) isEmpty() bool { return w.next() == "" }

func (w words) count() (n int) {
	for w.next() != "" {
		n++
	}
	return n
}

// startsWith reports whether the first word begins with one of the marks.
func (w words) startsWith(marks string) bool {
	word := w.next()
	return word != "" && strings.IndexByte(marks, word[0]) >= 0
}

// counts returns the words as whole numbers, if there are at least least and at most most.
func (w words) counts(least, most int) ([]uint64, bool) {
	var numbers []uint64
	for word := w.next(); word != ""; word = w.next() {
		n, err := strconv.ParseUint(word, 10, 64)
		if err != nil || len(numbers) == most {
			return nil, false
		}
		numbers = append(numbers, n)
	}
	return numbers, len(numbers) >= least
}

// vertex reads a number from 1 to n.
func (w *words) vertex(n uint64) (uint64, error) {
	word := w.next()
	v, err := strconv.ParseUint(word, 10, 64)
	switch {
	case word == "":
		return 0, errors.New("a vertex is missing; fix the line")
	case err != nil || v < 1 || v > n:
		return 0, fmt.Errorf("%s is not a vertex from 1 to %d; fix the line, or give `format`", text.Quote(word), n)
	}
	return v, nil
}

// edge reads a vertex from 1 to n1, then one from 1 to n2.
func (w *words) edge(n1, n2 uint64) (u, v uint64, err error) {
	if u, err = w.vertex(n1); err == nil {
		v, err = w.vertex(n2)
	}
	return u, v, err
}

// number returns the next word with any commas within it, so that 0,5 is not taken for 0.
func (w *words) number() string {
	rest := strings.TrimLeftFunc(string(*w), func(r rune) bool { return r <= ' ' || r == ',' || r == ';' })
	end := strings.IndexFunc(rest, func(r rune) bool { return r <= ' ' || r == ';' })
	if end < 0 {
		end = len(rest)
	}
	*w = words(rest[end:])
	return strings.TrimRight(rest[:end], ",")
}

// score reads the rest of a line as attributes with these names. Further words are left out.
func (w words) score(f *sink.Field, names ...string) (float64, error) {
	var store [3]sink.Attribute
	attributes := store[:0]
	for i := 0; f.IsWanted() && i < len(names) && !w.isEmpty(); i++ {
		attributes = append(attributes, sink.Attribute{Name: names[i], Text: w.number()})
	}
	return f.Read(attributes...)
}

// nextData returns the next line that is neither empty nor a comment.
func (l *loader) nextData() (words, bool) {
	for {
		line, ok := l.in.Next()
		if w := words(line); !ok || !w.isEmpty() && !w.startsWith("%#") {
			return w, ok
		}
	}
}

// namesNodeAttribute reports whether the options ask for a value of each vertex from the graph's own file.
func (l *loader) namesNodeAttribute() bool {
	return l.vertices == "" && (l.rules.Priority != "" || l.rules.Source != "")
}

// checkDeclared refuses the size in the line last read, if no file could fill it.
func (l *loader) checkDeclared(sides ...uint64) error {
	var total uint64
	for _, n := range sides {
		if total += n; n > maxDeclared || total > maxDeclared {
			return l.in.Errorf("the file declares %d vertices, past the limit of %d; fix the line, or keep the graph in a database", max(n, total), maxDeclared)
		}
	}
	return nil
}

// addTwoModeEdge adds an edge whose second end is numbered apart from the first. Unless the options
// give the two sides names, it becomes a vertex by adding shift.
func (l *loader) addTwoModeEdge(u, v, shift uint64, weight float64) {
	if l.graph.HasSides() {
		shift = 0
	}
	l.graph.NumberedEdge(u, shift+v, weight)
}

// addDeclared adds the vertices of one set or of two sides, once the whole file has been read.
func (l *loader) addDeclared(sizes ...uint64) error {
	var n uint64
	for _, size := range sizes {
		n += size
	}
	if limit := freeVertices + verticesPerLine*uint64(l.in.Line); n > limit {
		return fmt.Errorf("the file declares %d vertices, past the limit of %d for its length; fix its size line", n, limit)
	}
	if len(sizes) == 2 && l.graph.HasSides() {
		for side, size := range sizes {
			for v := range size {
				l.graph.SideVertex(side, strconv.FormatUint(v+1, 10))
			}
		}
		return nil
	}
	for v := range n {
		l.graph.NumberedVertex(v+1, lca.NoPriority())
	}
	return nil
}

func truncated(what string, declared, found uint64) error {
	return fmt.Errorf("the file declares %d %s and has %d, so it looks truncated; copy it again, or fix its size line", declared, what, found)
}

package main

import (
	"context"
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/nearsight/nearsight/lca"
)

// catalogue is a graph that is never stored. A vertex is a record's position, and its neighbours
// are the records that look like it, found on demand as a search index would find them.
type catalogue struct {
	titles  []string
	reviews []float64
	byWord  map[string][]lca.Vertex
}

// newCatalogue reads CSV with a header and two columns: a title, and its number of reviews.
func newCatalogue(text string) (*catalogue, error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.FieldsPerRecord = 2
	rows, err := reader.ReadAll()
	if err != nil {
		return nil, err
	}
	c := &catalogue{byWord: map[string][]lca.Vertex{}}
	for record, row := range rows[min(1, len(rows)):] {
		reviews, err := strconv.Atoi(row[1])
		if err != nil {
			return nil, err
		}
		for _, word := range words(row[0]) {
			c.byWord[word] = append(c.byWord[word], lca.Vertex(record))
		}
		c.titles, c.reviews = append(c.titles, row[0]), append(c.reviews, float64(reviews))
	}
	return c, nil
}

// words returns the distinct words of a title.
func words(title string) []string {
	all := strings.FieldsFunc(strings.ToLower(title), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	slices.Sort(all)
	return slices.Compact(all)
}

// similarity is the share of two records' words that both have. It is the same both ways round, as
// the weight of an edge must be.
func (c *catalogue) similarity(a, b lca.Vertex) float64 {
	first, second := words(c.titles[a]), words(c.titles[b])
	either := len(words(c.titles[a] + " " + c.titles[b]))
	return float64(len(first)+len(second)-either) / float64(either)
}

// threshold is the least similarity of two records that may be duplicates.
const threshold = 0.5

// Scores implements [lca.ScoreReader]. The priorities make the record with the most reviews the one
// that is kept, and the weights send every other to the kept record that it is most like.
func (c *catalogue) Scores() lca.Scores {
	return lca.Scores{Edges: lca.Weights, Priorities: true}
}

// ScoredNeighbors implements [lca.ScoreReader]. A list may have repeats and the record itself, which
// the session drops.
func (c *catalogue) ScoredNeighbors(_ context.Context, records []lca.Vertex) ([]lca.ScoredList, error) {
	lists := make([]lca.ScoredList, len(records))
	for i, record := range records {
		if record >= lca.Vertex(len(c.titles)) {
			return nil, fmt.Errorf("%w: no record has the number %d", lca.ErrUnknownVertex, record)
		}
		list := &lists[i]
		list.Priority = c.reviews[record]
		for _, word := range words(c.titles[record]) {
			for _, other := range c.byWord[word] {
				if weight := c.similarity(record, other); weight >= threshold {
					list.Neighbors = append(list.Neighbors, other)
					list.Weights = append(list.Weights, weight)
					list.Priorities = append(list.Priorities, c.reviews[other])
				}
			}
		}
	}
	return lists, nil
}

// Neighbors implements [lca.Oracle].
func (c *catalogue) Neighbors(ctx context.Context, records []lca.Vertex) ([][]lca.Vertex, error) {
	scored, err := c.ScoredNeighbors(ctx, records)
	lists := make([][]lca.Vertex, len(scored))
	for i, list := range scored {
		lists[i] = list.Neighbors
	}
	return lists, err
}

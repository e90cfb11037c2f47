package explorer

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/nearsight/nearsight/internal/app/records"
	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/internal/base/paging"
	"github.com/nearsight/nearsight/lca"
)

const (
	maxCandidates = 12
	// maxWords bounds the work that one search can ask for.
	maxWords = 8
	// fileLabels bounds the labels of a file that are searched. For a database it is sampleRange.
	fileLabels = 1 << 21
)

// found is the outcome of a search.
type found struct {
	// Cause is the graph's word on a text that is no label. It may have advice.
	Text, Note, Cause string
	Candidates        []candidate
}

type candidate struct {
	Name *name
	// More has the other values of its record.
	More string
}

// directory holds the labels that a search looks through where no records can be searched. Those of a
// database are listed once, as that can scan it, and those of a file once for each snapshot.
type directory struct {
	mu       sync.Mutex
	labels   *records.Table
	snapshot string
}

func (d *directory) of(ctx context.Context, session *lca.Session, isFile bool) (*records.Table, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.labels != nil && (!isFile || d.snapshot == session.Snapshot()) {
		return d.labels, nil
	}
	table, most, listed := new(records.Table), sampleRange, 0
	if isFile {
		most = fileLabels
	}
	for page, err := range paging.Vertices(ctx, session) {
		if err != nil {
			return nil, err
		}
		labels, err := session.Labels(ctx, page[:min(len(page), most-listed)])
		if err != nil {
			return nil, err
		}
		for _, label := range labels {
			table.Add(label)
		}
		if listed += len(labels); listed == most {
			table.Note = fmt.Sprintf("Only the first %s ids were searched. Type a whole id to reach any other.", render.Count(uint64(most)))
			break
		}
	}
	if !isFile && table.Note == "" {
		table.Note = "These are ids from the time of the first search. Type a whole id to reach a newer one."
	}
	d.labels, d.snapshot = table, session.Snapshot()
	return table, nil
}

// find looks for the vertices that have each word of a text in their label or their record.
func (v *view) find(ctx context.Context, text, cause string) error {
	v.Found = &found{Text: text, Cause: cause}
	words := records.Words(text)
	if len(words) == 0 {
		return nil
	}
	var sources []records.Source
	if v.graph.Records != nil {
		sources = append(sources, v.graph.Records)
	}
	if v.graph.Records == nil || v.graph.isFile() {
		listed, err := v.graph.directory.of(ctx, v.stored, v.graph.isFile())
		if err != nil {
			return err
		}
		sources = append(sources, listed)
	}
	var labels []string
	for _, source := range sources {
		more, note, err := source.Find(ctx, words[:min(len(words), maxWords)], maxCandidates+1)
		if err != nil {
			return err
		}
		labels = append(labels, slices.DeleteFunc(more, func(label string) bool { return slices.Contains(labels, label) })...)
		v.Found.Note = strings.TrimSpace(v.Found.Note + " " + note)
	}
	if len(labels) > maxCandidates {
		labels, v.Found.Note = labels[:maxCandidates], "There are more: add a word. "+v.Found.Note
	}
	names, err := v.names(ctx, labels)
	if err != nil {
		return err
	}
	for _, label := range labels {
		more := slices.DeleteFunc(slices.Clone(v.values[label][1:]), func(value string) bool { return value == "" })
		v.Found.Candidates = append(v.Found.Candidates, candidate{names[label], strings.Join(more, " · ")})
	}
	return nil
}

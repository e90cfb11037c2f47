// Dedupe merges the duplicates in a catalogue of made-up products, with two workers that never talk
// to each other. Each has its own copy of the catalogue, its own plugin process and half of the
// records. They share only a seed, and still agree on which records are one product: the one
// with the most reviews is kept, and each of the others joins the kept record that it is most like.
//
//	go run ./examples/dedupe
package main

import (
	"context"
	_ "embed"
	"fmt"
	"io"
	"log"
	"os"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/lca"
	"github.com/nearsight/nearsight/plugin"
)

//go:embed products.csv
var products string

const seed = 7

func main() {
	plugin.Serve() // This program is its own plugin.
	if err := run(context.Background(), os.Stdout, products, 2); err != nil {
		log.Fatal(err)
	}
}

// work looks up every record whose number leaves the worker's own remainder. It returns the whole
// cluster of each, in which the record that is kept comes first.
func work(ctx context.Context, text string, worker, workers int) ([][]lca.Vertex, error) {
	graph, err := newCatalogue(text)
	if err != nil {
		return nil, err
	}
	provider, err := host.Launch(ctx, host.WithSelf())
	if err != nil {
		return nil, err
	}
	defer provider.Close()
	session, err := provider.Open(ctx, lca.Config{Oracle: graph, Seed: seed})
	if err != nil {
		return nil, err
	}
	defer session.Close()

	var records []lca.Vertex
	for record := worker; record < len(graph.titles); record += workers {
		records = append(records, lca.Vertex(record))
	}
	return session.Members(ctx, records)
}

// run starts the workers, and prints each cluster with the workers that came upon it.
func run(ctx context.Context, out io.Writer, text string, workers int) error {
	found := make([][][]lca.Vertex, workers)
	group, ctx := errgroup.WithContext(ctx)
	for worker := range workers {
		group.Go(func() (err error) {
			found[worker], err = work(ctx, text, worker, workers)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}

	graph, err := newCatalogue(text)
	if err != nil {
		return err
	}
	clusters := slices.SortedFunc(slices.Values(slices.Concat(found...)), slices.Compare)
	for _, cluster := range slices.CompactFunc(clusters, slices.Equal) {
		var finders []int
		for worker, own := range found {
			if slices.ContainsFunc(own, func(c []lca.Vertex) bool { return slices.Equal(c, cluster) }) {
				finders = append(finders, worker+1)
			}
		}
		kept := cluster[0]
		fmt.Fprintf(out, "keep %s (%v reviews), say workers %v\n", graph.titles[kept], graph.reviews[kept], finders)
		for _, record := range cluster[1:] {
			fmt.Fprintf(out, "  merge at %.2f: %s\n", graph.similarity(record, kept), graph.titles[record])
		}
	}
	return nil
}

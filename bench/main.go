// Command bench reruns Nearsight's benchmarks and prints the tables of docs/benchmarks.md and README.md,
// which gives the method. It is a module of its own, so that the peers are no dependency of ours.
//
//	go run -C bench . [-write] [-only NAME,...] [-scale FRACTION] [-graphs DIR] [-scored DIR]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"strings"
	"time"
)

// root is the directory of the module that is measured.
const root = ".."

// scoredData is where the record linkage data is looked for unless -scored says otherwise.
const scoredData = "../../shared/scored"

type benchmark struct {
	name string
	run  func(*run)
}

var benchmarks = []benchmark{
	{"cold", cold}, {"all", allVertices}, {"share", plotShare}, {"cores", cores}, {"warm", warm}, {"edits", edits}, {"cache", smallCache},
	{"file", file}, {"file-all", fileAll}, {"file-all-large", fileAllLarge}, {"formats", formats}, {"nsx", index}, {"plugin", plugin}, {"lent", lent}, {"trips", trips}, {"scored-trips", scoredTrips},
	{"linkage", linkage}, {"clusters", clusters}, {"review", reviewing}, {"dgraph", dgraph}, {"dgraph-all", dgraphAll}, {"dgraph-real", dgraphReal}, {"sync", syncing}, {"sync-cost", syncCost}, {"sidecar", sidecar}, {"service", service}, {"epsilon", epsilon}, {"pass", againstPass}, {"peers", peers},
	{"postgres-all", postgresAll}, {"postgres-trips", postgresTrips}, {"postgres-share", postgresShare},
	{"delay", delay}, {"algorithms", algorithms}, {"size", plotSize}, {"degree", plotDegree},
}

type settings struct {
	only   string
	scale  float64
	graphs string
	scored string
	out    string // the checkout whose pages to update, or empty
}

// run is one benchmark in progress.
type run struct {
	settings
	report
	ctx  context.Context
	name string
	temp string
}

func main() {
	log.SetFlags(0)
	var s settings
	write := flag.Bool("write", false, "update docs/benchmarks.md, its plots and bench/README.md")
	flag.StringVar(&s.only, "only", "", "run only these `names`, separated by commas: "+strings.Join(names(), ", "))
	flag.Float64Var(&s.scale, "scale", 1, "shrink everything to this `fraction`, for a smoke test")
	flag.StringVar(&s.graphs, "graphs", "../../shared/graphs", "the `directory` of real graphs and their index.tsv")
	flag.StringVar(&s.scored, "scored", scoredData, "the `directory` of the record linkage data")
	flag.Parse()
	if flag.NArg() > 0 || !(s.scale > 0 && s.scale <= 1) {
		log.Fatal("bench: it takes no arguments, and a -scale above 0 and at most 1")
	}
	if *write {
		if s.scale != 1 {
			log.Fatal("bench: -write records full-size runs only; drop -scale")
		}
		s.out = root
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := s.runAll(ctx, os.Stdout)
	stop()
	if err != nil {
		log.Fatal("bench: ", err)
	}
}

func names() (all []string) {
	for _, b := range benchmarks {
		all = append(all, b.name)
	}
	return all
}

// runAll goes on past a benchmark that fails, and writes after each, so that a long run is not lost.
func (s settings) runAll(ctx context.Context, out io.Writer) (failed error) {
	chosen := names()
	if s.only != "" {
		chosen = strings.Split(s.only, ",")
	}
	for _, name := range chosen {
		if !slices.Contains(names(), name) {
			return fmt.Errorf("no benchmark is named %q; choose from %s", name, strings.Join(names(), ", "))
		}
	}
	var all report
	for _, b := range benchmarks {
		if !slices.Contains(chosen, b.name) || ctx.Err() != nil {
			continue
		}
		r, start := &run{settings: s, ctx: ctx, name: b.name}, time.Now()
		if err := r.do(b.run); err != nil {
			failed = errors.Join(failed, fmt.Errorf("%s: %w", b.name, err))
			log.Printf("%s failed: %v", b.name, err)
			continue
		}
		log.Printf("%s took %.1f s", b.name, time.Since(start).Seconds())
		all.targets, all.blocks = append(all.targets, r.targets...), append(all.blocks, r.blocks...)
	}
	return errors.Join(failed, ctx.Err(), all.print(out))
}

// failure carries an error out of a benchmark, which then reads as its method and nothing else.
type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func (r *run) do(measure func(*run)) (err error) {
	defer func() {
		switch p := recover().(type) {
		case nil:
		case failure:
			err = p.error
		default:
			panic(p)
		}
	}()
	r.temp = must(os.MkdirTemp("", "nearsight-bench"))
	defer os.RemoveAll(r.temp)
	debug.FreeOSMemory()
	measure(r)
	if r.out != "" {
		r.write(r.out)
	}
	return nil
}

// scaled shrinks a number of vertices or questions by -scale.
func (r *run) scaled(n int) int {
	return max(int(float64(n)*r.scale), min(n, 20))
}

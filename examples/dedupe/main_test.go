package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/lca"
	"github.com/nearsight/nearsight/plugin"
)

func TestMain(m *testing.M) {
	plugin.Serve()
	os.Setenv("GORACE", "atexit_sleep_ms=0") // Else each plugin takes a second to exit.
	os.Exit(m.Run())
}

// The copper kettle's duplicate is also like the electric kettle, which has more reviews, but only at 0.50.
func TestDuplicatesAreMerged(t *testing.T) {
	const want = `keep Fernwick copper stovetop kettle 2 litre (120 reviews), say workers [1 2]
  merge at 0.83: FERNWICK Kettle, copper (2 litre)
keep Quillmoor fountain pen fine nib (61 reviews), say workers [1 2]
  merge at 0.80: Quillmoor pen (fountain), fine
keep Brindlecot cast iron pan 28 cm (210 reviews), say workers [1]
  merge at 1.00: Pan 28 cm cast iron - Brindlecot
  merge at 0.83: Brindlecot iron pan 28 cm
keep Ottervale canvas tent 2 person (35 reviews), say workers [2]
  merge at 0.80: Ottervale 2-person tent
keep Tallowby blanket, grey wool, large (48 reviews), say workers [1 2]
  merge at 0.80: Tallowby wool blanket grey
keep Marrowgate brass compass (17 reviews), say workers [2]
keep Fernwick cordless electric kettle 2 litre white (340 reviews), say workers [1]
  merge at 0.57: Fernwick electric kettle white
keep Quillmoor ink bottle blue (26 reviews), say workers [2]
`
	var got strings.Builder
	if err := run(t.Context(), &got, products, 2); err != nil || got.String() != want {
		t.Errorf("got %v and\n%s", err, &got)
	}
}

// In a chain each record is like the next, so every decision depends on the other worker's.
func TestWorkersAgreeOnAChain(t *testing.T) {
	const letters = "a b c d e f g h i j k l m n o p q r s t u v w x y z "
	var chain strings.Builder
	chain.WriteString("title,reviews\n")
	for i := 0; i+6 <= len(letters); i += 2 {
		chain.WriteString(letters[i:i+6] + ",1\n")
	}
	alone, err := work(t.Context(), chain.String(), 0, 1)
	if err != nil || !slices.ContainsFunc(alone, func(cluster []lca.Vertex) bool { return len(cluster) > 1 }) {
		t.Fatalf("one worker merged nothing: %v", err)
	}
	for worker := range 2 {
		clusters, err := work(t.Context(), chain.String(), worker, 2)
		if err != nil {
			t.Fatal(err)
		}
		for i, cluster := range clusters {
			if record := worker + 2*i; !slices.Equal(cluster, alone[record]) {
				t.Errorf("record %d: one of two workers finds %v, and one alone %v", record, cluster, alone[record])
			}
		}
	}
}

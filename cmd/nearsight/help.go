package main

import "github.com/nearsight/nearsight/lca"

const whichHelp = `Name the vertices, or give - to read one a line from standard input, or --all. Each gets one
line, in the order asked: the vertex, a tab and the answer.`

// problemHelp has an entry for each of [lca.Problems].
var problemHelp = map[lca.Problem]struct{ short, long, example string }{
	lca.MIS: {
		short: "Say whether vertices are in the maximal independent set",
		long: `Say whether vertices are in the maximal independent set: true or false. No two members are
neighbours, and every other vertex is next to one. With bounded, a share of the members
(--epsilon, 0.1 unless given) may be missing, and no question takes long.`,
		example: `  nearsight mis --graph examples/graphs/islands.txt Puffin Kelp
  nearsight mis --graph roads.nsx --order degree --seed 7 --all
  cut -f1 visits.tsv | nearsight mis --graph 'dgraph://localhost:9080?edge=knows' -`,
	},
	lca.Match: {
		short: "Give the partners of vertices in the matching",
		long: `Give the partners of vertices in the matching, or an empty field for none. The default matching
is maximal, so at least half of a maximum one. --epsilon or --phases alone selects augment,
which comes closer: with --epsilon it finds a plan that it can certify, and reports it.

With --weight or --distance the best edges are taken first, and --json gives each pair's score.`,
		example: `  nearsight match --graph examples/graphs/islands.txt Puffin Kelp
  nearsight match --graph pairs.csv --sides abt,buy --weight score --threshold 0.2 abt:17
  nearsight match --graph roads.nsx --epsilon 0.05 --save-plan plan.json
  nearsight match --graph roads.nsx --plan plan.json --all`,
	},
	lca.Color: {
		short: "Give the colours of vertices in the proper colouring",
		long: `Give the colours of vertices: numbers from 0, at most the vertex's degree, and unlike those of
its neighbours. first-fit uses the fewest colours, and product reads the fewest lists.`,
		example: `  nearsight color --graph examples/graphs/islands.txt Puffin Kelp
  nearsight color --graph conflicts.csv --algorithm first-fit --all --json`,
	},
	lca.Cluster: {
		short: "Give the pivots of the clusters that vertices belong to",
		long: `Give the pivots of the clusters that vertices belong to, for merging duplicates. A member of the
maximal independent set is its own pivot. Any other vertex joins a neighbour that is: the one
with the best edge if there are weights, or else the earliest. With --priority, the vertices with
the highest priorities become pivots first.`,
		example: `  nearsight cluster --graph examples/graphs/islands.txt Puffin Kelp
  nearsight cluster --graph similar.csv --weight score --vertices records.csv --priority quality --all`,
	},
	lca.Members: {
		short: "Give the whole clusters that vertices belong to",
		long: `Give the whole clusters that vertices belong to: the pivot, then the others in ascending order
of id, each in a field of its own. They are the clusters of the cluster command.`,
		example: `  nearsight members --graph examples/graphs/islands.txt Puffin
  nearsight members --graph 'postgres://localhost/crm?table=similar' --weight score --json 4711`,
	},
	lca.Cover: {
		short: "Say whether vertices are in the vertex cover",
		long: `Say whether vertices are in the vertex cover: true or false. It holds an end of every edge, and
is at most twice the least such set. A self loop needs no cover.`,
		example: `  nearsight cover --graph examples/graphs/islands.txt Puffin Kelp
  nearsight cover --graph links.txt --all`,
	},
}

package main

import "github.com/nearsight/nearsight/lca"

const whichHelp = `Name the vertices, give - to read them from standard input, one per line, or give --all.
Each output line has a vertex, a tab and its answer, in the order asked.`

// problemHelp has an entry for each problem.
var problemHelp = map[lca.Problem]struct{ short, long, example string }{
	lca.MIS: {
		short: "Say whether vertices are in the maximal independent set",
		long: `Say whether vertices are in the maximal independent set: true or false. No two members are
neighbours, and every other vertex is next to one. --algorithm bounded caps the cost of each
question, but may leave out a fraction of the members (--epsilon, 0.1 by default).`,
		example: `  nearsight mis --graph examples/graphs/islands.txt Puffin Kelp
  nearsight mis --graph roads.nsx --order degree --seed 7 --all
  cut -f1 visits.tsv | nearsight mis --graph 'dgraph://localhost:9080?edge=knows' -`,
	},
	lca.Match: {
		short: "Give the partners of vertices in the matching",
		long: `Give the partners of vertices in the matching, or an empty field for none. No vertex has two
partners. The default matching has at least half as many pairs as the largest possible. To come
closer, give --epsilon or --phases, either of which selects --algorithm augment.

With --weight or --distance the best edges are taken first, and --json gives each pair's score.`,
		example: `  nearsight match --graph examples/graphs/islands.txt Puffin Kelp
  nearsight match --graph pairs.csv --sides abt,buy --weight score --threshold 0.2 abt:17
  nearsight match --graph roads.nsx --epsilon 0.05 --save-plan plan.json
  nearsight match --graph roads.nsx --plan plan.json --all`,
	},
	lca.Color: {
		short: "Give the colours of vertices, so that no two neighbours share one",
		long: `Give the colours of vertices: numbers from 0 to the vertex's degree, so that no two neighbours
share one. --algorithm first-fit uses the fewest colours, and product reads the fewest lists.`,
		example: `  nearsight color --graph examples/graphs/islands.txt Puffin Kelp
  nearsight color --graph conflicts.csv --algorithm first-fit --all --json`,
	},
	lca.Cluster: {
		short: "Group duplicates, and give the representative of each one's cluster",
		long: `Group duplicates, and give the representative of each vertex's cluster. With --cut, groups merge,
best first, while the mean score between them reaches the cut; --algorithm single goes by their
best pair instead. The member of highest priority, and then of least id, represents the cluster.

Without --cut, each vertex joins a neighbouring pivot, which needs no scores.`,
		example: `  nearsight cluster --graph examples/graphs/islands.txt Puffin Kelp
  nearsight cluster --graph similar.csv --weight score --cut 0.5 --decisions decided.csv --all`,
	},
	lca.Members: {
		short: "Give the whole clusters that vertices belong to",
		long: `Give the whole clusters that vertices belong to: the representative, then the others in ascending
order of id, each in a field of its own. They are the clusters of the cluster command.`,
		example: `  nearsight members --graph examples/graphs/islands.txt Puffin
  nearsight members --graph 'postgres://localhost/crm?table=similar' --weight score --cut 0.5 --json 4711`,
	},
	lca.Cover: {
		short: "Say whether vertices are in the vertex cover",
		long: `Say whether vertices are in the vertex cover: true or false. The cover includes an end of every
edge, and is at most twice as large as the smallest such set. Self loops are ignored.`,
		example: `  nearsight cover --graph examples/graphs/islands.txt Puffin Kelp
  nearsight cover --graph links.txt --all`,
	},
}

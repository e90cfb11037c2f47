package main

import (
	"errors"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/lca"
)

// shard is one of count shares of the vertices, numbered from 1. The zero shard has them all.
type shard struct{ number, count uint64 }

func (s *shard) register(cmd *cobra.Command) {
	inSection(cmd, "", func(flags section) {
		define(flags, s, "shard", parseShard, "with --all, answer only for shard `I/N` of the vertices, from 1/N to N/N")
		flags.complete("shard", cobra.NoFileCompletions)
	})
}

func parseShard(text string) (shard, error) {
	i, n, _ := strings.Cut(text, "/")
	number, numberErr := strconv.ParseUint(i, 10, 64)
	count, countErr := strconv.ParseUint(n, 10, 64)
	if numberErr != nil || countErr != nil || number < 1 || number > count {
		return shard{}, errors.New("give I/N with I from 1 to N, such as 2/8")
	}
	return shard{number, count}, nil
}

// checkSnapshot refuses to let the workers of one job each read a database as it is when they start.
func (s shard) checkSnapshot(graph, snapshot string) error {
	if s.count <= 1 || snapshot != "" {
		return nil
	}
	const needed = "shards of a database fit together only at one snapshot; give each worker the same --snapshot: "
	switch graphname.BackendOf(graph).Kind {
	case graphname.Postgres:
		return usagef(needed + "what pg_export_snapshot() returns, in a repeatable-read transaction that stays open")
	case graphname.Dgraph:
		return usagef(needed + "the one that `nearsight info` prints")
	default:
		return nil
	}
}

// filter returns those of the vertices that are in the shard.
func (s shard) filter(vertices []lca.Vertex) []lca.Vertex {
	if s == (shard{}) {
		return vertices
	}
	var kept []lca.Vertex
	for _, v := range vertices {
		if shardOf(v, s.count) == s.number {
			kept = append(kept, v)
		}
	}
	return kept
}

// shardOf is specified in docs/cli.md, and workers of different releases must agree on it. The id goes
// through the finaliser of SplitMix64, since ids often share their low bits.
func shardOf(v lca.Vertex, count uint64) uint64 {
	v = (v ^ v>>30) * 0xbf58476d1ce4e5b9
	v = (v ^ v>>27) * 0x94d049bb133111eb
	return (v^v>>31)%count + 1
}

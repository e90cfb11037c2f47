package syncer

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

// The rule is followed here one sentence at a time, on partitions small enough to be full of ties.
func TestEntitiesFollowTheRule(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		var members []Member
		held := map[int64]map[string][]int{}
		for v := range random.IntN(12) {
			m := Member{Vertex: fmt.Sprint(v), Entity: random.Int64N(5)}
			if m.Entity == 0 || random.IntN(6) > 0 {
				m.Representative = new(fmt.Sprint("c", random.IntN(4)))
			}
			if members = append(members, m); m.Entity != 0 && m.Representative != nil {
				if held[m.Entity] == nil {
					held[m.Entity] = map[string][]int{}
				}
				held[m.Entity][*m.Representative] = append(held[m.Entity][*m.Representative], v)
			}
		}
		want := map[string]int64{}
		for _, entity := range slices.Sorted(maps.Keys(held)) {
			in := held[entity]
			offer := slices.MinFunc(slices.Collect(maps.Keys(in)), func(a, b string) int { return cmp.Or(len(in[b])-len(in[a]), in[a][0]-in[b][0]) })
			if len(in[offer]) > len(held[want[offer]][offer]) {
				want[offer] = entity
			}
		}
		random.Shuffle(len(members), func(i, j int) { members[i], members[j] = members[j], members[i] })
		last := int64(10)
		got, _ := AssignEntities(members, &last)
		distinct := len(slices.Compact(slices.Sorted(maps.Values(got)))) == len(got)
		if maps.DeleteFunc(got, func(_ string, id int64) bool { return id > 10 && id <= last }); !distinct || !maps.Equal(got, want) {
			t.Fatalf("%v: the old ids went to %v, want %v", held, got, want)
		}
	}
}

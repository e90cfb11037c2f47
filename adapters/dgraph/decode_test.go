package dgraph

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/lca"
)

var testShape = &shape{links: []link{{alias: "o"}, {alias: "i"}}}

// decodePlainly is the naive twin of decodeTable, for replies in which every link is an array.
func decodePlainly(data []byte) (map[lca.Vertex][]lca.Vertex, error) {
	type node struct{ UID string }
	var reply struct {
		Q []struct {
			node
			O, I []node
		}
	}
	err := json.Unmarshal(data, &reply)
	number := func(n node) lca.Vertex {
		v, _ := strconv.ParseUint(n.UID, 0, 64)
		return v
	}
	lists := make(map[lca.Vertex][]lca.Vertex, len(reply.Q))
	for _, row := range reply.Q {
		list := make([]lca.Vertex, 0, len(row.O)+len(row.I))
		for _, n := range slices.Concat(row.O, row.I) {
			list = append(list, number(n))
		}
		lists[number(row.node)] = list
	}
	return lists, err
}

func randomReply(random *rand.Rand, rows, bits int) []byte {
	list := func() string {
		nodes := make([]string, random.IntN(11))
		for i := range nodes {
			nodes[i] = fmt.Sprintf(`{"uid":"%#x"}`, random.Uint64()>>(64-bits))
		}
		return strings.Join(nodes, ",")
	}
	texts := make([]string, rows)
	for i := range texts {
		texts[i] = fmt.Sprintf(`{"uid":"%#x","o":[%s],"i":[%s]}`, i+1, list(), list())
	}
	return []byte(`{"q":[` + strings.Join(texts, ",") + `]}`)
}

func TestDecodeAgreesWithEncodingJSON(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for bits := 1; bits <= 64; bits++ {
		data := randomReply(random, bits%9, bits)
		want, err := decodePlainly(data)
		if err != nil {
			t.Fatal(err)
		}
		spaced := strings.NewReplacer("{", " {\n", ":", " :\t", "]", "\r] ").Replace(string(data))
		for _, text := range []string{string(data), spaced} {
			got, err := decodeTable([]byte(text), testShape, 0)
			if err != nil || len(got.rows) != len(want) {
				t.Fatalf("%s gave %v, %v", text, got, err)
			}
			for v, list := range want {
				if found, _ := got.find(v); !slices.Equal(found.list, list) {
					t.Errorf("%s: %#x lists %#x, want %#x", text, v, found.list, list)
				}
			}
		}
		for cut := 0; cut < len(data); cut += 7 {
			if _, err := decodeTable(data[:cut], testShape, 0); err == nil {
				t.Errorf("%s was accepted", data[:cut])
			}
		}
	}
}

func TestDecodeRefuses(t *testing.T) {
	for _, row := range []string{
		`{}`, `{"uid":"1"}`, `{"uid":"0x"}`, `{"uid":1}`, `{"uid":"0x1","x":[]}`, `{"uid":"0x1","o":[{}]}`, `{"uid":"0x1","o":null}`,
		`{"uid":"0x1","o":[{"uid":"0x10000000000000000"}]}`, `{"uid":"0x1","o":[{"uid":"0xg"}]}`, `{"uid":"0x1"},`, `{"uid":"0x1"}]}{"q":[`,
	} {
		if _, err := decodeTable([]byte(`{"q":[`+row+`]}`), testShape, 0); err == nil {
			t.Errorf("the row %s was accepted", row)
		}
	}
}

func FuzzDecodeScores(f *testing.F) {
	s, err := newShape(Options{Edges: []string{"e"}, Symmetric: true, Scores: scoring.Options{Weight: "w", Priority: "p"}})
	if err != nil {
		f.Fatal(err)
	}
	f.Add([]byte(`{"q":[{"uid":"0x1","p":2,"o":[{"uid":"0x2","p":"\"","w":+Inf}]}],"c":[{"uid":"0x2","o":{"uid":"0x1","w":1}}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		decoded, err := decodeTable(data, &s, 0)
		for _, r := range slices.Concat(decoded.rows, decoded.copies) {
			if err == nil && (len(r.list) > 0 || slices.ContainsFunc(r.entries, func(e entry) bool { return e.link != 0 })) {
				t.Errorf("%q gave a neighbour that is under no edge", data)
			}
		}
	})
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(`{"q":[{"o":{"uid":"0x2"},"uid":"0x1","i":[{ "uid":"0xff"},{"uid":"0x3"}]},{"uid":"0x5"}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := decodeTable(data, testShape, 0); err == nil && !json.Valid(data) {
			t.Errorf("%q is not JSON, and was accepted", data)
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	const rows = 1000
	data := randomReply(rand.New(rand.NewPCG(1, 2)), rows, 20)
	start := time.Now()
	const plainRuns = 20
	for range plainRuns {
		if _, err := decodePlainly(data); err != nil {
			b.Fatal(err)
		}
	}
	plain := time.Since(start) / plainRuns

	b.SetBytes(int64(len(data)))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := decodeTable(data, testShape, rows); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(plain)*float64(b.N)/float64(b.Elapsed()), "x-encoding/json")
}

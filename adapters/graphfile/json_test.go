package graphfile_test

import (
	"strings"
	"testing"
)

var jsonSamples = []sample{
	{content: `{"nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}], "links": [{"source": "a", "target": "b"}]}`, want: "a-b c"},
	{content: `{"edges": [{"from": 2, "to": 1.0}], "graph": {"name": "x"}, "nodes": [{"id": 2}, {"id": 1}, {"id": 0}]}`, want: "0 1-2"},
	{content: `{"nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}], "links": [{"source": 0, "target": 2}]}`, want: "a-c b"},
	{content: `{"nodes": [{"name": "a"}, {"name": "a"}], "links": [{"source": 0, "target": 1}]}`, want: "0-1"},
	{content: `{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1}]}`, want: "a-b"},
	{content: `{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": {"id": "a", "x": 1}, "target": {"id": "b"}}]}`, want: "a-b"},
	{content: `{"nodes": [{"id": [0, 1]}, {"id": [1, 1]}], "links": [{"source": [0, 1], "target": [1, 1]}]}`, want: "(0, 1)-(1, 1)"},
	{content: `{"graph": {"nodes": {"a": {}, "b": {"label": "B"}}, "edges": [{"source": "a", "target": "b"}]}}`, want: "a-b"},
	{content: `[{"data": {"id": "a"}}, {"data": {"id": "c"}}, {"data": {"id": "b"}}, {"data": {"id": "e", "source": "a", "target": "b"}}]`, want: "a-b c"},
	{content: `{"type":"node","id":"1"}` + "\n" + `{"type":"node","id":"2"}` + "\n" + `{"type":"relationship","id":"7","start":{"id":"1"},"end":{"id":"2"}}`, want: "1-2"},
	{content: `{"links": [{"source": 18446744073709551615, "target": 9007199254740993}]}`, want: "18446744073709551615-9007199254740993"},
	{content: `{"links": [{"source": 9007199254740993.0, "target": 9007199254740992}]}`, want: "9007199254740992-9007199254740993.0"},
	{content: `{"links": [{"source": "Na\"N", "target": "\ud83c\udf32", "x": NaN, "y": -Infinity}]}`, want: "Na\"N-\U0001f332"},
	{content: `{"links": [{"p": "a", "q": "b"}]}`, want: `!two of its keys: "p", "q"`},
	{content: `{"links": [{"p": "a", "q": "b"}]}`, want: "a-b", options: options{From: "p", To: "q"}},
	{content: `{"nodes": [{"id": 1, "n": "a"}, {"id": 2, "n": "b"}], "links": [[1, 2]]}`, want: "a-b", options: options{Label: "n"}},
	{content: `{"nodes": [{"id": 1}, {"id": 1}], "links": []}`, want: "!the same id"},
	{content: `{"nodes": [{"name": "a"}], "links": [{"source": 0, "target": 1}]}`, want: "!not the position"},
	{content: `{"nodes": [{"id": "e\u0301"}, {"id": "b"}], "links": [["\u00e9", "b"]]}`, want: "b-\u00e9"},
	{content: `{"nodes": [1, 2]}`, want: `!no "edges" or "links"`},
	{content: `{"links": [[1, 2]]} {"links": [[2, 3]]}`, want: "!keep one graph"},
	{content: `{"graphs": [{"links": [[1, 2]]}, {"links": [[2, 3]]}]}`, want: "!keep one graph"},
	{content: "{\"links\": [\n[1, 2],\n[2, 3],,\n]}", want: "!line 3: the JSON is malformed"},
	{content: "// edges\n" + `{"src": 1, "dst": 2}`, want: "!line 1: the JSON is malformed"},
	{content: "```json\n[[1, 2]]\n```\n", want: "!line 1: the JSON is malformed"},
	{content: `var graph = {"links": [[1, 2]]};`, want: "!line 1: the JSON is malformed"},
	{content: `{"a": ["b", "c"], "b": ["c"]}`, want: "!not in a layout"},
	{content: `{"source": {"0": 1}, "target": {"0": 2}}`, want: "!not in a layout"},
	scored(scores{Weight: "w", Priority: "p"}, `{"nodes": [{"id": 1, "p": 3}, {"id": 2}], "links": [{"source": 1, "target": 2, "attributes": {"w": 5}}]}`, "1-2=5 1^3"),
	scored(byValue, `{"edges": [[1, 2, 5], [2, 3, 7]]}`, theWeights),
	scored(byW, `{"links": [{"source": 1, "target": 2, "w": NaN}]}`, "!has no weight"),
	scored(byW, `{"links": [{"source": 1, "target": 2, "w": Infinity}]}`, "!not a finite number"),

	{content: `{"w": 9, "source": "a", "target": "b"}` + "\n" + `{"target": "c,\nd", "source": "N"}` + "\n", want: "N-c,\nd a-b"},
	{content: `{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b"}]}`, want: `!"b", which is not the id`},
	{content: `{"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 0, "target": 1}]}`, want: `!"0", which is not the id`},
	{content: `[{"src": 1, "dst": [2, 3]}, {"src": 4, "dst": []}]`, want: "1-2 1-3 4"},
	{content: manyObjects + `{"src": 2, "dst": 3, "other": 4}`, want: "1-2 2-3"},
	{content: manyObjects + `{"src": 2, "to": 3}`, want: `!the key "to" and not "dst"`},
	{content: `[{"src": 2, "end": 3}, {"src": 1, "dst": 2}]`, want: `!the key "end" and not "dst"`},
	scored(scores{Weight: "w", DefaultWeight: "5"}, manyObjects+`{"src": 2, "dst": 3, "w": 7}`, theWeights),
	{content: `[[0, 1, 0], [0, 0, 1], [0, 0, 0]]`, want: "1-2 2-3", options: options{Format: "matrix"}},
	{content: `[{"src": 1, "dst": 2}]`, want: "1-2"},
	{content: `[{"src": 1, "dst": 2}, {"src": 3, "dst": null}, {"src": 4}]`, want: "1-2 3 4"},
	{content: `[[0, 1, 0], [1, 0, 1], [0, 1, 0]]`, want: "1-2 2-3"},
	{content: `[]`, want: `!predicate "k"`, options: options{Predicates: []string{"k"}}},
	{content: `{"src": 1, "dst": 2}`, want: "1-2"},
	{content: `[[1, 2], [2, 3], [3, 4]]`, want: "1-2 2-3 3-4"},
	{content: `{"columns": ["w", "source", "target"], "index": [0], "data": [[9, 1, 2]]}`, want: "1-2"},
	{content: `{"src": 1, "dst": 2}` + "\n[2, 3]", want: "!mixed"},
	{content: `{"src": 1, "dst": 2}` + "\n" + `{"src": 2, "dst": 3`, want: "!truncated"},
	{content: `[{"src": 1, "dst": 2}]`, want: "!no nodes for `label`", options: options{Label: "n"}},
	scored(scores{Weight: "m.w"}, `{"src": 1, "dst": 2, "m": {"w": 5}}`+"\n"+`{"src": 2, "dst": 3, "m": {"w": 7}}`, theWeights),
	scored(byW, `[{"src": 1, "dst": 2, "w": 5}, {"src": 2, "dst": 3, "w": "high"}]`, `!row 2: the weight "high"`),

	{content: dgraphExport, want: "0x1-0x2 0x1-0x3 0x2-0x3"},
	{content: dgraphExport, want: "0x1-0x2=5 0x1-0x3=7 0x3^9", options: options{Predicates: []string{"knows"}, Scores: scores{Weight: "w", Priority: "p"}}},
	{content: dgraphExport, want: "0x3-ash", options: options{Predicates: []string{"boss"}, Label: "name"}},
	{content: dgraphExport, want: `!predicate "name"`, options: options{Predicates: []string{"name"}}},
	scored(byW, `{"set": [{"uid": "_:a", "k": [{"uid": "_:b", "k|w": 5, "k": {"uid": "_:c", "k|w": 7}}]}]}`, "_:a-_:b=5 _:b-_:c=7"),
	scored(byW, `[{"uid": "0x1", "k": [{"uid": "0x2"}, {"uid": "0x3"}], "k|w": {"1": 7, "0": 5}}]`, "0x1-0x2=5 0x1-0x3=7"),
	{content: `[{"uid": "0x1", "k": [{"name": "x"}]}]`, want: `!no "uid"`},
}

var manyObjects = strings.Repeat(`{"src": 1, "dst": 2}`+"\n", 1100)

const dgraphExport = `[
{"uid":"0x1","knows":[{"uid":"0x2"}],"knows|w":5},
{"uid":"0x1","knows":[{"uid":"0x3"}],"knows|w":7},
{"uid":"0x2","namespace":"0x0","boss":{"uid":"0x3"}},
{"uid":"0x2","name":"ash"},
{"uid":"0x2","place":{"type":"Point","coordinates":[1,2]}},
{"uid":"0x3","p":9},
{"uid":"0x4","dgraph.user.group":[{"uid":"0x5"}]}
]`

func TestJSON(t *testing.T) { checkAll(t, jsonSamples) }

func FuzzJSON(f *testing.F) { fuzzFormat(f, "json", jsonSamples) }

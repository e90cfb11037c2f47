package option

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// Query is an option that sets a field of an [lca.Query].
type Query struct {
	Description
	// Parse checks only what the value alone can show. [lca.Query.Validate] checks the rest, words included.
	Parse func(text string) (lca.Option, error)
	// Default is for the help. If it is empty, the default is the first choice, if there is one.
	Default string
	// IsSwitch says that the flag needs no value.
	IsSwitch bool
	// choices is set if the value is a word, and algorithm if only the problems with that one take the option.
	choices   func(problem.Spec) []string
	algorithm string
}

// Queries holds the options of a query, in the order of the help.
var Queries = []Query{
	{
		Description: Description{Name: "algorithm", Help: "use the algorithm `NAME`", MayBeEmpty: true},
		Parse:       word[lca.Algorithm],
		choices:     func(p problem.Spec) []string { return p.Algorithms },
	}, {
		Description: Description{Name: "cut", Help: "merge groups while their score is at least `X`, or their distance at most X; selects average"},
		Parse:       number[lca.Cut](parseFinite),
		algorithm:   problem.Average,
	}, {
		Description: Description{Name: "missing", Help: "let average count `X` for a pair that the graph lacks"},
		Parse:       number[lca.Missing](parseFinite),
		Default:     "0 for weights",
		algorithm:   problem.Average,
	}, {
		Description: Description{Name: "max-size", Help: "with --cut, make no cluster of more than `N` vertices"},
		Parse:       number[lca.MaxSize](AtLeast(1)),
		algorithm:   problem.Average,
	}, {
		Description: Description{Name: "one-per-source", Help: "with --cut, keep the vertices of one source apart"},
		Parse:       parseOnePerSource,
		IsSwitch:    true,
		algorithm:   problem.Average,
	}, {
		Description: Description{Name: "order", Help: "take vertices or edges in this `ORDER` (degree gives larger solutions)"},
		Parse:       word[lca.Order],
		Default:     "by the graph's scores, or else random",
		choices:     func(p problem.Spec) []string { return p.Orders },
	}, {
		Description: Description{Name: "join", Help: "the `RULE` for which neighbouring pivot a vertex joins"},
		Parse:       word[lca.Join],
		Default:     "strongest with weights, or else earliest",
		choices:     func(p problem.Spec) []string { return p.Joins },
	}, {
		Description: Description{Name: "epsilon", Help: "accept a solution that falls short by the fraction `E`, between 0 and 1"},
		Parse:       number[lca.Epsilon](ParseShare),
		algorithm:   problem.Bounded,
	}, {
		Description: Description{Name: "phases", Help: "run `K` augmenting phases, for at least K/(K+1) of a maximum matching"},
		Parse:       number[lca.Phases](AtLeast(1)),
		algorithm:   problem.Augment,
	}, Seed, {
		Description: Description{Name: "randomness", Help: "draw random choices from this `SOURCE`"},
		Parse:       word[lca.Randomness],
		choices:     func(problem.Spec) []string { return []string{problem.Hash, problem.KWise} },
	}, {
		Description: Description{Name: "independence", Help: "with --randomness kwise, make the choices `K`-wise independent"},
		Parse:       number[lca.Independence](AtLeast(2)),
		Default:     fmt.Sprint(lca.DefaultIndependence),
	}, {
		Description: Description{Name: "max-degree", Help: "take `D` as the graph's largest degree, instead of reading a database to find it"},
		Parse:       number[lca.MaxDegree](AtLeast(0)),
		algorithm:   problem.Weak,
	}, {
		Description: Description{Name: "vertex-count", Help: "take `N` as the number of vertices, instead of counting them"},
		Parse:       number[lca.VertexCount](AtLeast[uint64](0)),
		algorithm:   problem.Bounded,
	}, Plan,
}

// The options that the command line treats apart: its seed is the session's, and its plan is in a file.
var (
	Seed = Query{
		Description: Description{Name: "seed", Help: "seed the random choices with `N`; the same seed and graph give the same answers"},
		Parse:       number[lca.Seed](ParseSeed),
		Default:     "0",
	}
	Plan = Query{
		Description: Description{Name: "plan", Help: "use the options and seed that --save-plan wrote to this `FILE`"},
		Parse:       parsePlan,
	}
)

// Choices returns the words that any of the problems takes as the value, or nil if that is not a word.
func (q Query) Choices(problems ...string) (words []string) {
	if q.choices == nil {
		return nil
	}
	for _, name := range problems {
		for _, word := range q.choices(problem.Find(name)) {
			if !slices.Contains(words, word) {
				words = append(words, word)
			}
		}
	}
	return words
}

// Affects reports whether the option can make a difference to any of the problems.
func (q Query) Affects(problems ...string) bool {
	if q.choices != nil {
		return len(q.Choices(problems...)) > 1
	}
	hasAlgorithm := func(name string) bool { return slices.Contains(problem.Find(name).Algorithms, q.algorithm) }
	return q.algorithm == "" || slices.ContainsFunc(problems, hasAlgorithm)
}

// Usage returns the help, with the choices that the problems have and the default.
func (q Query) Usage(problems ...string) string {
	usage, fallback := q.Help, q.Default
	if words := q.Choices(problems...); len(words) > 0 {
		usage += ": " + problem.Either(words)
		differs := func(name string) bool { return slices.Index(q.Choices(name), words[0]) != 0 }
		if fallback == "" && !slices.ContainsFunc(problems, differs) {
			fallback = words[0]
		}
	}
	if fallback != "" {
		usage += " (default " + fallback + ")"
	}
	return usage
}

// Parse returns the query option with the given name and value, or nil if none has that name. A plan
// is its JSON, never the name of a file. A bad value is an [lca.ErrInvalidOptions].
func Parse(name, value string) (lca.Option, error) {
	i := slices.IndexFunc(Queries, func(q Query) bool { return q.isCalled(name) })
	if i < 0 {
		return nil, nil
	}
	option, err := Queries[i].Parse(value)
	if want, ok := errors.AsType[expected](err); ok {
		err = fmt.Errorf("%w: %s must be %s, not %.40q", lca.ErrInvalidOptions, name, string(want), value)
	}
	return option, err
}

// Names lists the query options as DQL and GraphQL spell them, for messages.
func Names() string {
	names := make([]string, len(Queries))
	for i, q := range Queries {
		names[i] = q.Argument()
	}
	return strings.Join(names, ", ")
}

func word[O interface {
	~string
	lca.Option
}](text string) (lca.Option, error) {
	return O(text), nil
}

func number[O interface {
	~int | ~uint64 | ~float64
	lca.Option
}, N int | uint64 | float64](parse func(string) (N, error)) func(string) (lca.Option, error) {
	return func(text string) (lca.Option, error) {
		n, err := parse(text)
		return O(n), err
	}
}

func parseFinite(text string) (float64, error) {
	if number, ok := ruleset.ParseNumber(text); ok {
		return number, nil
	}
	return 0, expected("a finite number such as 0.5")
}

func parseOnePerSource(text string) (lca.Option, error) {
	on, err := strconv.ParseBool(text)
	if err != nil {
		return nil, expected("true or false")
	}
	return lca.OnePerSource(on), nil
}

func parsePlan(text string) (lca.Option, error) {
	// Protobuf's mapping reads both the command line's JSON and the API's, which quotes more numbers.
	var message wirepb.Plan
	if protojson.Unmarshal([]byte(text), &message) != nil {
		return nil, expected("the JSON of a saved plan")
	}
	return wire.DecodePlan(&message), nil
}

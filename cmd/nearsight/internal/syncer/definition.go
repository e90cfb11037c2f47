package syncer

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/lca"
)

// Format is the version of a [Definition] that stands alone. docs/stored-formats.md specifies it.
const Format = 1

// ErrRefused means that a run would have overwritten something that is not its own, and wrote nothing.
var ErrRefused = errors.New("refused")

// Mark begins the JSON by which sync knows what it made.
type Mark struct {
	Kind   string `json:"nearsight"`
	Format int    `json:"format"`
}

// Read decodes text into record if it has a mark of this kind. It refuses any other text, and
// another format. Errors call the text's owner by the given name.
func (m Mark) Read(name, text string, record any) error {
	var found Mark
	switch err := json.Unmarshal([]byte(text), &found); {
	case err != nil || found.Kind != m.Kind:
		return Foreign(name, m.Kind)
	case found.Format != m.Format:
		return fmt.Errorf("%w: %s is in format %d, and this release knows only format %d; use a later release", ErrRefused, name, found.Format, m.Format)
	case json.Unmarshal([]byte(text), record) != nil:
		return fmt.Errorf("%w: the description of %s is damaged; remove it yourself, and run again", ErrRefused, name)
	}
	return nil
}

// Foreign refuses to touch something of the user's, which has a name that sync wants for one of this kind.
func Foreign(name, kind string) error {
	return fmt.Errorf("%w: %s exists, and is not a %s that sync made; give `into` another name, or remove it yourself", ErrRefused, name, kind)
}

// SolutionMark is the mark of a [Definition].
var SolutionMark = Mark{Kind: "solution", Format: Format}

// Definition is all that fixes a solution, apart from the graph's contents.
type Definition struct {
	Mark
	// Options holds the text of the query's and the graph's options, by name. None is empty, so an
	// option of a later release changes no definition that does not use it.
	Options map[string]string `json:"options"`
}

// Define describes a query, whose plan is given, on the graph with the given options. Defaults are
// spelled out. What the plan found by reading the graph is left out, since the next run finds it again.
func Define(query lca.Query, plan lca.Plan, graph map[string]string) Definition {
	if query.Plan == nil {
		plan.MaxDegree, plan.Attempt, plan.Cutoff = query.MaxDegree, 0, 0
		if plan.Algorithm == lca.Augment && plan.Epsilon != 0 {
			plan.Order, plan.Phases = query.Order, 0
		}
	}
	options := map[string]string{
		"problem": string(plan.Problem), "algorithm": string(plan.Algorithm), "order": string(plan.Order), "join": string(plan.Join),
		"seed": strconv.FormatUint(plan.Seed, 10), "randomness": string(plan.Randomness), "independence": unlessZero(plan.Independence),
		"epsilon": unlessZero(plan.Epsilon), "phases": unlessZero(plan.Phases), "max-degree": unlessZero(plan.MaxDegree),
		"vertex-count": unlessZero(query.VertexCount), "attempt": unlessZero(plan.Attempt), "cutoff": unlessZero(plan.Cutoff),
		"cut": unlessZero(plan.Cut), "missing": unlessZero(plan.Missing), "max-size": unlessZero(plan.MaxSize),
		"one-per-source": unlessZero(plan.OnePerSource),
	}
	maps.Copy(options, graph)
	maps.DeleteFunc(options, func(_, value string) bool { return value == "" })
	return Definition{Mark: SolutionMark, Options: options}
}

// RuleOptions returns the share of a definition that a graph's rules give, on any backend.
func RuleOptions(rules ruleset.Rules) map[string]string {
	options := map[string]string{"lowest-first": unlessZero(rules.LowestFirst)}
	for name, conditions := range map[string][]ruleset.Condition{"where": rules.Where, "vertex-where": rules.VertexWhere} {
		if conditions != nil {
			options[name] = fmt.Sprintf("%q", conditions)
		}
	}
	if rules.Sides[0] != "" {
		options["sides"] = strings.ReplaceAll(strings.Join(rules.Sides[:], ","), ":", "")
	}
	for name, number := range map[string]*float64{"default-weight": rules.Default, "threshold": rules.Threshold} {
		if number != nil {
			options[name] = strconv.FormatFloat(*number, 'g', -1, 64)
		}
	}
	return options
}

func unlessZero[T int | uint64 | float64 | bool](value T) string {
	if value == *new(T) {
		return ""
	}
	return fmt.Sprint(value)
}

// Check refuses to go on with the solution stored under a name, unless it has this definition.
func (d Definition) Check(name string, stored Definition) error {
	names := slices.Concat(slices.Collect(maps.Keys(d.Options)), slices.Collect(maps.Keys(stored.Options)))
	slices.Sort(names)
	names = slices.DeleteFunc(slices.Compact(names), func(option string) bool { return stored.Options[option] == d.Options[option] })
	switch {
	case len(names) == 0:
		return nil
	case slices.Contains(names, "problem"): // The others differ because it does.
		names = []string{"problem"}
	}
	return fmt.Errorf("%w: %s was made with %s, and this run has %s; give the same options, or `rebuild` to replace the solution",
		ErrRefused, name, stored.describe(names), d.describe(names))
}

func (d Definition) describe(names []string) string {
	words := make([]string, len(names))
	for i, name := range names {
		if words[i] = "no " + name; d.Options[name] != "" {
			words[i] = fmt.Sprintf("%s %q", name, d.Options[name])
		}
	}
	return strings.Join(words, " and ")
}

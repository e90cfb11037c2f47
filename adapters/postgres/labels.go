package postgres

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/lca"
)

// Resolve implements [lca.Namer].
func (g *Graph) Resolve(ctx context.Context, labels []string) ([]lca.Vertex, error) {
	vertices := make([]lca.Vertex, len(labels))
	cached := map[lca.Vertex]string{}
	var ask []string
	for i, given := range labels {
		v, isName := lca.ParseVertex(given)
		vertices[i] = v
		known, ok, err := g.labels.get(v)
		if err != nil {
			return nil, err
		}
		if ok {
			cached[v] = known
		} else if isName || (!g.integers && strings.HasPrefix(given, "0x")) {
			// Hexadecimal has too many spellings to guess later.
			ask = g.appendSpellings(ask, given)
			if lower, ok := g.source.lowerUUID(given); ok {
				ask = append(ask, lower)
			}
		}
	}
	stored, err := g.findStored(ctx, ask)
	if err != nil {
		return nil, err
	}
	maps.Copy(stored, cached)
	for i, given := range labels {
		v, isName := lca.ParseVertex(given)
		// A column of text beside one of UUIDs may hold the label just as it was given.
		if lower, ok := g.source.lowerUUID(given); ok && stored[v] == "" {
			if u := label.ID(lower); stored[u] == lower {
				vertices[i] = u
				continue
			}
		}
		switch known, ok := stored[v]; {
		case isName && !ok:
			return nil, g.unknown("%q", given)
		case isName && !label.Same(known, given):
			return nil, collision(known, given)
		}
	}
	return vertices, nil
}

// findStored returns, and remembers, those of the labels that the graph has.
func (g *Graph) findStored(ctx context.Context, labels []string) (map[lca.Vertex]string, error) {
	stored := map[lca.Vertex]string{}
	return stored, g.find(ctx, g.sql.present, labels, func(v lca.Vertex, label string, _ pgx.Rows) error {
		stored[v] = label
		_, err := g.remember(label)
		return err
	})
}

// lowerUUID returns the label that a column of UUIDs has for one with upper-case digits.
func (s *source) lowerUUID(label string) (string, bool) {
	id := strings.LastIndexByte(label, ':') + 1
	for _, k := range s.keys() {
		if k.last().kind() == uuid {
			if lower := label[:id] + strings.ToLower(label[id:]); lower != label && len(k.Arrays([]string{lower})[0]) > 0 {
				return lower, true
			}
		}
	}
	return "", false
}

// Labels implements [lca.Namer].
func (g *Graph) Labels(ctx context.Context, vertices []lca.Vertex) ([]string, error) {
	if g.integers && slices.ContainsFunc(vertices, func(v lca.Vertex) bool { return v >= smallIDs }) {
		// One look for negative numbers, which usually finds none, spares every later request.
		if err := g.scanned(ctx); err != nil {
			return nil, err
		}
	}
	labels := make([]string, len(vertices))
	var unsure []lca.Vertex
	var places []int
	for i, v := range vertices {
		label, sure, err := g.cachedLabel(v)
		if err != nil {
			return nil, err
		}
		if labels[i] = label; !sure {
			unsure, places = append(unsure, v), append(places, i)
		}
	}
	found, err := fetch(ctx, g, g.sql.present, unsure, func(result *string, label string, _ pgx.Rows) error {
		*result = label
		return nil
	})
	if err != nil {
		return nil, err
	}
	for j, i := range places {
		labels[i] = found[j]
	}
	return labels, nil
}

// cachedLabel returns the label of v if that is at hand, and otherwise its decimal as a guess.
func (g *Graph) cachedLabel(v lca.Vertex) (label string, sure bool, err error) {
	complete := g.labels.complete.Load() // If it became so after the look, that would prove nothing.
	if label, ok, err := g.labels.get(v); ok || err != nil {
		return label, ok, err
	}
	return strconv.FormatUint(v, 10), complete || g.integers && v < smallIDs, nil
}

// appendSpellings appends the label and the other likely ways to store its vertex. A table that
// uses two of them then gives an error, and not half of the vertex's edges.
func (g *Graph) appendSpellings(labels []string, given string) []string {
	if g.integers && !label.IsName(given) {
		return append(labels, given)
	}
	return label.AppendSpellings(labels, given)
}

// remember checks a label that the database gave, and remembers it unless it follows from the id.
func (g *Graph) remember(label string) (lca.Vertex, error) {
	v, isName := lca.ParseVertex(label)
	if g.integers && !isName {
		return v, nil
	}
	if err := g.check(label); err != nil {
		return 0, err
	}
	return v, g.labels.put(v, label)
}

// check refuses a label that no question could name, or that no edge could reach.
func (g *Graph) check(stored string) error {
	if !label.IsNormal(stored) {
		return pgsource.Fault(lca.ErrBadGraph, fmt.Sprintf("the label %+q is not in Unicode form NFC", stored), "store it as normalize(label, NFC)")
	}
	switch s := g.source; {
	case s.composite && strings.Contains(stored, pgsource.Flaw):
		return pgsource.Fault(lca.ErrBadGraph,
			fmt.Sprintf("the id %q has a NULL part, or a colon before its last part, at the ?", strings.ReplaceAll(stored, pgsource.Flaw, "?")),
			"correct the row, or name last the column that has colons")
	case s.fits(stored):
		return nil
	case !s.hasSide(stored):
		sides := s.rules.Sides
		return pgsource.Fault(lca.ErrBadGraph, fmt.Sprintf("the id %q in %s does not start with %q or %q", stored, s.ids[0].table(), sides[0], sides[1]),
			"write the side before each id, or give `vertices` two tables with a comma between them, one for each side")
	default:
		return pgsource.Fault(lca.ErrBadGraph, fmt.Sprintf("the id %q in %s is not of the form %q", stored, s.ids[0].table(), s.edge[0].form()),
			"give `id` a column for each part")
	}
}

// fits reports whether the label has the form of an end. Only an id in a table of vertices may not.
func (s *source) fits(label string) bool { return s.edge[0].fits(label) || s.edge[1].fits(label) }

// hasSide reports whether the label starts with a side. In a graph without sides, every label does.
func (s *source) hasSide(label string) bool {
	return strings.HasPrefix(label, s.rules.Sides[0]) || strings.HasPrefix(label, s.rules.Sides[1])
}

// unknown is the error for a label that the graph lacks, which it shows by the verb given.
func (g *Graph) unknown(verb, label string) error {
	var advice string
	switch s := g.source; {
	case !s.hasSide(label):
		advice = fmt.Sprintf("; with `sides`, write it as %q or %q", s.rules.Sides[0]+label, s.rules.Sides[1]+label)
	case !s.fits(label):
		advice = fmt.Sprintf("; write it in the form %q", s.edge[0].form())
	case len(s.conditions()) > 0:
		advice = ", or fails the conditions"
	}
	return fmt.Errorf("%w: "+verb+" is not in %s%s", lca.ErrUnknownVertex, label, g.source.edge[0].table(), advice)
}

func collision(a, b string) error {
	return pgsource.Fault(lca.ErrInconsistent, fmt.Sprintf("the labels %q and %q have the same id", a, b), "store one of them under another name")
}

package linkage

import (
	"math"
	"slices"
)

// noLink joins any link and leaves it as it was.
var noLink = link{turn: turn{math.MaxUint64, math.MaxUint64, math.MaxUint64}}

// matrix is the [groups] of a small, dense component without sources. A scan of a row is several times
// quicker there than the heaps and the map of a [forest].
type matrix struct {
	*Rule
	cut wide
	// cells has the link between the roots a > b at a(a−1)/2 + b.
	cells   []link
	parents []node
	sizes   []uint32
	roots   []node
	// choices has the last first choice of each root, plus one. It holds until either group merges.
	choices []node
}

// suitsMatrix reports whether a component is small, and has edges for a good part of its pairs.
func suitsMatrix(vertices, listEntries int) bool {
	return vertices <= 16 || vertices <= 512 && vertices*vertices <= 8*listEntries
}

func (m *matrix) reset(n int) {
	m.cells = slices.Grow(m.cells[:0], n*(n-1)/2)[:n*(n-1)/2]
	for i := range m.cells {
		m.cells[i] = noLink
	}
	m.parents, m.sizes, m.roots, m.choices = m.parents[:0], m.sizes[:0], m.roots[:0], m.choices[:0]
	for v := range node(n) {
		m.parents, m.sizes, m.roots, m.choices = append(m.parents, v), append(m.sizes, 1), append(m.roots, v), append(m.choices, 0)
	}
}

func (m *matrix) cell(a, b node) *link { return &m.cells[max(a, b)*(max(a, b)-1)/2+min(a, b)] }

func (m *matrix) find(v node) node {
	for m.parents[v] != v {
		v = m.parents[v]
	}
	return v
}

func (m *matrix) settled(node) bool { return false }

func (m *matrix) firstChoice(group node) (choice node, ok bool) {
	if known := m.choices[group]; known != 0 {
		return known - 1, true
	}
	var best *link
	for _, other := range m.roots {
		if other == group {
			continue
		}
		l := m.cell(group, other)
		if (best == nil || m.before(l, m.sizes[other], best, m.sizes[choice])) && m.veto(l, m.cut, m.sizes[group], m.sizes[other]) == Allowed {
			best, choice, m.choices[group] = l, other, other+1
		}
	}
	return choice, best != nil
}

func (m *matrix) merge(a, b node) {
	m.parents[b], m.sizes[a], m.choices[a] = a, m.sizes[a]+m.sizes[b], 0
	m.roots = slices.DeleteFunc(m.roots, func(root node) bool { return root == b })
	for _, other := range m.roots {
		if other != a {
			m.join(m.cell(a, other), m.cell(b, other))
		}
		if choice := m.choices[other]; choice == a+1 || choice == b+1 {
			m.choices[other] = 0
		}
	}
}

package dgraph

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/base/jsonscan"
	"github.com/nearsight/nearsight/lca"
)

// Before v25, Dgraph prints a float with six decimals. A second request has the server multiply each
// by a power of two, which loses nothing, and brings all its digits before the point.
//
// Only a variable can be multiplied, and one that is bound to a facet holds, for each neighbour, the
// sum over its parents. So the parents are split into groups within which no two share a neighbour.

// A rounded is a float in a reply: a node's priority, or the weight of an edge to the node.
type rounded struct {
	node lca.Vertex
	json *[]byte
}

// A floatGroup is the floats that one variable can hold.
type floatGroup struct {
	link    link
	parents []lca.Vertex
	floats  []rounded
}

const decimals = 6

func isRounded(json []byte) bool {
	point := len(json) - decimals - 1
	return point > 0 && json[point] == '.' && json[0] != '"'
}

// halfExponent returns e such that 2^2e lifts a float above 2^33, where six decimals are all its digits.
// The factor for one that shows as zero suffices down to 1e-300, and is too large to be one float.
func (r rounded) halfExponent() int {
	if len(bytes.Trim(*r.json, "-0.")) == 0 {
		return 520
	}
	return 28
}

// restoreFloats replaces the rounded floats of a table with exact ones.
func (g *Graph) restoreFloats(ctx context.Context, t table) error {
	if !g.scored() || !g.version.roundsFloats() {
		return nil
	}
	var groups []floatGroup
	for l, link := range g.links {
		switch link.role { //nolint:exhaustive // The others hold no numbers.
		case edgeRole:
			groups = slices.Concat(groups, groupWeights(t.rows, l, link), groupWeights(t.copies, l, link))
		case priorityRole:
			groups = append(groups, groupPriorities(t.rows, link)...)
		}
	}
	for part := range slices.Chunk(groups, blocksPerRequest/2) {
		if err := g.readExactly(ctx, part); err != nil {
			return err
		}
	}
	return nil
}

// groupWeights puts each row in the first group that has none of its neighbours under the lth link.
func groupWeights(rows []row, l int, link link) (groups []floatGroup) {
	holders := map[lca.Vertex]*big.Int{} // for each neighbour, a bit for each group that has it
	one := big.NewInt(1)
	var taken big.Int
	var floats []rounded
	var summed []*big.Int
	for _, r := range rows {
		floats = floats[:0]
		for i := range r.entries {
			if e := &r.entries[i]; e.link == l && isRounded(e.weight) {
				floats = append(floats, rounded{e.uid, &e.weight})
			}
		}
		if len(floats) == 0 {
			continue
		}
		// Any weight may be in a sum: a server of unknown version may print a float in another way.
		summed = summed[:0]
		taken.SetInt64(0)
		for _, e := range r.entries {
			if e.link != l {
				continue
			}
			if holders[e.uid] == nil {
				holders[e.uid] = new(big.Int)
			}
			summed = append(summed, holders[e.uid])
			taken.Or(&taken, holders[e.uid])
		}
		first := int(taken.Add(&taken, one).TrailingZeroBits()) // the lowest bit that was clear
		if first == len(groups) {
			groups = append(groups, floatGroup{link: link})
		}
		group := &groups[first]
		group.parents, group.floats = append(group.parents, r.uid), append(group.floats, floats...)
		for _, holder := range summed {
			holder.SetBit(holder, first, 1)
		}
	}
	return groups
}

// groupPriorities returns one group at most, since a node's own value is no sum.
func groupPriorities(rows []row, link link) []floatGroup {
	group := floatGroup{link: link}
	add := func(node lca.Vertex, json *[]byte) {
		if isRounded(*json) {
			group.parents, group.floats = append(group.parents, node), append(group.floats, rounded{node, json})
		}
	}
	for _, r := range rows {
		add(r.uid, &r.priority)
		for i := range r.entries {
			add(r.entries[i].uid, &r.entries[i].priority)
		}
	}
	if group.parents = dgraphconn.Distinct(group.parents); len(group.parents) == 0 {
		return nil
	}
	return []floatGroup{group}
}

// readExactly needs no guard: each float must agree with one that has passed it.
func (g *Graph) readExactly(ctx context.Context, groups []floatGroup) error {
	var query strings.Builder
	wanted := map[string][]rounded{} // by block
	for i, group := range groups {
		selection := fmt.Sprintf("v%d as <%s>", i, group.link.predicate)
		if group.link.role == edgeRole {
			test := allOf(facet(g.rules.Weight).isFloat(), g.edgeTest)
			selection = fmt.Sprintf("<%s> @facets(%s) @facets(v%d as <%s>)", group.link.predicate, test, i, g.rules.Weight)
		}
		fmt.Fprintf(&query, "var(func: uid(%s)) { %s } ", dgraphconn.JoinUIDs(group.parents), selection)
		byExponent := map[int][]rounded{}
		for _, f := range group.floats {
			byExponent[f.halfExponent()] = append(byExponent[f.halfExponent()], f)
		}
		for e, floats := range byExponent {
			nodes := make([]lca.Vertex, len(floats))
			for j, f := range floats {
				nodes[j] = f.node
			}
			block := fmt.Sprintf("x%d_%d", i, e)
			factor := strings.Replace(strconv.FormatFloat(math.Ldexp(1, e), 'e', -1, 64), "+", "", 1)
			fmt.Fprintf(&query, "%s(func: uid(%s)) { uid %s: math((v%d * %s) * %[5]s) } ",
				block, dgraphconn.JoinUIDs(dgraphconn.Distinct(nodes)), weightAlias, i, factor)
			wanted[block] = floats
		}
	}
	data, _, err := g.send(ctx, g.pin, g.reads, "{ "+query.String()+"}", nil)
	if err != nil {
		return err
	}
	d, agree := decoder{Scanner: jsonscan.New(data), scored: true}, true
	d.Object(func(block []byte) {
		d.entries = d.entries[:0]
		d.nodes()
		for _, f := range wanted[string(block)] {
			agree = f.restore(d.entries) && agree
		}
		delete(wanted, string(block))
	})
	if err := d.finish(); err != nil {
		return err
	}
	if !agree || len(wanted) > 0 {
		return fmt.Errorf("%w: the scores at snapshot %d changed between two reads; open a new session", lca.ErrSnapshotExpired, g.pin.StartTs)
	}
	return nil
}

// restore takes the float from its node's product, which is among the ascending entries. It reports
// whether the two agree.
func (r rounded) restore(products []entry) bool {
	shown, _ := strconv.ParseFloat(string(*r.json), 64)
	if math.Abs(shown) >= 1<<33 {
		return true // It was exact, and its product may have overflowed.
	}
	i, found := slices.BinarySearchFunc(products, r.node, func(e entry, v lca.Vertex) int { return cmp.Compare(e.uid, v) })
	if !found {
		return false
	}
	product, err := strconv.ParseFloat(string(products[i].weight), 64)
	exact := math.Ldexp(product, -2*r.halfExponent())
	*r.json = strconv.AppendFloat(nil, exact, 'g', -1, 64)
	return err == nil && math.Abs(exact-shown) <= 2e-6
}

package dgraphtest

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// errFuture stands for blocking until the deadline.
var errFuture = errors.New("the timestamp is in the future")

// A view runs one query at a timestamp, for a user. It keeps the first error.
type view struct {
	*store
	ts     uint64
	hidden []string
	// variables holds the uids that the blocks so far have bound.
	variables map[string][]uint64
	// numbers holds the value variables.
	numbers map[string]map[uint64]float64
	// fault is the injected one, and exact says that floats keep their digits.
	fault Fault
	exact bool
	// allowed holds the uids of each uid filter, which is met once for every parent.
	allowed map[*call][]uint64
	err     error
}

func (v *view) fail(err error) { v.err = cmp.Or(v.err, err) }

func (v *view) run(query string, vars map[string]string) ([]byte, error) {
	blocks, schema, err := parse(query, vars)
	if err != nil {
		return nil, err
	}
	if schema != nil {
		return v.schema(schema.arguments)
	}
	v.variables, v.allowed = map[string][]uint64{}, map[*call][]uint64{}
	v.numbers = map[string]map[uint64]float64{}
	var members []string
	for _, b := range blocks {
		v.declare(b)
		if root := b.arguments["func"]; !v.hides(root) {
			if objects := v.nodes(v.root(root), b, nil); b.name != "var" {
				members = append(members, quote(b.name)+":["+strings.Join(objects, ",")+"]")
			}
		}
	}
	return []byte("{" + strings.Join(members, ",") + "}"), v.err
}

func (v *view) declare(s selection) {
	if s.variable != "" {
		v.variables[s.variable] = nil
	}
	for _, child := range s.children {
		v.declare(child)
	}
}

func (v *view) schema(arguments map[string]call) ([]byte, error) {
	var reply struct {
		Schema []*predicate        `json:"schema,omitempty"`
		Types  []map[string]string `json:"types,omitempty"`
	}
	for _, name := range slices.Sorted(maps.Keys(v.predicates)) {
		if (len(arguments) == 0 || slices.Contains(arguments["pred"].arguments, name)) && !slices.Contains(v.hidden, name) {
			reply.Schema = append(reply.Schema, v.predicates[name])
		}
	}
	for _, name := range arguments["type"].arguments {
		if v.types[name] != nil {
			reply.Types = append(reply.Types, map[string]string{"name": name})
		}
	}
	return json.Marshal(reply)
}

func (v *view) hides(c call) bool {
	return len(c.arguments) > 0 && (c.name == "has" || c.name == "eq") && slices.Contains(v.hidden, c.arguments[0])
}

// lists returns a predicate, or its reverse. An unknown one is empty.
func (v *view) lists(name string) (*predicate, lists) {
	if v.ts > v.clock {
		v.fail(errFuture)
	}
	name, reverse := strings.CutPrefix(name, "~")
	switch p := v.predicates[name]; {
	case p == nil:
		return &predicate{}, nil
	case !reverse:
		return p, p.forward
	case !p.Reverse:
		v.fail(refusal(": Predicate %s doesn't have reverse edge", name))
		return p, nil
	default:
		return p, p.backward
	}
}

// at returns a list as it was, and the timestamp of a later version that a rollup has merged it into.
func (v *view) at(versions []version) (items []item, merged uint64) {
	for _, version := range versions {
		if version.ts <= v.ts {
			items = version.items
		} else if version.ts <= v.rolledUp {
			merged = version.ts
		}
	}
	return items, merged
}

func (v *view) items(name string, uid uint64) []item {
	_, lists := v.lists(name)
	items, merged := v.at(lists[uid])
	if v.fault.loses(lists[uid], v.ts) {
		return nil
	}
	if merged != 0 {
		v.fail(refusal(": readTs: %d less than minTs: %d for key: %q", v.ts, merged, name))
	}
	return items
}

func (v *view) number(text string) uint64 {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 0, 64)
	if err != nil {
		v.fail(refusal("%v", err))
	}
	return n
}

func (v *view) root(c call) (uids []uint64) {
	if c.name == "uid" {
		var bound []uint64
		for _, argument := range c.arguments {
			if more, ok := v.variables[argument]; ok {
				bound = append(bound, more...)
			} else if list, ok := strings.CutPrefix(argument, "["); !ok {
				uids = append(uids, v.number(argument))
			} else if list != "]" {
				for text := range strings.SplitSeq(strings.TrimSuffix(list, "]"), ",") {
					uids = append(uids, v.number(text))
				}
			}
		}
		slices.Sort(bound)
		uids = append(uids, slices.Compact(bound)...)
		slices.Sort(uids)
		return uids
	}
	name, test := v.test(c)
	p, lists := v.lists(name)
	if c.name == "eq" && !p.Index {
		v.fail(refusal(": Attribute %s is not indexed.", name))
	}
	for _, uid := range slices.Sorted(maps.Keys(lists)) {
		items, merged := v.at(lists[uid])
		if c.name != "has" || v.fault == Compacts { // has() goes to storage, past the cache.
			items = v.items(name, uid)
		}
		if merged == 0 && slices.ContainsFunc(items, test) {
			uids = append(uids, uid)
		}
	}
	return uids
}

// test returns the predicate that a function reads, and which of its items pass.
func (v *view) test(c call) (name string, passes func(item) bool) {
	switch {
	case c.name == "has" && len(c.arguments) == 1:
		return c.arguments[0], func(item) bool { return true }
	case c.name == "type" && len(c.arguments) == 1:
		return typePredicate, func(it item) bool { return it.value == c.arguments[0] }
	case orders[c.name] != nil && len(c.arguments) > 1:
		p, _ := v.lists(c.arguments[0])
		return c.arguments[0], func(it item) bool { return c.compares(p.Type, it.value) }
	}
	v.fail(refusal("the double does not know the function %q", c.name))
	return "", func(item) bool { return false }
}

func (v *view) passes(filter *call, uid uint64) bool {
	switch filter.name {
	case "or":
		return slices.ContainsFunc(filter.operands, func(c *call) bool { return v.passes(c, uid) })
	case "and":
		return !slices.ContainsFunc(filter.operands, func(c *call) bool { return !v.passes(c, uid) })
	case "not":
		return !v.passes(filter.operands[0], uid)
	case "uid":
		if v.allowed[filter] == nil {
			v.allowed[filter] = v.root(*filter)
		}
		_, found := slices.BinarySearch(v.allowed[filter], uid)
		return found
	}
	if v.hides(*filter) {
		return true
	}
	name, test := v.test(*filter)
	return slices.ContainsFunc(v.items(name, uid), test)
}

// nodes filters and pages the uids, and returns an object for each that has any of the fields.
// facets holds the facet that was asked for, of the edge to each uid.
func (v *view) nodes(uids []uint64, s selection, facets map[uint64]string) (objects []string) {
	if s.filter != nil {
		uids = slices.DeleteFunc(uids, func(uid uint64) bool { return !v.passes(s.filter, uid) })
	}
	for _, after := range s.arguments["after"].arguments {
		uids = slices.DeleteFunc(uids, func(uid uint64) bool { return uid <= v.number(after) })
	}
	for _, offset := range s.arguments["offset"].arguments {
		uids = uids[min(v.number(offset), uint64(len(uids))):]
	}
	for _, first := range s.arguments["first"].arguments {
		uids = uids[:min(v.number(first), uint64(len(uids)))]
	}
	if s.cascades {
		uids = slices.DeleteFunc(uids, func(uid uint64) bool {
			return slices.ContainsFunc(s.children, func(c selection) bool { return v.field(uid, c) == "" })
		})
	}
	if s.variable != "" {
		v.variables[s.variable] = append(v.variables[s.variable], uids...)
	}
	if slices.ContainsFunc(s.children, func(c selection) bool { return c.count && c.name == "uid" }) {
		return []string{fmt.Sprintf(`{"count":%d}`, len(uids))}
	}
	for _, uid := range uids {
		var members []string
		for _, field := range s.children {
			key := field.name
			if field.count {
				key = "count(" + key + ")"
			}
			if value := v.field(uid, field); value != "" {
				members = append(members, quote(cmp.Or(field.alias, key))+":"+value)
			}
		}
		if facet := facets[uid]; facet != "" {
			members = append(members, quote(cmp.Or(s.facetAlias, cmp.Or(s.alias, s.name)+"|"+s.facet))+":"+facet)
		}
		if len(members) > 0 {
			objects = append(objects, "{"+strings.Join(members, ",")+"}")
		}
	}
	return objects
}

// field returns the JSON of a node's field, or "" if it is left out.
func (v *view) field(uid uint64, s selection) string {
	if s.name == "uid" {
		if s.variable != "" {
			v.variables[s.variable] = append(v.variables[s.variable], uid)
		}
		return `"0x` + strconv.FormatUint(uid, 16) + `"`
	}
	if slices.Contains(v.hidden, s.name) {
		return ""
	}
	if s.factors != nil {
		return v.product(uid, s.factors)
	}
	p, _ := v.lists(s.name)
	items := v.items(s.name, uid)
	if v.fault == ShowsLaterWrites && p.Type == "uid" && !s.count && s.facet == "" && s.facetFilter == nil {
		_, lists := v.lists(s.name)
		items = lists.latest(uid)
	}
	if s.count {
		return strconv.Itoa(len(items))
	}
	var uids []uint64
	var values []string
	facets := map[uint64]string{}
	for _, it := range items {
		switch p.Type {
		case "uid":
			if s.facetFilter != nil && !s.facetFilter.admits(it.facets) {
				continue
			}
			uids = append(uids, it.uid)
			if facet := it.facets[s.facet]; facetType(facet) == "float" {
				facets[it.uid] = v.float(facet)
				v.bind(s.facetVariable, it.uid, facet)
			} else if facet != "" {
				facets[it.uid] = facet
			}
		case "float":
			values = append(values, v.float(it.value))
			v.bind(s.variable, uid, it.value)
		case "int", "bool":
			values = append(values, it.value)
		default:
			values = append(values, quote(it.value))
		}
	}
	if uids != nil {
		values = v.nodes(uids, s, facets)
	}
	if len(values) > 0 && (p.List || strings.HasPrefix(s.name, "~")) {
		return "[" + strings.Join(values, ",") + "]"
	}
	return strings.Join(values, "")
}

func quote(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r == '"' || r == '\\' }) {
		return `"` + text + `"`
	}
	quoted, _ := json.Marshal(text) // A string always encodes.
	return string(quoted)
}

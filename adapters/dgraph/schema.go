package dgraph

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// now asks for the current snapshot.
var now dgraphconn.Pin

type predicateSchema struct {
	Predicate     string
	Type          string
	List, Reverse bool
	Tokenizer     []string
}

// scalarTypes can hold a priority or a source. "default" is the type of a value that was loaded without a schema.
var scalarTypes = map[role][]string{
	priorityRole: {"float", "int", "bigfloat", "datetime", "string", "default"},
	sourceRole:   {"string", "int", "bool", "default"},
}

// checkSchema refuses the predicates on which Dgraph would give no edges or no values, and no error.
func (g *Graph) checkSchema(ctx context.Context) (map[string]predicateSchema, error) {
	names := slices.Compact(columns(g.rules.VertexWhere))
	for _, l := range g.links {
		if !l.isReverse() && !slices.Contains(names, l.predicate) {
			names = append(names, l.predicate)
		}
	}
	if g.key != "" && !slices.Contains(names, g.key) {
		names = append(names, g.key)
	}
	var reply struct{ Schema []predicateSchema }
	if err := g.queryInto(ctx, &reply, now, dgraphconn.SchemaQuery(names, "type list reverse index tokenizer"), nil); err != nil {
		return nil, err
	}
	schema := map[string]predicateSchema{}
	for _, p := range reply.Schema {
		schema[p.Predicate] = p
	}

	for _, l := range g.links {
		name, reverse := strings.CutPrefix(l.predicate, "~")
		switch p, known := schema[name]; {
		case l.isScalar() && !known:
			return nil, unknownPredicate(name, scalarTypes[l.role][0])
		case l.isScalar() && (p.List || !slices.Contains(scalarTypes[l.role], p.Type)):
			return nil, fmt.Errorf("%w: <%s> cannot be the `%s`; name a predicate that holds one %s",
				lca.ErrBadGraph, name, l.role, problem.Either(scalarTypes[l.role]))
		case l.isScalar():
		case !known:
			return nil, unknownPredicate(name, "[uid] @reverse")
		case p.Type != "uid":
			return nil, fmt.Errorf("%w: <%s> holds %s values, not edges; name a predicate of type [uid] or uid", lca.ErrBadGraph, name, p.Type)
		case reverse && !p.Reverse:
			kind := "uid"
			if p.List {
				kind = "[uid]"
			}
			otherwise := map[role]string{edgeRole: ", or if both directions are stored, set symmetric=true or inverse"}[l.role]
			return nil, fmt.Errorf("%w: <%s> has no @reverse; add the schema line `<%[2]s>: %s @reverse .`%s", lca.ErrBadGraph, name, kind, otherwise)
		}
	}
	for _, c := range g.rules.VertexWhere {
		switch p, known := schema[c.Column]; {
		case !known:
			return nil, unknownPredicate(c.Column, "string @index(exact)")
		case p.Type == "uid" && c.Value != "":
			return nil, fmt.Errorf("%w: <%s> holds edges, which `vertex-where` cannot compare with a value", lca.ErrBadGraph, c.Column)
		}
	}
	if g.key == "" {
		return schema, nil
	}
	return schema, checkKey(g.key, schema)
}

// checkIndexes refuses a `vertex-where` that lacks an index which this server needs, or whose index would miss a value.
func (g *Graph) checkIndexes(schema map[string]predicateSchema) error {
	for _, c := range g.rules.VertexWhere {
		p := schema[c.Column]
		kind := strings.Replace(p.Type, "default", "string", 1)
		lacks := len(p.Tokenizer) == 0 && g.version.major == 1
		misses := len(p.Tokenizer) > 0 && kind == "string" && !findsText(p.Tokenizer, c)
		if c.Value == "" || !lacks && !misses {
			continue
		}
		needed := cmp.Or(map[string]string{"string": "exact", "datetime": "hour"}[kind], kind)
		if p.List {
			kind = "[" + kind + "]"
		}
		return fmt.Errorf("%w: this Dgraph needs an index for `vertex-where`; add the schema line `<%s>: %s @index(%s) .`",
			lca.ErrBadGraph, c.Column, kind, strings.Join(append(p.Tokenizer, needed), ", "))
	}
	return nil
}

// findsText reports whether a string's indexes can decide a condition. One of words finds nothing,
// with no error, for a value that has none: fulltext drops "A" and "IT", and term drops "+".
func findsText(tokenizers []string, c ruleset.Condition) bool {
	switch {
	case slices.Contains(tokenizers, "exact"):
		return true
	case c.Orders():
		return false
	case slices.Contains(tokenizers, "hash"):
		return true
	}
	hasWord := strings.ContainsFunc(c.Value, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) })
	return hasWord && slices.Contains(tokenizers, "term") && !slices.Contains(tokenizers, "fulltext")
}

func checkKey(key string, schema map[string]predicateSchema) error {
	p, known := schema[key]
	tokenizers := map[string][]string{"string": {"exact", "hash"}, "default": {"exact", "hash"}, "int": {"int"}}[p.Type]
	switch {
	case !known:
		return unknownPredicate(key, "string @index(exact)")
	case p.List || tokenizers == nil:
		return fmt.Errorf("%w: <%s> cannot be the key; name a predicate that holds one string or int", lca.ErrBadGraph, key)
	case !slices.ContainsFunc(p.Tokenizer, func(t string) bool { return slices.Contains(tokenizers, t) }):
		return fmt.Errorf("%w: the key <%s> has no index for equality; add the schema line `<%[2]s>: %s @index(%s) .`",
			lca.ErrBadGraph, key, strings.Replace(p.Type, "default", "string", 1), strings.Join(append(p.Tokenizer, tokenizers[0]), ", "))
	}
	return nil
}

func unknownPredicate(name, definition string) error {
	return fmt.Errorf("%w: Dgraph has no predicate <%s>, or hides it from this user; check the name, or add the schema line `<%[2]s>: %s .`",
		lca.ErrBadGraph, name, definition)
}

// checkAccess returns the current snapshot, and finds the links that access control removes from
// queries without a word. A count is there even when it is zero, unless it was removed.
func (g *Graph) checkAccess(ctx context.Context) (dgraphconn.Pin, error) {
	// Counting for a uid that is never leased reads no list.
	text := "{ q(func: uid(0x7fffffffffffffff)) { uid" + g.counts() + " } }"
	data, current, err := g.client.Query(ctx, now, g.reads, text, nil)
	if err != nil {
		return now, err
	}
	var reply struct{ Q []map[string]json.RawMessage }
	if err := json.Unmarshal(data, &reply); err != nil || len(reply.Q) != 1 {
		return now, malformed("no row for a uid")
	}
	for _, l := range g.links {
		if reply.Q[0][l.alias] == nil {
			return now, fmt.Errorf("%w: Dgraph hides <%s> from this user; grant read access to it (a ~ form needs a rule of its own)",
				lca.ErrDenied, l.predicate)
		}
	}
	return current, nil
}

// counts returns the selection that counts each link.
func (s *shape) counts() (selection string) {
	for _, l := range s.links {
		selection += " " + l.alias + ": count(<" + l.predicate + ">)"
	}
	return selection
}

// checkTypes refuses a type that is neither declared nor used, which Dgraph takes for an empty one.
func (g *Graph) checkTypes(ctx context.Context) error {
	for i, name := range g.types {
		var reply struct{ Types []json.RawMessage }
		if dgraphconn.PlainName.MatchString(name) {
			if err := g.queryInto(ctx, &reply, now, "schema(type: "+name+") { }", nil); err != nil {
				return err
			}
		}
		if len(reply.Types) > 0 {
			continue
		}
		first, err := g.scanRoots(ctx, now, g.typeTests[i:i+1], "", 0, 1)
		if err == nil && len(first) == 0 && g.reads.WithoutZero {
			first, err = g.scanRoots(ctx, g.pin, g.typeTests[i:i+1], "", 0, 1) // The pin may be ahead of this Alpha, or show more.
		}
		if err != nil {
			return err
		}
		if len(first) == 0 {
			return fmt.Errorf("%w: Dgraph has no type %q; check the name, and that the nodes have it as their dgraph.type", lca.ErrBadGraph, name)
		}
	}
	return nil
}

// queryInto decodes the reply to a query that is not on the critical path.
func (g *Graph) queryInto(ctx context.Context, reply any, at dgraphconn.Pin, text string, vars map[string]string) error {
	data, err := g.query(ctx, at, text, vars)
	if err != nil {
		return err
	}
	return decodeInto(reply, data)
}

func decodeInto(reply any, data []byte) error {
	if err := json.Unmarshal(data, reply); err != nil {
		return malformed(err.Error())
	}
	return nil
}

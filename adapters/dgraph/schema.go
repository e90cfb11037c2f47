package dgraph

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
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

// priorityTypes can hold a number. "default" is the type of a value that was loaded without a schema.
var priorityTypes = []string{"int", "float", "bigfloat", "string", "default"}

// checkSchema refuses the predicates on which Dgraph would give no edges or no priorities, and no
// error. It returns the schema of the key.
func (g *Graph) checkSchema(ctx context.Context) (key predicateSchema, err error) {
	var names []string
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
		return key, err
	}
	schema := map[string]predicateSchema{}
	for _, p := range reply.Schema {
		schema[p.Predicate] = p
	}

	for _, l := range g.links {
		name, reverse := strings.CutPrefix(l.predicate, "~")
		switch p, known := schema[name]; {
		case l.scalar && !known:
			return key, unknownPredicate(name, "float")
		case l.scalar && (p.List || !slices.Contains(priorityTypes, p.Type)):
			return key, fmt.Errorf("%w: <%s> cannot be the `priority`; name a predicate that holds one int or float, or one number as a string",
				lca.ErrBadGraph, name)
		case l.scalar:
		case !known:
			return key, unknownPredicate(name, "[uid] @reverse")
		case p.Type != "uid":
			return key, fmt.Errorf("%w: <%s> holds %s values, not edges; name a predicate of type [uid] or uid", lca.ErrBadGraph, name, p.Type)
		case reverse && !p.Reverse:
			kind := "uid"
			if p.List {
				kind = "[uid]"
			}
			return key, fmt.Errorf("%w: <%s> has no @reverse; add the schema line `<%[2]s>: %s @reverse .`, or if both directions are stored, set symmetric=true or inverse",
				lca.ErrBadGraph, name, kind)
		}
	}
	if g.key == "" {
		return key, nil
	}
	return schema[g.key], checkKey(g.key, schema)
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

// checkType refuses a type that is neither declared nor used, which Dgraph takes for an empty one.
func (g *Graph) checkType(ctx context.Context) error {
	if g.nodeType == "" {
		return nil
	}
	if dgraphconn.PlainName.MatchString(g.nodeType) {
		var reply struct{ Types []json.RawMessage }
		if err := g.queryInto(ctx, &reply, now, "schema(type: "+g.nodeType+") { }", nil); err != nil || len(reply.Types) > 0 {
			return err
		}
	}
	first, err := g.scan(ctx, now, 0, 1)
	if err == nil && len(first) == 0 && g.reads.WithoutZero {
		first, err = g.scan(ctx, g.pin, 0, 1) // The pin may be ahead of this Alpha, or show more.
	}
	if err == nil && len(first) == 0 {
		return fmt.Errorf("%w: Dgraph has no type %q; check the name, and that the nodes have it as their dgraph.type", lca.ErrBadGraph, g.nodeType)
	}
	return err
}

// queryInto decodes the reply to a query that is not on the critical path.
func (g *Graph) queryInto(ctx context.Context, reply any, at dgraphconn.Pin, text string, vars map[string]string) error {
	data, err := g.query(ctx, at, text, vars)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, reply); err != nil {
		return malformed(err.Error())
	}
	return nil
}

package recordstore

import (
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/internal/app/records"
	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/lca"
)

// searchNodes bounds the nodes that a search reads for one predicate.
const searchNodes = 10_000

type dgraphStore struct {
	dgraphconn.Writer
	conn *dgraphconn.Cluster
	url  dgraphconn.URL
	// columns are the shown predicates, and trigrams those of them and of the key that have such an index.
	columns, trigrams []string
}

func openDgraph(ctx context.Context, url string, columns []string) (Store, error) {
	u, err := dgraphconn.ParseURL(url)
	if err != nil {
		return nil, err
	}
	s := &dgraphStore{url: u, columns: columns}
	if s.conn, err = u.Dial(); err != nil {
		return nil, err
	}
	s.Client = dgraphconn.NewClient(s.conn, u.Credentials)
	if err := s.readSchema(ctx); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *dgraphStore) Close() { _ = s.conn.Close() } // Each write has been committed.

// searched returns the shown predicates, and then the key if there is one.
func (s *dgraphStore) searched() []string {
	if s.url.Key == "" {
		return s.columns
	}
	return append(slices.Clone(s.columns), s.url.Key)
}

func (s *dgraphStore) readSchema(ctx context.Context) error {
	type entry struct {
		Predicate, Type string
		Tokenizer       []string
	}
	var reply struct{ Schema []entry }
	data, _, err := s.Query(ctx, dgraphconn.Pin{}, dgraphconn.Reads{}, "schema { type tokenizer }", nil)
	if err == nil {
		err = json.Unmarshal(data, &reply)
	}
	if err != nil {
		return err
	}
	for _, name := range s.searched() {
		i := slices.IndexFunc(reply.Schema, func(e entry) bool { return e.Predicate == name })
		if dgraphconn.NameProblem(name) != "" || i < 0 || reply.Schema[i].Type == "uid" || reply.Schema[i].Type == "password" {
			return fmt.Errorf("%w: Dgraph has no predicate %.80q with values to show; check `show` and `key`", lca.ErrInvalidOptions, name)
		}
		if slices.Contains(reply.Schema[i].Tokenizer, "trigram") {
			s.trigrams = append(s.trigrams, name)
		}
	}
	return nil
}

// node is a vertex with its shown values.
type node struct {
	uid, label string
	values     []string
}

// nodes returns those that a root function finds. Each of vars is a variable, named $v0, $v1 and so on.
func (s *dgraphStore) nodes(ctx context.Context, root string, vars ...string) (nodes []node, err error) {
	query, names, named := "{ q(func: "+root+") { uid", []string(nil), map[string]string{}
	for i, name := range s.searched() {
		query += fmt.Sprintf(" c%d: <%s>", i, name)
	}
	for i, value := range vars {
		names, named[fmt.Sprint("$v", i)] = append(names, fmt.Sprintf("$v%d: string", i)), value
	}
	if len(vars) > 0 {
		query = "query q(" + strings.Join(names, ", ") + ") " + query
	}
	var reply struct{ Q []map[string]json.RawMessage }
	data, _, err := s.Query(ctx, dgraphconn.Pin{}, dgraphconn.Reads{}, query+" } }", named)
	if err == nil {
		err = json.Unmarshal(data, &reply)
	}
	for _, fields := range reply.Q {
		text := func(field string) (value string) {
			if json.Unmarshal(fields[field], &value) != nil {
				return string(fields[field])
			}
			return value
		}
		n := node{uid: text("uid"), label: text("uid")}
		for i := range s.columns {
			n.values = append(n.values, text(fmt.Sprint("c", i)))
		}
		if s.url.Key != "" {
			n.label = text(fmt.Sprint("c", len(s.columns)))
		}
		if n.label != "" {
			nodes = append(nodes, n)
		}
	}
	return nodes, err
}

// labelled returns the nodes of labels that the graph has given.
func (s *dgraphStore) labelled(ctx context.Context, labels []string) ([]node, error) {
	if s.url.Key == "" {
		return s.nodes(ctx, "uid($v0)", "["+strings.Join(labels, ",")+"]")
	}
	names := make([]string, len(labels))
	for i := range names {
		names[i] = fmt.Sprint("$v", i)
	}
	return s.nodes(ctx, fmt.Sprintf("eq(<%s>, [%s])", s.url.Key, strings.Join(names, ", ")), labels...)
}

func (s *dgraphStore) Read(ctx context.Context, labels []string) (map[string][]string, error) {
	nodes, err := s.labelled(ctx, labels)
	found := map[string][]string{}
	for _, n := range nodes {
		found[n.label] = n.values
	}
	return found, err
}

// Find uses the trigram indexes. If a predicate has none, or the words are too short, it also reads the first nodes.
func (s *dgraphStore) Find(ctx context.Context, words []string, limit int) ([]string, string, error) {
	var roots []string
	longest := slices.MaxFunc(words, func(a, b string) int { return len(a) - len(b) })
	for _, name := range s.trigrams {
		if len([]rune(longest)) >= 3 { // A word is only letters and digits.
			roots = append(roots, fmt.Sprintf("regexp(<%s>, /%s/i)", name, regexp.QuoteMeta(longest)))
		}
	}
	if len(roots) < len(s.searched()) {
		roots = append(roots, fmt.Sprintf("has(<%s>)", s.columns[0]))
	}
	table, seen := new(records.Table), map[string]bool{}
	for _, root := range roots {
		nodes, err := s.nodes(ctx, fmt.Sprintf("%s, first: %d", root, searchNodes))
		if err != nil {
			return nil, "", err
		}
		for _, n := range nodes {
			if !seen[n.label] {
				table.Add(n.label, n.values...)
			}
			seen[n.label] = true
		}
		if len(nodes) == searchNodes {
			table.Note = fmt.Sprintf("Only the first %s nodes were searched. A trigram index reaches the others.", render.Count(searchNodes))
		}
	}
	return table.Find(ctx, words, limit)
}

func (s *dgraphStore) Decide(ctx context.Context, pair [2]string, decision lca.Decision) error {
	nodes, err := s.labelled(ctx, pair[:])
	if err != nil {
		return err
	}
	if len(nodes) != 2 {
		return fmt.Errorf("%w: %q and %q are no longer two nodes", lca.ErrUnknownVertex, pair[0], pair[1])
	}
	var remove, set dgraphpb.Mutation
	for word, predicate := range map[lca.Decision]string{lca.Same: s.url.Scores.Same, lca.Different: s.url.Scores.Different} {
		edge := func(from, to node) string { return fmt.Sprintf("<%s> <%s> <%s> .\n", from.uid, predicate, to.uid) }
		if word == decision {
			set.SetNquads = []byte(edge(nodes[0], nodes[1]))
		} else {
			remove.DelNquads = append(remove.DelNquads, edge(nodes[0], nodes[1])+edge(nodes[1], nodes[0])...)
		}
	}
	mutations := []*dgraphpb.Mutation{&remove, &set}
	if decision == "" {
		mutations = mutations[:1]
	}
	return s.Transact(ctx, "{ q(func: uid("+nodes[0].uid+")) { uid } }", func([]byte) ([]*dgraphpb.Mutation, error) { return mutations, nil })
}

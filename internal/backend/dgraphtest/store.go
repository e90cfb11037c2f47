package dgraphtest

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
)

const typePredicate = "dgraph.type"

// A predicate has a schema, which is not versioned, and lists, which are.
type predicate struct {
	Name      string   `json:"predicate"`
	Type      string   `json:"type"`
	Index     bool     `json:"index,omitempty"`
	Tokenizer []string `json:"tokenizer,omitempty"`
	Reverse   bool     `json:"reverse,omitempty"`
	Count     bool     `json:"count,omitempty"`
	List      bool     `json:"list,omitempty"`
	Upsert    bool     `json:"upsert,omitempty"`

	forward, backward lists
}

// lists holds the versions of each node's list, oldest first.
type lists map[uint64][]version

type version struct {
	ts    uint64
	items []item // ascending
}

// An item is a value, or a uid with the JSON of its edge's facets.
type item struct {
	uid    uint64
	value  string
	facets map[string]string
}

func (l lists) latest(uid uint64) []item {
	if versions := l[uid]; len(versions) > 0 {
		return versions[len(versions)-1].items
	}
	return nil
}

// write adds an item to a list, or removes it, in the version at ts.
func (l lists) write(ts, uid uint64, it item, add bool) {
	if n := len(l[uid]); n == 0 || l[uid][n-1].ts != ts {
		l[uid] = append(l[uid], version{ts, slices.Clone(l.latest(uid))})
	}
	v := &l[uid][len(l[uid])-1]
	i, found := slices.BinarySearchFunc(v.items, it, func(a, b item) int {
		return cmp.Or(cmp.Compare(a.uid, b.uid), cmp.Compare(a.value, b.value))
	})
	if found {
		v.items = slices.Delete(v.items, i, i+1)
	}
	if add {
		v.items = slices.Insert(v.items, i, it)
	}
}

func (p *predicate) write(ts, uid uint64, it item, add bool) {
	if add && !p.List {
		p.clear(ts, uid)
	}
	p.forward.write(ts, uid, it, add)
	if p.Reverse {
		p.backward.write(ts, it.uid, item{uid: uid, facets: it.facets}, add)
	}
}

func (p *predicate) clear(ts, uid uint64) {
	for _, old := range slices.Clone(p.forward.latest(uid)) {
		p.write(ts, uid, old, false)
	}
}

type store struct {
	predicates map[string]*predicate
	types      map[string][]string
	// clock is the last timestamp given out, and readOnly the last that readers may share.
	clock, readOnly, rolledUp uint64
	lastUID                   uint64
	// open holds the mutations of each open transaction, by its timestamp.
	open map[uint64][]*dgraphpb.Mutation
}

func newStore() *store {
	s := &store{predicates: map[string]*predicate{}, types: map[string][]string{}, clock: 1, open: map[uint64][]*dgraphpb.Mutation{}}
	s.define(predicate{Name: typePredicate, Type: "string", Index: true, Tokenizer: []string{"exact"}, List: true})
	return s
}

func (s *store) timestamp(readOnly bool) uint64 {
	if !readOnly || s.readOnly != s.clock {
		s.clock++
	}
	if readOnly {
		s.readOnly = s.clock
	}
	return s.clock
}

// define keeps a predicate's data. A new reverse exists only from now on.
func (s *store) define(p predicate) *predicate {
	p.forward, p.backward = lists{}, lists{}
	old := s.predicates[p.Name]
	if old != nil {
		p.forward = old.forward
	}
	if old != nil && old.Reverse && p.Reverse {
		p.backward = old.backward
	} else if p.Reverse {
		for uid := range p.forward {
			for _, it := range p.forward.latest(uid) {
				p.backward.write(s.clock, it.uid, item{uid: uid, facets: it.facets}, true)
			}
		}
	}
	s.predicates[p.Name] = &p
	return &p
}

var (
	typePattern      = regexp.MustCompile(`type (\S+) \{([^}]*)\}`)
	fieldPattern     = regexp.MustCompile(`(?m)^\s*<?([^\s<>]+?)>?(?::|\s*$)`)
	predicatePattern = regexp.MustCompile(`^<?([^\s<>]+)>?: (\[?)(\w+)\]? (.*)\.$`)
	indexPattern     = regexp.MustCompile(`@index\((.*?)\)`)
)

// alter takes one predicate to a line.
func (s *store) alter(op *dgraphpb.Operation) error {
	if op.GetDropAll() {
		fresh := newStore()
		s.predicates, s.types = fresh.predicates, fresh.types
	}
	s.timestamp(false)
	delete(s.predicates, op.GetDropAttr())
	for _, declaration := range typePattern.FindAllStringSubmatch(op.GetSchema(), -1) {
		fields := []string{typePredicate}
		for _, field := range fieldPattern.FindAllStringSubmatch(declaration[2], -1) {
			fields = append(fields, field[1])
		}
		s.types[declaration[1]] = fields
	}
	for line := range strings.Lines(typePattern.ReplaceAllString(op.GetSchema(), "")) {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		m := predicatePattern.FindStringSubmatch(line)
		if m == nil {
			return refusal("the double cannot read the schema line %q", line)
		}
		p := predicate{
			Name: m[1], List: m[2] != "", Type: m[3],
			Reverse: strings.Contains(m[4], "@reverse"), Count: strings.Contains(m[4], "@count"), Upsert: strings.Contains(m[4], "@upsert"),
		}
		if index := indexPattern.FindStringSubmatch(m[4]); index != nil {
			p.Index, p.Tokenizer = true, strings.Split(index[1], ", ")
		}
		s.define(p)
	}
	return nil
}

// mutate takes one N-Quad to a line.
func (s *store) mutate(mutations []*dgraphpb.Mutation) (*dgraphpb.Response, error) {
	txn := &dgraphpb.TxnContext{StartTs: s.timestamp(false), CommitTs: s.timestamp(false)}
	response := &dgraphpb.Response{Txn: txn, Uids: map[string]string{}}
	for _, m := range mutations {
		if len(m.GetSetJson())+len(m.GetDeleteJson()) > 0 {
			return nil, refusal("the double takes only N-Quads")
		}
		for i, quads := range [][]byte{m.GetDelNquads(), m.GetSetNquads()} {
			for line := range strings.Lines(string(quads)) {
				if err := s.apply(strings.TrimSpace(line), i == 1, response.Uids); err != nil {
					return nil, refusal("the double cannot read the N-Quad %q: %v", line, err)
				}
			}
		}
	}
	return response, nil
}

func (s *store) apply(quad string, add bool, blanks map[string]string) error {
	if quad == "" {
		return nil
	}
	parts := strings.SplitN(strings.TrimSuffix(quad, " ."), " ", 3)
	if len(parts) != 3 {
		return errors.New("too few terms")
	}
	subject, err := s.node(parts[0], blanks)
	if err != nil {
		return err
	}
	name, object := strings.Trim(parts[1], "<>"), parts[2]
	if object == "*" {
		s.deleteAll(subject, name)
		return nil
	}
	var it item
	implied := predicate{Name: name, Type: "default"}
	if strings.HasPrefix(object, `"`) {
		it.value, err = strconv.Unquote(object)
	} else {
		node, facets, _ := strings.Cut(object, " ")
		it.facets = parseFacets(facets)
		it.uid, err = s.node(node, blanks)
		implied.Type, implied.List = "uid", true
	}
	if err != nil {
		return err
	}
	p := s.predicates[name]
	if p == nil {
		p = s.define(implied)
	}
	p.write(s.clock, subject, it, add)
	return nil
}

var facetPattern = regexp.MustCompile(`([^\s(,=]+)=("(?:[^"\\]|\\.)*"|[^\s,)]+)`)

// parseFacets reads (name=value, …), and returns each value as it was written.
func parseFacets(text string) map[string]string {
	if text == "" {
		return nil
	}
	facets := map[string]string{}
	for _, m := range facetPattern.FindAllStringSubmatch(text, -1) {
		facets[m[1]] = m[2]
	}
	return facets
}

// deleteAll empties one predicate of a node or, for "*", those of its types.
func (s *store) deleteAll(uid uint64, name string) {
	names := []string{name}
	if name == "*" {
		for _, it := range s.predicates[typePredicate].forward.latest(uid) {
			names = append(names, s.types[it.value]...)
		}
	}
	for _, name := range names {
		if p := s.predicates[name]; p != nil {
			p.clear(s.clock, uid)
		}
	}
}

func (s *store) node(term string, blanks map[string]string) (uint64, error) {
	if name, blank := strings.CutPrefix(term, "_:"); blank {
		if blanks[name] == "" {
			blanks[name] = fmt.Sprintf("%#x", s.lastUID+1)
		}
		term = blanks[name]
	}
	uid, err := strconv.ParseUint(strings.Trim(term, "<>"), 0, 64)
	s.lastUID = max(s.lastUID, uid)
	return uid, err
}

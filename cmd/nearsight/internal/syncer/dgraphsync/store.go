package dgraphsync

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// layout names the predicates that hold the answers, by their type. Those that a problem does not
// use are empty. A matching has both a flag and a link, so that a vertex without a partner can be
// told from one that is not stored.
type layout struct{ flag, number, link string }

const (
	matchedSuffix = recordSuffix + "_matched"
	partnerSuffix = recordSuffix + "_partner"
)

// layoutOf returns the zero layout for a problem that cannot be stored.
func layoutOf(name string, problem lca.Problem) layout {
	return map[lca.Problem]layout{
		lca.MIS:     {flag: name},
		lca.Color:   {number: name},
		lca.Cluster: {link: name},
		lca.Match:   {flag: name + matchedSuffix, link: name},
		lca.Cover:   {flag: name, link: name + partnerSuffix},
	}[problem]
}

// column is a predicate of a layout. Its type is also its alias in a query, after an underscore.
type column struct{ name, kind, index string }

func (l layout) columns() []column {
	all := []column{{l.flag, "bool", "@index(bool)"}, {l.number, "int", "@index(int)"}, {l.link, "uid", "@reverse"}}
	return slices.DeleteFunc(all, func(c column) bool { return c.name == "" })
}

const (
	// defaultBatch is the most vertices that one transaction changes.
	defaultBatch = 5000
	readBatch    = 10_000
	// listPage is large because old servers scan to the end of a predicate for each page.
	listPage = 250_000
)

// store is a [syncer.Store] whose labels are uids in hexadecimal. It holds writes back until they
// exceed a batch, so a small run is one transaction.
type store struct {
	layout
	turn       *turn
	kind       problem.Kind
	definition syncer.Definition
	batch      int
	// empty says that the predicates were made by this run, so that there is nothing to read.
	empty   bool
	pending []syncer.Change
	// compared, unless nil, collects the nodes that are read, and makes all writes wait.
	compared map[lca.Vertex]bool
}

type node struct {
	UID    string
	Flag   *bool                 `json:"_bool"`
	Number *int                  `json:"_int"`
	Link   *struct{ UID string } `json:"_uid"`
}

func (s *store) Read(ctx context.Context, labels []string) ([]*answer.Labelled, error) {
	values := make([]*answer.Labelled, len(labels))
	if s.empty {
		return values, nil
	}
	var selection string
	for _, c := range s.columns() {
		if selection += " _" + c.kind + ": <" + c.name + ">"; c.kind == "uid" {
			selection += " { uid }"
		}
	}
	uids := slices.DeleteFunc(slices.Clone(labels), func(uid string) bool { return uid == "0x0" || uid != dgraphconn.FormatUID(label.ID(uid)) })
	found := make(map[string]*answer.Labelled, len(uids))
	for chunk := range slices.Chunk(uids, readBatch) {
		var reply struct{ Q []node }
		vars := map[string]string{"$u": "[" + strings.Join(chunk, ",") + "]"}
		if err := s.turn.query(ctx, "query q($u: string) { q(func: uid($u)) { uid"+selection+" } }", vars, &reply); err != nil {
			return nil, err
		}
		for _, n := range reply.Q {
			if found[n.UID] = s.valueOf(n); s.compared != nil {
				s.compared[label.ID(n.UID)] = true
			}
		}
	}
	for i, label := range labels {
		values[i] = found[label]
	}
	return values, nil
}

func (s *store) valueOf(n node) *answer.Labelled {
	if n.Flag == nil && n.Number == nil && n.Link == nil {
		return nil
	}
	v := &answer.Labelled{Kind: s.kind}
	if n.Link != nil {
		v.Labels = []string{n.Link.UID}
	}
	switch {
	case s.kind == problem.MemberAnswer:
		v.Member = *n.Flag
	case s.kind == problem.ColorAnswer:
		v.Color = *n.Number
	case s.kind == problem.PartnerAnswer && (n.Flag == nil || *n.Flag != (n.Link != nil)):
		v.Color = -1 // Someone else has changed one of the two. This equals no answer, so both get written.
	}
	return v
}

// Members implements [syncer.ClusterStore].
func (s *store) Members(ctx context.Context, representatives []string) (map[string][]string, error) {
	members := map[string][]string{}
	for chunk := range slices.Chunk(representatives, readBatch) {
		var reply struct {
			Q []struct {
				UID string
				M   []struct{ UID string }
			}
		}
		vars := map[string]string{"$u": "[" + strings.Join(chunk, ",") + "]"}
		if err := s.turn.query(ctx, "query q($u: string) { q(func: uid($u)) { uid m: <~"+s.link+"> { uid } } }", vars, &reply); err != nil {
			return nil, err
		}
		for _, n := range reply.Q {
			for _, member := range n.M {
				members[n.UID] = append(members[n.UID], member.UID)
			}
		}
	}
	return members, nil
}

func (s *store) Labels(ctx context.Context, visit func(label string)) error {
	if s.empty {
		return nil
	}
	var all []lca.Vertex
	for _, c := range s.columns() {
		for after, more := "0x0", true; more; {
			var reply struct{ Q []struct{ UID string } }
			if err := s.turn.query(ctx, fmt.Sprintf("{ q(func: has(<%s>), first: %d, after: %s) { uid } }", c.name, listPage, after), nil, &reply); err != nil {
				return err
			}
			for _, n := range reply.Q {
				all, after = append(all, label.ID(n.UID)), dgraphconn.FormatUID(label.ID(n.UID))
			}
			more = len(reply.Q) == listPage
		}
	}
	for _, v := range dgraphconn.Distinct(all) {
		visit(dgraphconn.FormatUID(v))
	}
	return nil
}

func (s *store) Write(ctx context.Context, changes []syncer.Change) error {
	for s.pending = append(s.pending, changes...); len(s.pending) > s.batch && s.compared == nil; s.pending = s.pending[s.batch:] {
		if err := s.turn.take(ctx); err != nil {
			return err
		}
		err := s.turn.commit(ctx, s.quads(s.pending[:s.batch]), func(r *record) { r.Definition, r.State = s.definition, partial })
		if err != nil {
			return err
		}
	}
	return nil
}

// finish writes what was held back, marks the solution complete, and gives up the turn.
// A run that has not taken the turn, and has nothing to write, leaves the record alone.
func (s *store) finish(ctx context.Context, pin dgraphconn.Pin, started time.Time) error {
	if s.turn.run == "" && len(s.pending) == 0 {
		return nil
	}
	if err := s.turn.take(ctx); err != nil {
		return err
	}
	if err := s.Write(ctx, nil); err != nil {
		return err
	}
	return s.turn.commit(ctx, s.quads(s.pending), func(r *record) {
		r.Definition, r.State, r.Run = s.definition, complete, ""
		r.stamp(pin, started)
	})
}

func (s *store) quads(changes []syncer.Change) (q quads) {
	for _, c := range changes {
		if c.Old != nil && len(c.Old.Labels) > 0 && (c.New == nil || !slices.Equal(c.Old.Labels, c.New.Labels)) {
			q.remove = fmt.Appendf(q.remove, "<%s> <%s> <%s> .\n", c.Label, s.link, c.Old.Labels[0])
		}
		switch scalar := s.flag + s.number; {
		case scalar == "":
		case c.New == nil:
			q.remove = fmt.Appendf(q.remove, "<%s> <%s> * .\n", c.Label, scalar)
		case s.number != "":
			q.set = fmt.Appendf(q.set, "<%s> <%s> \"%d\" .\n", c.Label, scalar, c.New.Color)
		default:
			q.set = fmt.Appendf(q.set, "<%s> <%s> \"%t\" .\n", c.Label, scalar, c.New.Member || len(c.New.Labels) > 0)
		}
		if c.New != nil && len(c.New.Labels) > 0 {
			q.set = fmt.Appendf(q.set, "<%s> <%s> <%s> .\n", c.Label, s.link, c.New.Labels[0])
		}
	}
	return q
}

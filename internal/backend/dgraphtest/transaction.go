package dgraphtest

import (
	"maps"
	"slices"

	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
)

// write commits a request's mutations, unless it names a transaction and leaves that open. The
// double detects no conflicts.
func (s *store) write(request *dgraphpb.Request) (*dgraphpb.Response, error) {
	ts := request.GetStartTs()
	if ts == 0 {
		return s.mutate(request.GetMutations())
	}
	if s.open[ts] = append(s.open[ts], request.GetMutations()...); request.GetCommitNow() {
		return s.end(&dgraphpb.TxnContext{StartTs: ts})
	}
	return &dgraphpb.Response{Txn: &dgraphpb.TxnContext{StartTs: ts}}, nil
}

// end commits or discards a transaction.
func (s *store) end(txn *dgraphpb.TxnContext) (*dgraphpb.Response, error) {
	mutations := s.open[txn.GetStartTs()]
	delete(s.open, txn.GetStartTs())
	if txn.GetAborted() || len(mutations) == 0 {
		return &dgraphpb.Response{Txn: txn}, nil
	}
	s.clock-- // Of the two timestamps that mutate takes, the transaction has had the first.
	return s.mutate(mutations)
}

// withWrites returns the store as a plain read at ts sees it, with the writes of that transaction.
func (s *store) withWrites(ts uint64) (*store, error) {
	if len(s.open[ts]) == 0 {
		return s, nil
	}
	upTo := func(all lists) lists {
		all = maps.Clone(all)
		for uid, versions := range all {
			all[uid] = slices.DeleteFunc(slices.Clone(versions), func(v version) bool { return v.ts >= ts })
		}
		return all
	}
	// The two timestamps that mutate takes end at ts.
	own := &store{predicates: map[string]*predicate{}, types: s.types, clock: ts - 2, lastUID: s.lastUID}
	for name, p := range s.predicates {
		copied := *p
		copied.forward, copied.backward = upTo(p.forward), upTo(p.backward)
		own.predicates[name] = &copied
	}
	_, err := own.mutate(s.open[ts])
	return own, err
}

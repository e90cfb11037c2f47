package dgraphconn

import (
	"context"
	"slices"
	"time"

	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
)

// Writer is a [Client] that can also write. Only sync and a review make one.
type Writer struct{ *Client }

// Alter changes the schema.
func (w Writer) Alter(ctx context.Context, operation *dgraphpb.Operation) error {
	return w.call(ctx, dgraphpb.AlterMethod, operation, &dgraphpb.Payload{})
}

// Transact runs a query in a new transaction, applies in order the mutations that decide returns for
// its JSON, and commits. A conflict is an [lca.ErrUnavailable]. After a failure on the way to or from
// the server, the transaction may have committed.
func (w Writer) Transact(ctx context.Context, query string, decide func(reply []byte) ([]*dgraphpb.Mutation, error)) error {
	var read dgraphpb.Response
	if err := w.call(ctx, dgraphpb.QueryMethod, &dgraphpb.Request{Query: query}, &read); err != nil {
		return err
	}
	mutations, err := decide(read.GetJson())
	if err != nil || len(mutations) == 0 {
		return err
	}
	txn := &dgraphpb.TxnContext{StartTs: read.GetTxn().GetStartTs(), Hash: read.GetTxn().GetHash()}
	for _, m := range mutations { // Old servers take one in a request.
		var written dgraphpb.Response
		request := &dgraphpb.Request{StartTs: txn.GetStartTs(), Hash: txn.GetHash(), Mutations: []*dgraphpb.Mutation{m}}
		if err := w.call(ctx, dgraphpb.QueryMethod, request, &written); err != nil {
			w.abort(ctx, txn)
			return err
		}
		txn.Keys = append(txn.Keys, written.GetTxn().GetKeys()...)
		txn.Preds = append(txn.Preds, written.GetTxn().GetPreds()...)
	}
	txn.Preds = slices.Compact(slices.Sorted(slices.Values(txn.GetPreds())))
	return w.call(ctx, dgraphpb.CommitOrAbortMethod, txn, &dgraphpb.TxnContext{})
}

// abort ends a transaction even if the context has. If it fails, the server does so some minutes later.
func (w Writer) abort(ctx context.Context, txn *dgraphpb.TxnContext) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	txn.Aborted = true
	_ = w.call(ctx, dgraphpb.CommitOrAbortMethod, txn, &dgraphpb.TxnContext{})
}

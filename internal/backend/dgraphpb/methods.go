// Package dgraphpb holds the messages of Dgraph's client protocol, and the names of its methods.
package dgraphpb

// The methods, all unary, with their argument and result.
const (
	QueryMethod         = "/api.Dgraph/Query"         // Request, Response
	RunDQLMethod        = "/api.Dgraph/RunDQL"        // RunDQLRequest, Response; since v25
	LoginMethod         = "/api.Dgraph/Login"         // LoginRequest, Response
	AlterMethod         = "/api.Dgraph/Alter"         // Operation, Payload
	CommitOrAbortMethod = "/api.Dgraph/CommitOrAbort" // TxnContext, TxnContext
	CheckVersionMethod  = "/api.Dgraph/CheckVersion"  // Check, Version
)

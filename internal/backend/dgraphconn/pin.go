package dgraphconn

import (
	"fmt"
	"regexp"
	"strconv"

	"github.com/nearsight/nearsight/lca"
)

// Pin names a snapshot. The zero Pin asks the server for the current one.
type Pin struct {
	StartTs uint64
	// Hash comes with the timestamp under access control, and must go back with it.
	Hash string
}

// String returns the snapshot token: the timestamp in decimal, then ":" and the hash if there is one.
func (p Pin) String() string {
	token := strconv.FormatUint(p.StartTs, 10)
	if p.Hash != "" {
		token += ":" + p.Hash
	}
	return token
}

var tokenPattern = regexp.MustCompile(`^([1-9][0-9]*)(?::([!-~]+))?$`)

// ParsePin is the inverse of [Pin.String].
func ParsePin(token string) (Pin, error) {
	if match := tokenPattern.FindStringSubmatch(token); match != nil {
		if ts, err := strconv.ParseUint(match[1], 10, 64); err == nil {
			return Pin{StartTs: ts, Hash: match[2]}, nil
		}
	}
	return Pin{}, fmt.Errorf("%w: %.80q is not a Dgraph snapshot token; give a start_ts, or start_ts:hash under access control",
		lca.ErrInvalidOptions, token)
}

// Variant says how a graph differs from an open one, from which it is derived without a request:
//
//	hidden.In(graph)(Variant{…})
type Variant struct {
	// Snapshot, unless it is empty, is another token, which must have come from the cluster. The first
	// read there checks the schema and access rights again. Uncommitted is as in dgraph.Options.
	Snapshot    string
	Uncommitted bool
	// ByUID labels the vertices by their uids, even if the graph has a key.
	ByUID bool
	// AllowChanged makes the guard pass a list that differs from the present one, and so may have been compacted.
	AllowChanged bool
}

package dgraphconn

import (
	"regexp"

	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
)

// Route says where a [Cluster] may send a request. The zero Route is once, to any Alpha.
type Route struct {
	// Repeatable says that the request changes nothing, so that a second Alpha may get it too.
	Repeatable bool
	// InTransaction says that the request makes or needs uncommitted writes. Nothing makes a replica
	// wait for those, so all such requests go to one Alpha for as long as it is up.
	InTransaction bool
}

// Encoded is a gRPC message that is still in protobuf's wire format.
type Encoded interface{ Encoded() []byte }

// mutationWord matches every DQL text that writes, and some that do not. Only the clients heed
// read_only on a mutation, so that flag proves nothing.
var mutationWord = regexp.MustCompile(`(?i)\b(set|delete)\b`)

// routeOf returns the route of a gRPC call. A request that cannot be read is taken to write.
func routeOf(method string, message any) Route {
	switch method {
	case dgraphpb.LoginMethod, dgraphpb.CheckVersionMethod:
		return Route{Repeatable: true}
	case dgraphpb.QueryMethod:
		r, ok := message.(*dgraphpb.Request)
		if !ok {
			r = &dgraphpb.Request{}
			ok = decodeAs(message, r)
		}
		switch {
		case ok && len(r.GetMutations()) == 0:
			return Route{Repeatable: true, InTransaction: r.GetStartTs() != 0 && !r.GetReadOnly()}
		case ok && r.GetStartTs() == 0 && r.GetCommitNow():
			return Route{}
		}
	case dgraphpb.RunDQLMethod:
		var r dgraphpb.RunDQLRequest
		return Route{Repeatable: decodeAs(message, &r) && !mutationWord.MatchString(r.GetDqlQuery())}
	}
	return Route{InTransaction: true}
}

func decodeAs(message any, into proto.Message) bool {
	switch m := message.(type) {
	case Encoded:
		return proto.Unmarshal(m.Encoded(), into) == nil
	case proto.Message:
		data, err := proto.Marshal(m)
		return err == nil && proto.Unmarshal(data, into) == nil
	}
	return false
}

package dgraphconn

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"google.golang.org/grpc/metadata"

	"github.com/nearsight/nearsight/lca"
)

func TestParseURL(t *testing.T) {
	got, err := ParseURL("DGRAPH://ann:p%40ss@[::1]:9080,b:1,[::2]:2/?edge=a&edge=b%23c&inverse=d&symmetric=true&type=T&key=k&namespace=12&authtoken=x&sslmode=disable")
	want := URL{
		Addresses:   []string{"[::1]:9080", "b:1", "[::2]:2"},
		Credentials: Credentials{User: "ann", Password: "p@ss", Namespace: 12, Metadata: metadata.Pairs("auth-token", "x")},
		Edges:       []string{"a", "b#c"}, Inverses: []string{"d"}, Symmetric: true, Types: []string{"T"}, Key: "k",
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %+v, %v, want %+v", got, err, want)
	}
	conn, err := got.Dial()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if target := conn.alphas[0].conn.CanonicalTarget(); target != "passthrough:///[::1]:9080" {
		t.Errorf("the target is %s", target)
	}
}

func TestBadURLsKeepTheirSecrets(t *testing.T) {
	for text, remedy := range map[string]string{
		"dgraph://ann:hush@host":                       "port",
		"dgraph://ann:hush@:9080":                      "host",
		"dgraph://ann:hush@host:99999":                 "port",
		"dgraph://ann:hush@a,b:9080":                   "each Alpha's host and gRPC port",
		"dgraph://ann:hush@a:9080,":                    "each Alpha's host and gRPC port",
		"dgraph://ann:hush@a:9080, b:9080":             "each Alpha's host and gRPC port",
		"dgraph:hush":                                  "dgraph://",
		"dgraph://ann:hush x@host:1":                   "all but ASCII letters",
		"dgraph://ann:hush%@host:1":                    "percent-encode",
		"dgraph://ann:hush/x@host:1":                   "percent-encode",
		"dgraph://ann:12/hush@host:1":                  "percent-encode",
		"dgraph://ann:12?hush@host:1":                  "unknown parameter",
		"dgraph://ann:12#hush@host:1":                  "percent-encode",
		"dgraph://hush@host:1":                         "together",
		"dgraph://:hush@host:1":                        "together",
		"http://ann:hush@host:1":                       "dgraph://",
		"dgraph://host:1?edge=a;hush":                  "&",
		"dgraph://host:1?edge=":                        "edge is empty",
		"dgraph://host:1?key=a&key=hush":               "key is repeated",
		"dgraph://host:1?symmetric=hush":               "true or false",
		"dgraph://host:1?namespace=0x1":                "decimal",
		"dgraph://host:1?sslmode=hush":                 "verify-ca",
		"dgraph://host:1?apikey=hush":                  "TLS",
		"dgraph://host:1?authtoken=hush":               "TLS",
		"dgraph://ann:hush@localhost:1,host:1":         "sslmode=disable",
		"dgraph://host:1?apikey=hush&bearertoken=hush": "not both",
	} {
		_, err := ParseURL(text)
		if !errors.Is(err, lca.ErrBadGraph) || !strings.Contains(err.Error(), remedy) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%s gave %v, want a mention of %q and no secret", text, err, remedy)
		}
	}
}

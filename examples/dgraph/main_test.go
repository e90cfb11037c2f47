package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/plugin"
)

func TestMain(m *testing.M) {
	plugin.Serve()
	os.Exit(m.Run())
}

// httpAPI serves the example's three kinds of HTTP request by gRPC, which is all that the double speaks.
func httpAPI(t *testing.T, db *dgraphtest.Database) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		var operation dgraphpb.Operation
		switch lines := strings.Split(string(body), "\n"); {
		case err != nil:
		case r.RequestURI == "/mutate?commitNow=true":
			_, err = db.Mutate(r.Context(), lines[1:len(lines)-1], nil)
		default:
			if protojson.Unmarshal(body, &operation) != nil {
				operation.Schema = string(body)
			}
			err = db.Conn.Invoke(r.Context(), dgraphpb.AlterMethod, &operation, &dgraphpb.Payload{})
		}
		if err != nil {
			fmt.Fprintf(w, `{"errors": [{"message": %q}]}`, err)
			return
		}
		fmt.Fprint(w, `{"data": {}}`)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

// The answers depend on the uids that the server picks, so this checks that they are a solution.
func TestAnswersFitTogether(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		var out strings.Builder
		if err := run(t.Context(), &out, db.Address, httpAPI(t, db), false); err != nil {
			t.Fatal(err)
		}
		type answer struct {
			leader  bool
			slot    int
			partner string
		}
		answers := map[string]answer{}
		for _, line := range strings.Split(strings.TrimSpace(out.String()), "\n")[1:] {
			var person string
			var a answer
			if _, err := fmt.Sscanf(line, "%s leader=%t slot=%d partner=%s", &person, &a.leader, &a.slot, &a.partner); err != nil {
				t.Fatalf("%q: %v", line, err)
			}
			answers[person] = a
		}
		if len(answers) != len(people) || answers["gus"] != (answer{leader: true, partner: "nobody"}) {
			t.Errorf("want everyone, and gus leading alone:\n%s", &out)
		}
		for _, pair := range pairs {
			a, b := answers[pair[0]], answers[pair[1]]
			if a.leader && b.leader || a.slot == b.slot || a.partner == "nobody" && b.partner == "nobody" ||
				(a.partner == pair[1]) != (b.partner == pair[0]) {
				t.Errorf("the answers of %v conflict:\n%s", pair, &out)
			}
		}
	})
}

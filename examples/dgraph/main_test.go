package main

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/plugin"
)

func TestMain(m *testing.M) {
	plugin.Serve()
	os.Exit(m.Run())
}

// The answers depend on the uids that the server picks, so this checks that they are a solution.
func TestAnswersFitTogether(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		var out strings.Builder
		if err := run(t.Context(), &out, db.Address, false); err != nil {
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

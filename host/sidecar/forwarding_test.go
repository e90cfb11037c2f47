package sidecar

import "testing"

func TestCredentialsAreNotForwardedInTheClear(t *testing.T) {
	for _, key := range []string{"", "accessjwt", "authorization", "auth-token"} {
		header := func(_, asked string) []string { return map[string][]string{key: {"hush"}}[asked] }
		if err := (&alpha{exposed: true}).checkForwarding(false, header); (err == nil) != (key == "") {
			t.Errorf("the header %q gave %v", key, err)
		}
		if (&alpha{exposed: true}).checkForwarding(true, header) == nil || (&alpha{}).checkForwarding(true, header) != nil {
			t.Error("a login must be refused only on the way to an exposed Alpha")
		}
	}
}

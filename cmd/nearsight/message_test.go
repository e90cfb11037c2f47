package main

import (
	"strings"
	"testing"
)

func TestOptionsAsFlags(t *testing.T) {
	flags := newAskCommand("match").Flags()
	for message, want := range map[string]string{ // A ~ stands for a backtick.
		`raise ~budget~, or give ~header=no~`:       `raise --budget, or give --header no`,
		`give ~from="a b"~ and ~to="c"~`:            `give --from 'a b' and --to c`,
		`give ~weight="it's $x ~y~ \"z\""~`:         `give --weight 'it'\''s $x ~y~ "z"'`,
		`give ~delimiter=;~, ~to=""~ or ~all=true~`: `give --delimiter ';', --to '' or --all=true`,
		`"~budget~ \"~seed~" needs ~budget~`:        `"~budget~ \"~seed~" needs --budget`,
		`add ~<a>: uid .~ or set ~symmetric=true~`:  `add ~<a>: uid .~ or set ~symmetric=true~`,
		`a lone " before ~sides=a,b~`:               `a lone " before --sides a,b`,
	} {
		if got := optionsAsFlags(strings.ReplaceAll(message, "~", "`"), flags); strings.ReplaceAll(got, "`", "~") != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestHidePasswords(t *testing.T) {
	for message, want := range map[string]string{
		`"postgres://ann:s3@c/t@db:5432/x" is odd`:       `"postgres://ann:xxxxx@db:5432/x" is odd`,
		`dgraph://db:9080?edge=a&apikey=k&bearertoken=t`: `dgraph://db:9080?edge=a&apikey=xxxxx&bearertoken=xxxxx`,
		`open host=db password=s3 user=ann: no file`:     `open host=db password=xxxxx user=ann: no file`,
		`unexpected "postgres:/ann:s3@db/x"`:             `unexpected "postgres:/ann:xxxxx@db/x"`,
		`dgraph://db:9080?edge=a is down`:                `dgraph://db:9080?edge=a is down`,
	} {
		if got := hidePasswords(message); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

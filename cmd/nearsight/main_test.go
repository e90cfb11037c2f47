package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain puts this program on the PATH as nearsight, and a user's plugin as ownplugin.
func TestMain(m *testing.M) {
	os.Setenv("GORACE", "atexit_sleep_ms=0") // Else each process takes a second to exit.
	testscript.Main(m, map[string]func(){"nearsight": main, "ownplugin": serveOwnScheme})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:           filepath.Join("testdata", "script"),
		UpdateScripts: os.Getenv("UPDATE_SCRIPTS") != "",
		Setup: func(env *testscript.Env) error {
			islands, err := filepath.Abs("../../examples/graphs/islands.txt")
			env.Setenv("ISLANDS", islands)
			return err
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"fails": fails},
	})
}

// fails is the script command "fails STATUS PATTERN ARGUMENT...". It runs nearsight, which must
// exit with that status and write one line that matches the pattern to standard error.
func fails(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: fails STATUS PATTERN ARGUMENT...")
	}
	err := ts.Exec("nearsight", args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || strconv.Itoa(exit.ExitCode()) != args[0] {
		ts.Fatalf("got %v, want exit status %s", err, args[0])
	}
	if text := ts.ReadFile("stderr"); strings.Count(text, "\n") != 1 || !regexp.MustCompile("(?m)^nearsight: .*"+args[1]).MatchString(text) {
		ts.Fatalf("standard error is not one line that matches %s", args[1])
	}
}

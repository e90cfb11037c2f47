//go:build unix

package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// A limit on the size of files cuts a write short just as a full disk does.
func TestAFullDiskLeavesWholeLines(t *testing.T) {
	var edges []byte
	for v := range 3000 {
		edges = fmt.Appendf(edges, "\"v\n%d\",\"v\n%d\"\n", v, v+1)
	}
	graph := writeFile(t, append([]byte("source,target\n"), edges...))
	for _, c := range []struct{ flag, redirect, ending string }{{"--all", ">", "\n"}, {"--json", ">>", "}\n"}, {"--csv", ">", "\r\n"}} {
		args := []string{"match", "--all", c.flag, "--graph", graph}
		whole, path := output(t, "nearsight", args...), filepath.Join(t.TempDir(), "answers")
		script := `ulimit -f 7; trap "" XFSZ; exec nearsight "$@" ` + c.redirect + ` "$0"`
		message, err := exec.CommandContext(t.Context(), "sh", append([]string{"-c", script, path}, args...)...).CombinedOutput()
		if err == nil || !bytes.Contains(message, []byte("too large")) {
			t.Errorf("%s: got %v and %q", c.flag, err, message)
		}
		got, _ := os.ReadFile(path)
		if !bytes.HasPrefix(whole, got) || !bytes.HasSuffix(got, []byte(c.ending)) && (len(got) > 0 || c.flag != "--csv") {
			t.Errorf("%s: the file ends in %q", c.flag, got[max(0, len(got)-40):])
		}
	}
}

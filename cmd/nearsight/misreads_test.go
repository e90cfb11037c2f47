package main

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

var size = regexp.MustCompile(`^vertices +(\d+)\nedges +(\d+)\n`)

// Each file in the index was once misread. Its right result is "vertices/edges", or "vertex=answer". One that
// is marked tell may instead be refused, and must be if it has no right result.
func TestADoubtedFileGetsTheRightAnswerOrNone(t *testing.T) {
	const folder = "testdata/misreads"
	index, err := os.ReadFile(folder + "/index.tsv")
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimSpace(string(index)), "\n")[1:] {
		row := strings.Split(line, "\t")
		file, arguments, mayRefuse, right := row[0], row[1], row[2] == "tell", row[3]
		t.Run(file+" "+arguments, func(t *testing.T) {
			t.Parallel()
			var stderr strings.Builder
			command := exec.CommandContext(t.Context(), "nearsight", append(strings.Fields(arguments), "--graph", file)...)
			command.Dir, command.Stderr = folder, &stderr
			out, err := command.Output()
			got := strings.ReplaceAll(string(out), "\t", "=")
			if counts := size.FindStringSubmatch(got); counts != nil {
				got = counts[1] + "/" + counts[2]
			}
			switch {
			case err != nil && (!mayRefuse || len(out) > 0 || !strings.Contains(stderr.String(), " graph: ")):
				t.Errorf("%v: %s", err, &stderr)
			case err == nil && (right == "" || !strings.Contains("\n"+got+"\n", "\n"+right+"\n") || stderr.Len() > 0):
				t.Errorf("got %q, saying %q; want %q", got, &stderr, right)
			}
		})
	}
}

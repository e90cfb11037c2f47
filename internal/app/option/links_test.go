package option

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/graphfile"
)

func TestFormatsAreThoseOfTheAdapter(t *testing.T) {
	if !slices.Equal(formats, graphfile.Formats()) {
		t.Errorf("got %v, want %v", formats, graphfile.Formats())
	}
}

func TestOnlyThePluginLinksTheReadersOfFiles(t *testing.T) {
	const module = "github.com/nearsight/nearsight/"
	for _, path := range []string{"lca", "host", "host/sidecar", "plugin"} {
		deps, err := exec.CommandContext(t.Context(), "go", "list", "-deps", module+path).Output()
		if err != nil {
			t.Fatal(err)
		}
		for _, library := range []string{"adapters/graphfile", "parquet-go", "mikelolasagasti/xz", "go-json-experiment", "brotli", "pierrec/lz4"} {
			if links := strings.Contains(string(deps), library); links != (path == "plugin") {
				t.Errorf("%s links %s: %v", path, library, links)
			}
		}
	}
}

package host_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/lca"
)

var noise = []string{"a slow shard", "to standard output", "to standard error", "by package log", `{"some": "JSON"}`, "no line break"}

func makeNoise(ctx context.Context) {
	hclog.FromContext(ctx).Warn(noise[0])
	fmt.Println(noise[1])
	fmt.Fprintln(os.Stderr, noise[2])
	log.Print(noise[3])
	fmt.Println(noise[4])
	fmt.Print(noise[5])
}

var originalStdout = os.Stdout

func TestBackendReachesTheLog(t *testing.T) {
	t.Parallel()
	var log logBook
	provider := launch(t, log.at(hclog.Warn))
	session := open(t, provider, lca.Config{Graph: "test://noisy"})
	must(session.MIS(t.Context(), upTo(1)))
	must(session.Neighbors(t.Context(), []lca.Vertex{1}))
	provider.Close()
	for _, text := range append([]string{"to descriptor 1"}, noise...) {
		if got := strings.Count(log.String(), text); got != 2 {
			t.Errorf("the log has %q %d times, want 2:\n%s", text, got, &log)
		}
	}
	if text := log.String(); strings.Count(text, "[WARN]") != strings.Count(text, "\n") || strings.Contains(text, "@level") {
		t.Errorf("not every line is a plain warning:\n%s", text)
	}
}

func TestBackendPanicIsReportedWithItsText(t *testing.T) {
	t.Parallel()
	var log logBook
	provider := launch(t, log.at(hclog.Warn))
	bystander := open(t, provider, lca.Config{Graph: "test://tokenless"})
	session := open(t, provider, lca.Config{Graph: "test://panicking"})
	_, err := session.MIS(t.Context(), upTo(1))
	wantError(t, err, "panic: no such shard", lca.ErrPlugin)
	if errors.Is(err, lca.ErrSnapshotExpired) || strings.Contains(err.Error(), "snapshot") {
		t.Errorf("%q blames the snapshot", err)
	}
	for _, s := range []*lca.Session{session, bystander} {
		_, err = s.Info(t.Context())
		wantError(t, err, "panic: no such shard", lca.ErrPlugin, lca.ErrSnapshotExpired)
	}
	if text := log.String(); strings.Count(text, "[ERROR]") != 1 || !strings.Contains(text, "main_test.go") {
		t.Errorf("want one error with the stack:\n%s", text)
	}
}

// exhaustMemory asks for more than the address space, which fails without using any memory.
func exhaustMemory() {
	bits := 47
	runtime.KeepAlive(make([]byte, 1<<bits))
}

func TestOutOfMemoryIsOneLine(t *testing.T) {
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("needs an address space of 47 bits")
	}
	t.Parallel()
	var log logBook
	_, err := launch(t, log.at(hclog.Info)).Open(t.Context(), lca.Config{Graph: "test://huge"})
	wantError(t, err, "ran out of memory", lca.ErrPlugin)
	if log.String() != "" {
		t.Errorf("the log is not empty:\n%s", &log)
	}
}

package host_test

import (
	"context"
	"crypto/sha256"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/lca"
)

func TestWrongBinary(t *testing.T) {
	t.Parallel()
	for role, text := range map[string]string{
		"chatty":        `is not a Nearsight plugin: it printed "usage: frobnicate FILE"`,
		"endless line":  `is not a Nearsight plugin: it printed "xxx`,
		"failing":       `exit status 3, after "unknown command"`,
		"older version": "install or rebuild the plugin",
		"forgetful":     "call plugin.Serve before host.Launch",
	} {
		t.Run(role, func(t *testing.T) {
			var log logBook
			_, err := host.Launch(t.Context(), host.WithSelf(), host.WithRole(role), log.at(hclog.Info))
			wantError(t, err, text, lca.ErrPlugin)
			if log.String() != "" {
				t.Errorf("the error was logged as well: %s", &log)
			}
		})
	}
}

func TestBinaryThatNeverShakesHands(t *testing.T) {
	t.Parallel()
	_, err := host.Launch(t.Context(), host.WithSelf(), host.WithRole("silent"), host.WithStartTimeout(100*time.Millisecond))
	wantError(t, err, "gave no handshake within 100ms", lca.ErrPlugin)

	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	_, err = host.Launch(ctx, host.WithSelf(), host.WithRole("silent"))
	wantError(t, err, "did not start", lca.ErrPlugin, context.DeadlineExceeded)
}

func TestMissingBinary(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	_, err := host.Launch(t.Context())
	wantError(t, err, "go install github.com/nearsight/nearsight/cmd/nearsight@latest", lca.ErrPlugin)

	_, err = host.Launch(t.Context(), host.WithPath(filepath.Join(t.TempDir(), "absent")))
	wantError(t, err, "absent", lca.ErrPlugin)

	junk := writeFile(t, "junk.exe", "not a program")
	if err := os.Chmod(junk, 0o700); err != nil {
		t.Fatal(err)
	}
	_, err = host.Launch(t.Context(), host.WithPath(junk))
	wantError(t, err, "check that it is a program for "+runtime.GOOS, lca.ErrPlugin)
}

func TestChecksum(t *testing.T) {
	t.Parallel()
	sum := sha256.Sum256(must(os.ReadFile(must(os.Executable()))))
	provider := launch(t, host.WithChecksum(sum[:]))
	kill(t, provider)
	open(t, provider, lca.Config{Graph: "test://plain"})

	sum[0]++
	_, err := host.Launch(t.Context(), host.WithSelf(), host.WithChecksum(sum[:]))
	wantError(t, err, "has the checksum", lca.ErrPlugin)

	// A checksum that went missing on its way here must not turn the check off.
	_, err = host.Launch(t.Context(), host.WithSelf(), host.WithChecksum(nil))
	wantError(t, err, "32 bytes", lca.ErrInvalidOptions)
}

func TestAwkwardTemporaryDirectory(t *testing.T) {
	long := filepath.Join(t.TempDir(), strings.Repeat("d", 120))
	piped := filepath.Join(t.TempDir(), "a|b")
	absent := filepath.Join(t.TempDir(), "absent")
	for _, dir := range []string{long, piped, absent} {
		if dir != absent && os.Mkdir(dir, 0o700) != nil {
			continue // Windows allows no such name.
		}
		t.Setenv("TMPDIR", dir)
		open(t, launch(t), lca.Config{Graph: "test://plain"})
	}
}

func TestPluginSharesEnvironmentAndLog(t *testing.T) {
	t.Setenv("NEARSIGHT_TEST_SETTING", "inherited")
	var log logBook
	provider := launch(t, log.at(hclog.Info))
	open(t, provider, lca.Config{Graph: "test://user:hunter2@warning"})
	provider.Close()
	lines := strings.Split(strings.TrimSpace(log.String()), "\n")
	if len(lines) != 1 || !strings.Contains(lines[0], "[WARN]") || !strings.Contains(lines[0], "an end has no index: setting=inherited") {
		t.Errorf("the log is %q, want the one warning", lines)
	}

	var verbose logBook
	provider = launch(t, verbose.at(hclog.Trace))
	kill(t, provider)
	open(t, provider, lca.Config{Graph: "test://user:hunter2@warning"})
	provider.Close()
	if text := verbose.String(); !strings.Contains(text, "a detail") || strings.Contains(text, "hunter2") || strings.Contains(text, "PRIVATE") {
		t.Errorf("the log lacks the detail or holds a secret:\n%s", text)
	}
}

func TestRelativePathFollowsTheHost(t *testing.T) {
	first, second := writeFile(t, "g.txt", "1 2\n"), writeFile(t, "g.txt", "1 2\n2 3\n")
	t.Chdir(filepath.Dir(first))
	provider := launch(t)
	sessions := []*lca.Session{open(t, provider, lca.Config{Graph: "g.txt"})}
	t.Chdir(filepath.Dir(second))
	sessions = append(sessions, open(t, provider, lca.Config{Graph: "g.txt"}))
	for range 2 {
		for i, session := range sessions {
			if info, err := session.Info(t.Context()); err != nil || info.Edges != uint64(i+1) {
				t.Errorf("session %d has %d edges, error %v", i, info.Edges, err)
			}
		}
		kill(t, provider)
	}
}

func TestHostLinksNoAdapter(t *testing.T) {
	t.Parallel()
	out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()
	if err != nil {
		t.Skipf("needs the go command: %v", err)
	}
	for dependency := range strings.Lines(string(out)) {
		if strings.Contains(dependency, "nearsight/adapters") || strings.Contains(dependency, "pgx") {
			t.Errorf("host imports %s", dependency)
		}
	}
}

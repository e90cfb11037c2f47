package host_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"

	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/lca"
)

// dispense starts the plugin with go-plugin's own client, in another working directory.
func dispense(t *testing.T, logger hclog.Logger) (lca.LCAProvider, *goplugin.Client) {
	cmd := exec.Command(must(os.Executable()), "plugin")
	cmd.Dir = t.TempDir()
	client := goplugin.NewClient(&goplugin.ClientConfig{
		HandshakeConfig:  host.Handshake,
		Plugins:          host.Plugins(),
		Cmd:              cmd,
		AllowedProtocols: []goplugin.Protocol{goplugin.ProtocolGRPC},
		Logger:           logger,
	})
	t.Cleanup(client.Kill)
	provider := must(must(client.Client()).Dispense("provider")).(lca.LCAProvider)
	t.Cleanup(func() { provider.Close() })
	return provider, client
}

func TestDispensedProviderAnswers(t *testing.T) {
	t.Chdir(filepath.Dir(writeFile(t, "g.txt", "0 1\n1 2\n2 3\n3 4\n")))
	provider, client := dispense(t, hclog.NewNullLogger())
	for _, config := range []lca.Config{{Graph: "g.txt"}, {Graph: "test://plain?n=50", Seed: 3}, {Oracle: randomGraph(50), Seed: 4}} {
		want := must(open(t, inProcess(t), config).Match(t.Context(), upTo(5)))
		if got, err := open(t, provider, config).Match(t.Context(), upTo(5)); !slices.Equal(got, want) {
			t.Errorf("%+v gave %v, error %v; want %v", config, got, err, want)
		}
	}
	if runtime.GOOS != "windows" {
		_, err := provider.Open(t.Context(), lca.Config{Graph: "/dev/fd/3"})
		wantError(t, err, "use host.Launch", lca.ErrUnsupported)
	}

	if err := provider.Close(); err != nil {
		t.Error(err)
	}
	_, err := provider.Open(t.Context(), lca.Config{Graph: "g.txt"})
	wantError(t, err, "", lca.ErrClosed)
	// The process is the client's, and outlives a provider.
	open(t, must(must(client.Client()).Dispense("provider")).(lca.LCAProvider), lca.Config{Graph: "g.txt"})
}

func TestDispensedProviderAfterItsPluginEnds(t *testing.T) {
	t.Parallel()
	for _, graph := range []string{"test://plain", "test://crashing"} {
		provider, client := dispense(t, hclog.NewNullLogger())
		session := open(t, provider, lca.Config{Graph: graph})
		if graph == "test://plain" {
			client.Kill()
		}
		for range 2 {
			_, err := session.MIS(t.Context(), upTo(1))
			wantError(t, err, "start another", lca.ErrPlugin)
		}
		_, err := provider.Open(t.Context(), lca.Config{Graph: graph})
		wantError(t, err, "start another", lca.ErrPlugin)
	}
}

func TestDispensedPluginLogs(t *testing.T) {
	t.Parallel()
	var log logBook
	provider, client := dispense(t, log.logger(hclog.Warn))
	must(open(t, provider, lca.Config{Graph: "test://noisy"}).MIS(t.Context(), upTo(1)))
	client.Kill()
	for _, text := range noise {
		if !strings.Contains(log.String(), text) {
			t.Errorf("the log lacks %q:\n%s", text, &log)
		}
	}
}

func TestWarningOfADatabaseIsLoggedOnce(t *testing.T) {
	t.Parallel()
	var log logBook
	provider, client := dispense(t, log.logger(hclog.Warn))
	for _, graph := range []string{"test://warning", "test://warning", "test://warning?n=2"} {
		open(t, provider, lca.Config{Graph: graph})
	}
	client.Kill()
	if got := strings.Count(log.String(), "has no index"); got != 2 {
		t.Errorf("two graphs gave %d warnings:\n%s", got, &log)
	}
}

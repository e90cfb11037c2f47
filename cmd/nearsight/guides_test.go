//go:build unix

package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/internal/backend/pgtest"
)

func TestReadme(t *testing.T) {
	follow(t, readPage(t, "README.md"), `ln -s "$ROOT/examples" .`)
}

func TestReferenceExamples(t *testing.T) {
	for _, page := range []string{"cli", "checking", "explorer", "algorithms", "entities"} {
		t.Run(page, func(t *testing.T) { follow(t, readPage(t, "docs/"+page+".md"), `ln -s "$ROOT/examples" .`) })
	}
}

func TestReadmeSnippet(t *testing.T) {
	const program = `package main
		import ("context"; "fmt"; "os"; "github.com/nearsight/nearsight/host"; "github.com/nearsight/nearsight/lca")
		func main() {
			graph := "file://" + os.Getenv("ROOT") + "/examples/graphs/pairs.csv?sides=shop,depot&weight=score"
			fmt.Println(printPartner(context.Background(), graph, "shop:kettle"))
			os.Setenv("PATH", "")
			fmt.Println(printPartner(context.Background(), graph, "shop:kettle"))
		}
	`
	_, snippet, _ := strings.Cut(readPage(t, "README.md"), "```go\n")
	snippet, _, _ = strings.Cut(snippet, "```")
	followInModule(t, "```go main.go\n"+program+snippet+"```\n```console\n$ go run .\ndepot:steel-kettle\n<nil>\n...PATH...\n```")
}

func TestSplinkGuide(t *testing.T) {
	page := readPage(t, "docs/guides/splink.md")
	withFiles, _, _ := strings.Cut(page, "## Store the entities")
	t.Run("files", func(t *testing.T) { follow(t, withFiles, "") })
	t.Run("postgres", func(t *testing.T) { followOnPostgres(t, page) })
}

func TestLiveGuide(t *testing.T) { followOnPostgres(t, readPage(t, "docs/guides/live.md")) }

func TestSystemdGuide(t *testing.T) {
	page := strings.NewReplacer(
		"127.0.0.1:9464", freeAddress(t),
		"nearsight:PASSWORD@localhost", "", // The PG variables name the test's server.
	).Replace(readPage(t, "docs/guides/systemd.md"))
	files, _ := parsePage(page)

	t.Run("unit", func(t *testing.T) {
		needs(t, "systemd-analyze")
		unit := "```ini guide.service\n" + files["nearsight-sync.service"] + "```\n"
		follow(t, unit+silently(
			`sed -i "s|/usr/local/bin/nearsight|$(command -v nearsight)|" guide.service && chmod 644 guide.service`,
			`{ systemd-analyze verify ./guide.service || echo guide.service is refused; } 2>&1 | sed -n /guide.service/p`,
		), "")
	})
	t.Run("follower", func(t *testing.T) {
		needs(t, "curl")
		command := regexp.MustCompile(`ExecStart=/usr/local/bin/(.*--http (\S+))`).FindStringSubmatch(page)
		start := silently("unset NEARSIGHT_GRAPH; set -a; . ./nearsight.env", command[1]+" 2> sync.log &")
		checks := []string{"curl -s -o metrics " + command[2] + "/metrics"}
		for _, metric := range regexp.MustCompile(`nearsight_\w+`).FindAllString(files["alerts.yml"], -1) {
			checks = append(checks, "grep -q '^"+metric+" ' metrics")
		}
		stop := silently("kill $! && wait $!")
		followOnPostgres(t, readPage(t, "docs/guides/live.md")+start+page+silently(checks...)+stop)
	})
}

// silently returns a block of commands that must succeed and print nothing.
func silently(commands ...string) string {
	return "```console\n$ " + strings.Join(commands, "\n$ ") + "\n```\n"
}

// followOnPostgres follows a page that creates the database nearsight_guide.
func followOnPostgres(t *testing.T, page string) {
	needs(t, "psql", "createdb")
	db, name := pgtest.New(t), "nearsight_"+strings.ToLower(rand.Text())
	t.Cleanup(func() { db.Exec("DROP DATABASE IF EXISTS " + name + " WITH (FORCE)") })
	server := db.Conn.Config()
	follow(t, strings.ReplaceAll(page, "nearsight_guide", name), "",
		"PGHOST="+server.Host, fmt.Sprint("PGPORT=", server.Port), "PGUSER="+server.User, "PGPASSWORD="+server.Password)
}

func TestGoGuide(t *testing.T) { followInModule(t, readPage(t, "docs/guides/go.md")) }

// followInModule follows a page in a new Go module, which gets Nearsight from this checkout.
func followInModule(t *testing.T, page string) {
	if testing.Short() {
		t.Skip("it compiles a program")
	}
	follow(t, page, `go mod init reader 2>/dev/null; go work init . "$ROOT"`)
}

func TestDgraphGuide(t *testing.T) {
	needs(t, "curl")
	alpha := dgraphtest.Real(t).Address
	host, port, _ := net.SplitHostPort(strings.Split(alpha, ",")[0])
	grpcPort, _ := strconv.Atoi(port)
	follow(t, strings.NewReplacer(
		"localhost:9080", net.JoinHostPort(host, port),
		"localhost:8080", net.JoinHostPort(host, strconv.Itoa(grpcPort-1000)),
		"item.", dgraphtest.UniqueName()+".",
	).Replace(onFreePort(t, readPage(t, "docs/guides/dgraph.md"))), "")
}

func TestServiceGuide(t *testing.T) {
	needs(t, "curl", "python3", "node")
	follow(t, onFreePort(t, readPage(t, "docs/guides/service.md")), "")
}

func readPage(t *testing.T, path string) string {
	text, err := os.ReadFile(filepath.Join("..", "..", path))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func needs(t *testing.T, programs ...string) {
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			t.Skipf("%s is not installed", program)
		}
	}
}

func freeAddress(t *testing.T) string {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

func onFreePort(t *testing.T, page string) string {
	address := freeAddress(t)
	t.Setenv("HOME", t.TempDir()) // The service keeps its token there.
	return strings.NewReplacer("localhost:8079", address, "$ nearsight serve", "$ nearsight serve --grpc= --http "+address).Replace(page)
}

// step is a command of a page, and the output that the page shows for it, in which "..." is any text.
type step struct{ command, output string }

// parsePage returns the code blocks that have a file name after their language, and the steps of the
// console blocks. A command goes on to the end of its quotes or its here-document.
func parsePage(page string) (files map[string]string, steps []step) {
	files = map[string]string{}
	for _, block := range regexp.MustCompile("(?ms)^```(\\w+) ?(.*?)\n(.*?)^```").FindAllStringSubmatch(page, -1) {
		if block[2] != "" {
			files[block[2]] = block[3]
		}
		if block[1] != "console" {
			continue
		}
		for line := range strings.Lines(block[3]) {
			if command, ok := strings.CutPrefix(line, "$ "); ok {
				steps = append(steps, step{command: command})
			} else if s := &steps[len(steps)-1]; strings.Count(s.command, "'")%2 == 1 || strings.Contains(s.command, "<<'SQL'") && !strings.HasSuffix(s.command, "\nSQL\n") {
				s.command += line
			} else {
				s.output += line
			}
		}
	}
	return files, steps
}

// follow saves a page's files in a new directory, and runs its commands there in one shell.
func follow(t *testing.T, page, setup string, environment ...string) {
	needs(t, "bash")
	const separator = "-- end of step --"
	files, steps := parsePage(page)
	if len(steps) == 0 {
		t.Fatal("the page has no commands")
	}
	script := "set -eo pipefail\n" + setup + "\n"
	for _, s := range steps {
		script += s.command + "echo '" + separator + "'\n"
	}
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	root, _ := filepath.Abs("../..")
	shell := exec.CommandContext(ctx, "bash", "-c", script)
	shell.Dir, shell.SysProcAttr, shell.WaitDelay = t.TempDir(), &syscall.SysProcAttr{Setpgid: true}, 15*time.Second
	shell.Env = append(append(os.Environ(), "ROOT="+root, "PSQLRC=/dev/null"), environment...)
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(shell.Dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	printed, err := shell.CombinedOutput()
	if shell.Process != nil {
		_ = syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) // A failed step may leave a service running.
	}
	outputs := strings.Split(string(printed), separator+"\n")
	if err != nil {
		t.Fatalf("%s%s%v", steps[min(len(outputs), len(steps))-1].command, outputs[len(outputs)-1], err)
	}
	trim := func(text string) string {
		text = strings.ReplaceAll(text, `, "`, `,"`) // Protobuf's JSON has these spaces in some builds.
		return strings.TrimRight(regexp.MustCompile(`(?m)[ \t]+$`).ReplaceAllString(text, ""), "\n")
	}
	for i, s := range steps {
		want := strings.ReplaceAll(regexp.QuoteMeta(trim(s.output)), `\.\.\.`, ".*")
		if !regexp.MustCompile("^" + want + "$").MatchString(trim(outputs[i])) {
			t.Errorf("%sprinted:\n%s\nbut the page shows:\n%s", s.command, outputs[i], s.output)
		}
	}
}

// Every relative link of the manual leads to a file, and to a heading if it names one.
func TestLinks(t *testing.T) {
	var pages []string
	for _, pattern := range []string{"*.md", "docs/*.md", "docs/*/*.md", "bench/*.md"} {
		found, _ := filepath.Glob(filepath.Join("..", "..", pattern))
		pages = append(pages, found...)
	}
	if len(pages) == 0 {
		t.Fatal("found no pages")
	}
	for _, page := range pages {
		text, _ := os.ReadFile(page)
		for _, link := range regexp.MustCompile(`\]\(([^):#\s]*)(?:#([\w-]+))?\)`).FindAllStringSubmatch(string(text), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			if _, err := os.Stat(target); err != nil || link[2] != "" && !hasHeading(target, link[2]) {
				t.Errorf("%s: the link %s leads nowhere", page, link[0][1:])
			}
		}
	}
}

func TestEveryFlagIsDocumented(t *testing.T) {
	var manual strings.Builder
	pages, _ := filepath.Glob("../../docs/*.md")
	for _, page := range pages {
		manual.WriteString(readPage(t, "docs/"+filepath.Base(page)))
	}
	documented := regexp.MustCompile(`--[\w-]+`).FindAllString(manual.String(), -1)
	for _, cmd := range newRootCommand().Commands() {
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if !flag.Hidden && flag.Name != "help" && !slices.Contains(documented, "--"+flag.Name) {
				t.Errorf("no page mentions %s --%s", cmd.Name(), flag.Name)
			}
		})
	}
}

func hasHeading(page, anchor string) bool {
	text, _ := os.ReadFile(page)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(string(text), -1) {
		if strings.ReplaceAll(regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-") == anchor {
			return true
		}
	}
	return false
}

//go:build unix

package browsertest

import (
	"io"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

var cafeFlags = []string{"--weight", "score", "--show", "name,street,city"}

func TestRecordsAndTheCutUnderServe(t *testing.T) {
	b := newTab(t)
	t.Setenv("NEARSIGHT_TOKEN", "sesame")
	address := start(t, append([]string{"serve", "--graph", cafePairs, "--vertices", cafes, "--grpc", "", "--http", "127.0.0.1:0"}, cafeFlags...)...)
	b.do(chromedp.Navigate(address + "?vertex=quay+LTD" + signedIn))
	b.click("main .candidates a")
	b.await(countOf("main .candidates"), "0")
	b.awaitText("[aria-label=Problem] [aria-current]", "clusters")
	b.click("#cut")
	b.press("0.5\r")
	b.awaitText(".records h2", "Cluster of 5 marked words are not in the first row")
	b.await(`document.querySelector(".records tbody tr:nth-child(3)").innerText`, "2\tThe Harbour Cafe\t12 Quay St\tWhitby\t0.91\t0.93\t")
	b.await(textsOf(".records tbody tr:nth-child(3) ins"), "The|St")
	b.awaitText(".vertex .name", "Harbour Cafe Ltd")
	b.screenshot("cluster")
	b.press("\b6\r")
	b.await(countOf(".records tbody tr"), "3")
	b.await(countOf("[data-action], .review a"), "0")
}

// decide presses a key, and waits for the pair that comes next.
func (b tab) decide(key, next string) {
	b.Helper()
	b.press(key)
	b.settle()
	b.await(textsOf("#pair thead a"), next)
}

func TestAReviewSurvivesAKill(t *testing.T) {
	b := newTab(t)
	t.Setenv("NEARSIGHT_TOKEN", "sesame")
	decisions := filepath.Join(t.TempDir(), "decisions.csv")
	saved := func(want string) {
		t.Helper()
		if got := string(must(os.ReadFile(decisions))); got != "source,target,decision\n"+want {
			t.Fatalf("the file has %q, want the rows %q", got, want)
		}
	}
	args := append([]string{"explore", "--no-browser", "--review", "--graph", cafePairs, "--vertices", cafes, "--cut", "0.5", "--decisions", decisions}, cafeFlags...)
	server, output := launch(t, args...)
	address := addressIn(t, output)

	// A link cannot decide.
	b.do(chromedp.EmulateViewport(1280, 760), chromedp.Navigate(address+"?vertex=1&other=4&action=same&Nearsight-Action=same"+signedIn))
	b.click("#next")
	b.settle()
	saved("")
	b.await(textsOf("#pair thead a"), "1|4")
	b.await(textsOf(".verdicts p"), "Nothing changes|Clusters change from 5 to 3 + 2")
	b.screenshot("review")
	b.decide("s", "7|9")
	saved("1,4,same\n")
	b.decide("u", "1|4")
	saved("")
	b.decide("d", "7|9")
	b.decide("k", "1|6")
	b.decide("u", "7|9")
	b.click("#same")
	b.awaitText("#last", "Saved 7 and 9 as same")
	must(0, server.Kill())
	saved("1,4,different\n7,9,same\n")

	b.do(chromedp.EmulateViewport(390, 800), chromedp.Navigate(start(t, args...)+"?vertex=4&other=1"+signedIn))
	b.awaitText("#standing", "They are in different clusters, and their own weight is 0.71. They are marked different.")
	b.await("document.documentElement.scrollWidth <= innerWidth", "true")
	b.screenshot("narrow-review")
	for b.eval(countOf("#pair")) == "1" {
		b.press("k")
		b.settle()
	}
	b.awaitText("#answer", "No doubtful calls are left")
	saved("1,4,different\n7,9,same\n")
}

// relay stands before a database, and returns its own address and a way to cut it off.
func relay(t *testing.T, target string) (address string, cut func()) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	var open sync.Map
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			server := must(net.Dial("tcp", target))
			open.Store(client, nil)
			go func() { _, _ = io.Copy(server, client); server.Close() }()
			go func() { _, _ = io.Copy(client, server); client.Close() }()
		}
	}()
	cut = func() {
		listener.Close()
		for client := range open.Range {
			client.(net.Conn).Close()
		}
	}
	t.Cleanup(cut)
	return listener.Addr().String(), cut
}

func TestAReviewOnPostgres(t *testing.T) {
	b := newTab(t)
	server := os.Getenv("NEARSIGHT_TEST_POSTGRES")
	if _, err := exec.LookPath("psql"); server == "" || err != nil {
		t.Skip("needs psql, and NEARSIGHT_TEST_POSTGRES=$(.ci/postgres start)")
	}
	sql := func(script string) string {
		cmd := exec.Command("psql", "-XqAt", "-v", "ON_ERROR_STOP=1", server)
		cmd.Stdin = strings.NewReader("SET search_path = nearsight_browser;\n" + script)
		out, _ := cmd.CombinedOutput() // The caller compares it.
		return strings.TrimSpace(string(out))
	}
	t.Cleanup(func() { sql("DROP SCHEMA nearsight_browser CASCADE") })
	if out := sql(`CREATE SCHEMA nearsight_browser;
		CREATE TABLE cafes (id int PRIMARY KEY, name text, street text, city text);
		CREATE TABLE pairs (src int, dst int, score float8); CREATE INDEX ON pairs (src); CREATE INDEX ON pairs (dst);
		CREATE TABLE decisions (src int, dst int, decision text); CREATE INDEX ON decisions (src); CREATE INDEX ON decisions (dst);
		\copy cafes FROM '` + cafes + `' CSV HEADER
		\copy pairs FROM '` + cafePairs + `' CSV HEADER`); out != "" {
		t.Fatal(out)
	}
	graph := must(url.Parse(server))
	graph.RawQuery = strings.TrimPrefix(graph.RawQuery+"&search_path=nearsight_browser&table=pairs&vertices=cafes&decisions=decisions", "&")
	launch(t, "sync", "cluster", "--graph", graph.String(), "--weight", "score", "--cut", "0.5", "--into", "entities", "--install", "--follow")
	awaitClusters := func(want string) {
		t.Helper()
		const count = "SELECT count(DISTINCT answer) FROM entities"
		for deadline := time.Now().Add(30 * time.Second); sql(count) != want; time.Sleep(100 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("sync has stored %s clusters, want %s", sql(count), want)
			}
		}
	}
	awaitClusters("5")

	var cut func()
	graph.Host, cut = relay(t, graph.Host)
	b.do(chromedp.Navigate(explore(t, graph.String(), append([]string{"--review", "--cut", "0.5"}, cafeFlags...)...) + signedIn))
	b.await(textsOf("#pair tbody tr:first-child td"), "Harbour Café|Harbour View Café")
	b.decide("d", "7|9")
	awaitClusters("6")
	b.decide("u", "1|4")
	awaitClusters("5")
	b.press("/\bDOVER")
	b.awaitText("#suggestions bdi", "Harbour Café")

	cut()
	b.click("#same")
	b.awaitText("#error", "The service cannot read its graph just now. Is the database running?")
	if got := sql("SELECT count(*) FROM decisions"); got != "0" {
		t.Errorf("the table has %s decisions", got)
	}
}

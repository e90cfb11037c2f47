package browsertest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// firstLine returns the answer as the command explains it.
func firstLine(args ...string) string {
	line, _, _ := strings.Cut(string(must(exec.Command(nearsight, append([]string{"explain"}, args...)...).Output())), "\n")
	return line
}

func vertexNamed(label string) string {
	return fmt.Sprintf(`.vertex[href$="vertex=%s"]`, url.QueryEscape(label))
}

func TestMovingAroundByMouse(t *testing.T) {
	b := newTab(t)
	address := explore(t, islands)
	b.do(chromedp.Navigate(address + "?vertex=Mussel" + signedIn))
	b.awaitText("h1#answer", "Mussel is in the independent set")
	b.awaitText("#reading", "Read 7 of 35 lists")
	b.await(countOf(".vertex"), "35")
	b.await(countOf(".vertex .box[stroke-dasharray]"), "28")
	b.screenshot("sample")
	placeOfKelp := fmt.Sprintf(`document.querySelector(%q).getAttribute("x")`, vertexNamed("Kelp")+" .box")
	place := b.eval(placeOfKelp)

	b.click(vertexNamed("Puffin"))
	b.await("location.search", "?problem=mis&seed=0&vertex=Puffin")
	b.click("#problem-match")
	b.awaitText("#answer", "Puffin and Vane are partners")
	b.await(placeOfKelp, place)
	b.click("#order-degree")
	b.awaitText("[aria-label=Order] [aria-current]", "degree")
	b.click("#seed")
	b.press("\b7\r")
	b.await("location.search", "?order=degree&problem=match&seed=7&vertex=Puffin")
	want := firstLine("match", "--graph", islands, "--order", "degree", "--seed", "7", "Puffin")
	b.awaitText("#why [data-about]", want)
	b.eval(`document.querySelector("#why [data-about]").focus()`)
	b.await(countOf(vertexNamed("Puffin")+".marked"), "1")

	link := b.eval("location.href")
	b.eval("history.go(-2)")
	b.awaitText("[aria-label=Order] [aria-current]", "random")
	b.awaitText("#answer", "Puffin and Vane are partners")

	// A colleague follows the link from another site.
	chat := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintf(w, `<a href="%s">look</a>`, link) }))
	defer chat.Close()
	b.do(chromedp.Navigate(strings.Replace(chat.URL, "127.0.0.1", "localhost", 1)))
	b.click("a")
	b.awaitText("#why [data-about]", want)
}

func TestMovingAroundByKeyboard(t *testing.T) {
	b := newTab(t)
	b.do(chromedp.Navigate(explore(t, pairs, "--sides", "shop,depot", "--weight", "score") + signedIn))
	b.await(`new URLSearchParams(location.search).has("vertex")`, "true") // It starts at a random one.
	b.ask("shop:kettle")
	b.awaitText("#answer", "shop:kettle and depot:steel-kettle are partners at 0.74")
	b.await("document.activeElement.id", "vertex")
	b.await(`document.querySelector("#neighbours tbody tr").innerText`, "depot:copper-kettle\t0.81\tpairs with shop:kettle-2l\tread\t")
	b.eval("document.activeElement.blur()")
	b.screenshot("scores")

	tabTo := func(selector string) {
		for presses := 0; b.eval(fmt.Sprintf("document.activeElement.matches(%q)", selector)) != "true"; presses++ {
			if b.press("\t"); presses > 60 {
				t.Fatalf("the tab key does not reach %s", selector)
			}
		}
	}
	tabTo(vertexNamed("shop:teapot"))
	b.press("\r")
	b.awaitText("#answer", "shop:teapot and depot:clay-teapot are partners at 0.88")
	b.await("document.activeElement.id", "answer")
	b.press("/")
	tabTo("#problem-cluster")
	b.press("\r")
	b.awaitText("[aria-label=Join] [aria-current]", "strongest")
	b.await("document.activeElement.id", "problem-cluster")
	b.screenshot("clusters")
}

func TestAHubIsCutWithANote(t *testing.T) {
	b := newTab(t)
	var edges strings.Builder
	for i := range 20_000 {
		fmt.Fprintf(&edges, "hub spoke-%d\nspoke-%[1]d rim-%d\n", i, i/2)
	}
	b.do(chromedp.Navigate(explore(t, writeFile(t, "hub.txt", edges.String())) + "?vertex=hub&problem=match" + signedIn))
	b.await(`/^hub has 20,000 edges, of which \d\d are drawn\./.test(`+textOf("#notes")+")", "true")
	b.await(countOf(".vertex")+" <= 48", "true")
	b.screenshot("hub")
}

func TestHostileNamesStayText(t *testing.T) {
	b := newTab(t)
	// Each name, and how the page shows it if that differs.
	names := [][2]string{
		{`<script>window.hit=1</script>`}, {`<img src=x onerror=hit=1>`}, {`"><a href=//x id=answer>`}, {`</title></svg><b>`}, {`' onfocus='hit=1`},
		{`javascript:hit=1`}, {`a&seed=9#b+c%20;`}, {`&lt;{{.}}%s`}, {`東京 🙂`},
		{strings.Repeat("W", 3000), strings.Repeat("W", 39) + "…" + strings.Repeat("W", 20)},
		{"two\nlines\x1b[2J", `two\nlines\x1b[2J`}, {"\u202eevil", `\u202eevil`},
	}
	const centre = `<h1>&"centre"`
	quote := func(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }
	table := "source,target\n"
	for _, name := range names {
		table += quote(centre) + "," + quote(name[0]) + "\n"
	}
	graph := writeFile(t, "<i>.csv", table)
	b.do(chromedp.Navigate(explore(t, graph) + "?problem=members&vertex=" + url.QueryEscape(centre) + signedIn))
	checkInert := func() {
		t.Helper()
		b.await(`[window.hit, `+countOf("#view :is(script, img, i, [onerror], [onfocus], a:not([href^='?']))")+", "+countOf("#view h1")+
			", document.documentElement.scrollWidth <= innerWidth]", ",0,1,true")
	}
	b.await(countOf("#neighbours a"), fmt.Sprint(len(names)))
	checkInert()
	b.screenshot("hostile")
	for _, name := range names {
		shown := name[0]
		if name[1] != "" {
			shown = name[1]
		}
		row := fmt.Sprintf(`[...document.querySelectorAll("#neighbours a")].find(a => a.textContent === %s)`, must(json.Marshal(shown)))
		b.await(row+" !== undefined", "true")
		b.eval(row + ".click()")
		b.await(`new URLSearchParams(location.search).get("vertex")`, name[0])
		b.await(`new URLSearchParams(location.search).get("seed")`, "0")
		checkInert()
		b.click(vertexNamed(centre))
	}

	b.await(countOf("#neighbours a"), fmt.Sprint(len(names)))
	b.ask("<img src=x onerror=hit=2>")
	b.await(textOf("#answer")+`.includes("<img src=x onerror=hit=2>")`, "true")
	b.await(countOf("img"), "0")

	picture := must(exec.Command(nearsight, "explain", "members", "--graph", graph, "--svg", centre).Output())
	b.do(chromedp.Navigate("file://" + writeFile(t, "why.svg", string(picture))))
	b.await("[window.hit, "+countOf("parsererror, script, img, a")+", "+countOf(".vertex")+"]", fmt.Sprint(",0,", len(names)+1))
	b.screenshot("file")
}

func TestThePolicyStopsMarkupAndOtherOrigins(t *testing.T) {
	b := newTab(t)
	b.expected.Store(true)
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the page reached another origin") }))
	defer other.Close()
	b.do(chromedp.Navigate(explore(t, islands) + signedIn))
	b.await(countOf("#answer"), "1")
	b.eval(`(window.stopped = new Set(), addEventListener("securitypolicyviolation", e => stopped.add(e.effectiveDirective)))`)
	b.eval(fmt.Sprintf(`(fetch(%q).catch(() => {}), document.body.insertAdjacentHTML("beforeend",
		trusted.createHTML('<img src=%[1]q onerror="hit=1"><p style="color: red">')))`, other.URL))
	b.await("[window.hit, ...[...stopped].sort()]", ",connect-src,img-src,script-src-attr,style-src-attr")
}

func TestServeAsksForItsToken(t *testing.T) {
	b := newTab(t)
	address := start(t, "serve", "--graph", islands, "--grpc", "", "--http", "127.0.0.1:0", "--token-file", writeFile(t, "token", "sesame"))
	b.do(chromedp.Navigate(address + "?vertex=Mussel"))
	b.await("document.activeElement.id", "token")
	b.press("barley\r")
	b.awaitText("#error", "The service refused that token.")
	b.screenshot("token")
	b.press("sesame\r")
	b.awaitText("#answer", "Mussel is in the independent set")
	b.await(`[document.getElementById("login").hidden, location.href.includes("sesame"), `+textOf("#error")+"]", "true,false,")
	b.do(chromedp.Reload())
	b.awaitText("#answer", "Mussel is in the independent set")
}

func TestErrorsAndWaitingAreShown(t *testing.T) {
	b := newTab(t)
	address := explore(t, islands)
	// The proxy holds a request until its gate opens, and serves the page under a path of its own.
	gate := make(chan struct{})
	forward := http.StripPrefix("/graph", httputil.NewSingleHostReverseProxy(must(url.Parse(address))))
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			<-gate
		}
		forward.ServeHTTP(w, r)
	}))
	defer proxy.Close()
	open := sync.OnceFunc(func() { close(gate) })
	defer open()

	b.do(chromedp.Navigate(proxy.URL + "/graph/?problem=Atlantis" + signedIn))
	const waiting = `getComputedStyle(document.getElementById("status")).opacity`
	b.await(waiting, "1")
	open()
	b.await(textOf("#error")+`.includes("Atlantis")`, "true")
	b.awaitText("#answer", "Type a vertex, or take a random one")
	b.await(waiting, "0")
	b.screenshot("error")
	b.click("#random")
	b.await(countOf(".vertex"), "35")
	b.awaitText("#error", "")

	shown := b.eval(textOf("#answer"))
	proxy.Close()
	b.click("#problem-color")
	b.awaitText("#error", "The service does not answer. Is it still running?")
	b.awaitText("#answer", shown)
}

func TestExploreOpensTheBrowser(t *testing.T) {
	b := newTab(t)
	opener := writeFile(t, "opener", "#!/bin/sh\necho \"$1$NEARSIGHT_GRAPH\" >\"$0.new\" && mv \"$0.new\" \"$0.out\"\n")
	t.Setenv("BROWSER", opener)
	t.Setenv("NEARSIGHT_GRAPH", islands)
	address := start(t, "explore")
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(10 * time.Millisecond) {
		if got, err := os.ReadFile(opener + ".out"); err == nil || time.Now().After(deadline) {
			b.do(chromedp.Navigate("file://" + strings.TrimSpace(string(got))))
			b.await(countOf(".vertex"), "35")
			b.await("location.origin + location.pathname + location.hash", address)
			return
		}
	}
}

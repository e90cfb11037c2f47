//go:build unix

package browsertest

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"strings"
	"syscall"
	"testing"

	"github.com/chromedp/chromedp"
)

const (
	noAnswer  = "The service does not answer. Is it still running?"
	arrowDown = "\u0301" // as the driver spells it
)

func textsOf(selector string) string {
	return fmt.Sprintf(`[...document.querySelectorAll(%q)].map(e => e.textContent.trim()).join("|")`, selector)
}

func inView(selector string) string {
	return fmt.Sprintf("(r => r.height > 0 && r.top >= 0 && r.bottom <= innerHeight)(document.querySelector(%q).getBoundingClientRect())", selector)
}

func TestAMistypedVertexGetsCandidates(t *testing.T) {
	b := newTab(t)
	address := explore(t, pairs, "--sides", "shop,depot", "--weight", "score", "--threshold", "0.5")
	b.do(chromedp.Navigate(address + "?vertex=Kettle&problem=cluster&seed=7&join=earliest" + signedIn))
	const kettles = "shop:kettle|shop:kettle-2l|depot:steel-kettle|depot:copper-kettle"
	b.await(textsOf("main .candidates a"), kettles)
	b.ask("depot:kettle")
	b.await(textsOf("main .candidates a"), "depot:steel-kettle|depot:copper-kettle")
	b.click("main .candidates a")
	b.await("location.search", "?join=earliest&problem=cluster&seed=7&vertex=depot%3Asteel-kettle")

	b.press("/\bkett")
	b.await(textsOf("#suggestions a"), kettles)
	b.press(arrowDown + arrowDown + "\r")
	b.await(`[location.search.split("vertex=")[1], vertex.value]`, "shop%3Akettle-2l,shop:kettle-2l")

	b.click("#problem-match")
	b.awaitText("[aria-label=Order] [aria-current]", "weight")
	b.ask("shop:wok")
	b.awaitText("#why", "shop:wok has no partner: no pair reaches 0.5")
}

func TestTypingIsNotDisturbed(t *testing.T) {
	b := newTab(t)
	b.do(chromedp.Navigate(explore(t, writeFile(t, "g.txt", "25 31\n31 3125\n")) + "?vertex=3125" + signedIn))
	b.settle()
	b.ask("25")
	b.await("location.search", "?problem=mis&seed=0&vertex=25")
	b.press("\b\b31\r")
	b.await("location.search", "?problem=mis&seed=0&vertex=31")
	b.click("#seed")
	b.press("\b25\r")
	b.await("location.search", "?problem=mis&seed=25&vertex=31")
	b.press("\b\b31\r")
	b.await("location.search", "?problem=mis&seed=31&vertex=31")

	b.press("4")
	b.click("#problem-match")
	b.awaitText("[aria-label=Problem] [aria-current]", "matching")
	b.await(`[seed.value, location.search]`, "314,?problem=match&seed=31&vertex=31")
}

func TestAServerThatStopsOrHangs(t *testing.T) {
	b := newTab(t)
	t.Setenv("NEARSIGHT_TOKEN", "sesame")
	server, output := launch(t, "explore", "--no-browser", "--graph", islands)
	address := addressIn(t, output)
	b.do(chromedp.EmulateViewport(390, 700), chromedp.Navigate(address+"?vertex=Mussel"+signedIn))
	b.click("#neighbours tr:last-child a")
	b.await(`[scrollY > 0, location.search.endsWith("Mussel"), `+inView("#answer")+"]", "true,false,true")

	must(0, server.Signal(syscall.SIGSTOP))
	b.click("#neighbours tr:last-child a")
	b.awaitText("#error", noAnswer)
	b.await(inView("#error"), "true")
	b.screenshot("narrow-error")

	must(0, server.Kill())
	b.eval("history.back()")
	b.await(`[location.search.endsWith("Mussel"), `+countOf("main")+", "+countOf("#vertex")+"]", "true,0,1")
	start(t, "explore", "--no-browser", "--graph", islands, "--port", must(url.Parse(address)).Port())
	b.click("#retry")
	b.awaitText("#answer", "Mussel is in the independent set")
	b.await("trouble.hidden", "true")
}

func TestAColouredHubShowsWhatDecides(t *testing.T) {
	b := newTab(t)
	var edges strings.Builder
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 300 {
		fmt.Fprintf(&edges, "hub neighbour-%d\n", i)
		for range 30 {
			fmt.Fprintf(&edges, "neighbour-%d neighbour-%d\n", i, random.IntN(300))
		}
	}
	b.do(chromedp.Navigate(explore(t, writeFile(t, "hub.txt", edges.String())) + "?vertex=hub&problem=color" + signedIn))
	b.settle()
	b.screenshot("coloured-hub")
	b.await(`(named => [named.length, named.filter(a => document.querySelector('.vertex[href="' + a.getAttribute("href") + '"]')).length])(
		[...document.querySelectorAll("#why > li > details > ul > li > details > summary")].filter(s => s.textContent.startsWith("hub ")).map(s => s.children[1]))`,
		"32,32")
	const nameSize = `14 * document.querySelector("#picture svg").getScreenCTM().a`
	b.await(nameSize+" > 11.8", "true")
	before := b.eval(nameSize)
	b.click("#zoom-in")
	b.await(nameSize+" > 1.2 * "+before, "true")
	b.await(`why.compareDocumentPosition(picture) === Node.DOCUMENT_POSITION_FOLLOWING`, "true")
}

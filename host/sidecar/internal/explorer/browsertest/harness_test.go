// Package browsertest runs the nearsight command and uses its explorer in headless Chromium. It is a
// module of its own, so that the browser's driver is no dependency of Nearsight's users.
package browsertest

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

const (
	islands   = "../../../../../examples/graphs/islands.txt"
	pairs     = "../../../../../examples/graphs/pairs.csv"
	cafes     = "../../../../../examples/graphs/cafes.csv"
	cafePairs = "../../../../../examples/graphs/cafe-pairs.csv"
)

var (
	nearsight string
	// chromium is nil if NEARSIGHT_TEST_CHROMIUM names no program.
	chromium context.Context
)

func TestMain(m *testing.M) {
	path := os.Getenv("NEARSIGHT_TEST_CHROMIUM")
	if path == "" {
		m.Run()
		return
	}
	dir := must(os.MkdirTemp("", "nearsight-browsertest"))
	defer os.RemoveAll(dir)
	nearsight = filepath.Join(dir, "nearsight")
	if out, err := exec.Command("go", "build", "-C", "../../../../..", "-o", nearsight, "./cmd/nearsight").CombinedOutput(); err != nil {
		log.Panicf("%v: %s", err, out)
	}
	allocator, stop := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // It does not start as root otherwise.
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"))...)
	defer stop()
	chromium, stop = chromedp.NewContext(allocator)
	defer stop()
	must(0, chromedp.Do(chromium))
	m.Run()
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func writeFile(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	must(0, os.WriteFile(path, []byte(content), 0o700))
	return path
}

// launch runs nearsight until the test ends, unless that kills it first, and returns what it prints.
func launch(t *testing.T, args ...string) (*os.Process, io.Reader) {
	cmd := exec.Command(nearsight, args...)
	output := must(cmd.StdoutPipe())
	cmd.Stderr = cmd.Stdout
	must(0, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Signal(os.Interrupt) // It may have been killed.
		rest := must(io.ReadAll(output))
		if err := cmd.Wait(); err != nil && cmd.ProcessState.Exited() {
			t.Errorf("nearsight ended with %v: %s", err, rest)
		}
	})
	return cmd.Process, output
}

// start launches nearsight, and returns the address of its page.
func start(t *testing.T, args ...string) string {
	_, output := launch(t, args...)
	return addressIn(t, output)
}

func addressIn(t *testing.T, output io.Reader) string {
	line, _ := bufio.NewReader(output).ReadString('\n')
	address := regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(line)
	if address == "" {
		t.Fatalf("nearsight said: %s", line)
	}
	return "http://" + address + "/"
}

// signedIn ends the first address of a tab on a page of explore's.
const signedIn = "#token=sesame"

func explore(t *testing.T, graph string, flags ...string) string {
	t.Setenv("NEARSIGHT_TOKEN", "sesame")
	return start(t, append([]string{"explore", "--no-browser", "--graph", graph}, flags...)...)
}

// tab is a page in the browser. Anything in its console fails the test, but for a request that failed.
type tab struct {
	*testing.T
	ctx context.Context
	// expected lets the console say anything.
	expected *atomic.Bool
}

func newTab(t *testing.T) tab {
	if chromium == nil {
		t.Skip("set NEARSIGHT_TEST_CHROMIUM=$(.ci/chromium)")
	}
	ctx, closeTab := chromedp.NewContext(chromium)
	ctx, cancel := context.WithTimeout(ctx, 3*time.Minute)
	b := tab{t, ctx, new(atomic.Bool)}
	b.do(chromedp.EmulateViewport(1200, 720))
	messages := chromedp.Console(ctx)
	var watching sync.WaitGroup
	watching.Go(func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			if !b.expected.Load() && !strings.HasPrefix(message.Text, "Failed to load resource") {
				t.Errorf("the console says: %s", message.Text)
			}
		}
	})
	t.Cleanup(func() { closeTab(); cancel(); watching.Wait() })
	return b
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

func (b tab) eval(expression string) string {
	b.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")"))
	if err != nil {
		b.Fatalf("%s: %v", expression, err)
	}
	return value
}

// await waits until the expression has the value.
func (b tab) await(expression, want string) {
	b.Helper()
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(10 * time.Millisecond) {
		got, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")")) // It fails during a navigation.
		if err == nil && got == want {
			return
		}
		if time.Now().After(deadline) {
			b.Fatalf("%s is %q (%v), want %q; the page says:\n%s", expression, got, err, want, b.eval("document.body.innerText"))
		}
	}
}

func textOf(selector string) string {
	return fmt.Sprintf("document.querySelector(%q)?.textContent.trim()", selector)
}

func countOf(selector string) string {
	return fmt.Sprintf("document.querySelectorAll(%q).length", selector)
}

func (b tab) awaitText(selector, want string) { b.Helper(); b.await(textOf(selector), want) }

// click uses the mouse, on the middle of the element.
func (b tab) click(selector string) {
	b.Helper()
	var x, y float64
	b.await(countOf(selector)+" > 0", "true")
	must(fmt.Sscan(b.eval(fmt.Sprintf(`(e => {
		e.scrollIntoView({block: "nearest", inline: "nearest"});
		const r = e.getClientRects()[0];
		return r.x + r.width/2 + " " + (r.y + r.height/2);
	})(document.querySelector(%q))`, selector)), &x, &y))
	b.do(chromedp.MouseClickXY(x, y))
}

// settle waits for the view that has been asked for.
func (b tab) settle() {
	b.Helper()
	b.await(`document.getElementById("view").getAttribute("aria-busy")`, "false")
}

func (b tab) press(keys string) { b.Helper(); b.do(chromedp.KeyEvent(keys)) }

// ask types a vertex. Unlike a keyboard, the driver also types the shortcut, which the backspace takes away.
func (b tab) ask(label string) {
	b.Helper()
	b.eval("document.activeElement.blur()")
	b.press("/\b" + label + "\r")
}

// screenshot saves the window in the directory that NEARSIGHT_TEST_SCREENSHOTS names, if any.
func (b tab) screenshot(name string) {
	if dir := os.Getenv("NEARSIGHT_TEST_SCREENSHOTS"); dir != "" {
		must(0, os.WriteFile(filepath.Join(dir, name+".png"), must(chromedp.Run(b.ctx, chromedp.CaptureScreenshot())), 0o644))
	}
}

package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"html"
	"net"
	"net/url"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/recordstore"
	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/app/review"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// reviewCalls is more than one sitting gets through.
const reviewCalls = 10_000

type exploreCommand struct {
	serveFlags
	port      uint16
	noBrowser bool
	review    bool
	linkage   []lca.Option
}

func newExploreCommand() *cobra.Command {
	var c exploreCommand
	cmd := &cobra.Command{
		Use:     "explore --graph GRAPH",
		GroupID: groupWhole,
		Short:   "Look at answers and their reasons in a web browser",
		Long: `Open a web page that draws the answers around any vertex, and explains that vertex's answer.
The page is served only to this machine, and only with the token in its address, until you press Ctrl-C.`,
		Example: `  nearsight explore --graph examples/graphs/islands.txt
  nearsight explore --graph examples/graphs/pairs.csv --sides shop,depot --weight score
  nearsight explore --graph examples/graphs/cafe-pairs.csv --weight score --cut 0.5 \
    --vertices examples/graphs/cafes.csv --show name,street,city --decisions decisions.csv --review`,
		Args: noArguments,
		RunE: c.explore,
	}
	inSection(cmd, "", func(s section) {
		s.Uint16Var(&c.port, "port", 0, "listen on this `PORT` of 127.0.0.1 (default any that is free)")
		s.BoolVar(&c.noBrowser, "no-browser", false, "only print the page's address")
		s.BoolVar(&c.review, "review", false, "step through the doubtful calls, and save each decision where --decisions says")
		c.registerShow(s)
	})
	c.registerLinkage(cmd)
	c.graph.register(cmd)
	c.graph.registerSolving(cmd)
	cmd.Flags().Lookup("strategy").Hidden, c.graph.strategy = true, lca.Local
	return cmd
}

// registerLinkage adds the flags that the page takes as its defaults.
func (c *exploreCommand) registerLinkage(cmd *cobra.Command) {
	c.config.Explorer.Defaults = map[string]string{}
	inSection(cmd, sectionSolution, func(s section) {
		for _, o := range option.Queries {
			if !slices.Contains([]string{"cut", "missing", "max-size", "one-per-source"}, o.Name) {
				continue
			}
			defineQuery(s, o, []string{problem.Cluster}, func(text string, parsed lca.Option) {
				c.config.Explorer.Defaults[o.Name], c.linkage = text, append(c.linkage, parsed)
			})
		}
		s.Func("algorithm", "with --cut, merge by the linkage `NAME`: average or single (default average)", func(text string) error {
			if text != problem.Average && text != problem.Single {
				return errors.New("choose average or single")
			}
			c.config.Explorer.Defaults["algorithm"], c.linkage = text, append(c.linkage, lca.Algorithm(text))
			return nil
		})
	})
}

func (c *exploreCommand) explore(cmd *cobra.Command, _ []string) error {
	if c.graph.strategy != lca.Local {
		return usagef("the explorer asks only local questions; remove --strategy")
	}
	if err := lca.NewQuery(lca.Cluster, c.linkage...).Validate(); err != nil {
		return err
	}
	ctx := cmd.Context()
	c.config.ExplorerOnly = true
	config, err := c.configure(cmd)
	if err != nil {
		return err
	}
	if err := c.checkReview(config.Session.Graph); err != nil {
		return err
	}
	if config.HTTP, err = listen(ctx, "port", net.JoinHostPort("127.0.0.1", strconv.Itoa(int(c.port)))); err != nil {
		return err
	}
	defer config.HTTP.Close()
	provider, err := c.graph.plugin.launch(ctx)
	if err != nil {
		return err
	}
	defer provider.Close()
	if !c.graph.readsStdin() || !isTerminal(os.Stdin) {
		screen.busy("opening the graph")
	}
	defer screen.idle()
	store, err := openRecords(ctx, &config, c.review)
	if err != nil {
		return err
	}
	defer store.Close()
	if c.review {
		if config.Explorer.Calls, err = c.listCalls(ctx, provider, config.Session); err != nil {
			return err
		}
	}
	config.Token = cmp.Or(config.Token, rand.Text())
	// A browser sends no fragment to any server. The page moves the token out of its address.
	address := fmt.Sprintf("http://%s/#token=%s", config.HTTP.Addr(), url.QueryEscape(config.Token))
	var redirect string
	defer func() { _ = os.Remove(redirect) }() // There may be none.
	return sidecar.Serve(ctx, announcer{provider, sync.OnceFunc(func() { redirect = c.announce(address) })}, config)
}

func (f *serveFlags) registerShow(s section) {
	s.StringSliceVar(&f.config.Explorer.Columns, "show", nil,
		"in the explorer, show and search these `COLUMNS` of the table of vertices, or predicates; the picture uses the first")
}

// openRecords gives the explorer the records to show, and for a review the place for its decisions.
func openRecords(ctx context.Context, config *sidecar.Config, review bool) (recordstore.Store, error) {
	page := &config.Explorer
	store, err := recordstore.Open(ctx, config.Session.Graph, page.Columns, review)
	if err != nil {
		return nil, err
	}
	if len(page.Columns) > 0 {
		page.Records = store
	}
	if review {
		page.Decide = store.Decide
	}
	return store, nil
}

// checkReview refuses a review before it has created a file.
func (c *exploreCommand) checkReview(graph string) error {
	switch named := option.ScoresNamed(graph); {
	case !c.review:
	case named.Weight == "" && named.Distance == "":
		return usagef("--review needs scores; name them with --weight or --distance")
	case named.Decisions == "" && (named.Same == "" || named.Different == ""):
		return usagef("--review needs a place for the decisions; give --decisions a file or a table, or in Dgraph --same and --different")
	case c.graph.readsStdin() || c.graph.snapshot != "":
		return usagef("--review reads the graph anew, so it takes neither standard input nor --snapshot")
	}
	return nil
}

// listCalls has a session of its own, which may read the whole graph.
func (c *exploreCommand) listCalls(ctx context.Context, provider lca.LCAProvider, config lca.Config) ([]review.Call, error) {
	config.Strategy = lca.Whole
	session, err := provider.Open(ctx, config)
	if err != nil {
		return nil, err
	}
	defer session.Close()
	screen.busy("looking for doubtful calls")
	info, err := session.Info(ctx)
	if err != nil {
		return nil, err
	}
	if _, declared, found := strings.Cut(info.Format, `sides "`); found { // The writer of decisions does not read the graph.
		return nil, usagef(`the file's header names the sides "%s; with --review, give those to --sides too`, declared)
	}
	query := lca.NewQuery(lca.Match)
	if len(c.linkage) > 0 {
		query = lca.NewQuery(lca.Cluster, c.linkage...)
	}
	return review.List(ctx, session, query, reviewCalls)
}

// announcer calls opened when a graph has opened, so that no browser starts for one that does not.
type announcer struct {
	lca.LCAProvider
	opened func()
}

func (a announcer) Open(ctx context.Context, config lca.Config) (*lca.Session, error) {
	session, err := a.LCAProvider.Open(ctx, config)
	if err == nil {
		a.opened()
	}
	return session, err
}

// announce prints the address, and opens it by way of a private file, whose path it returns: any
// user could read the token in a browser's arguments.
func (c *exploreCommand) announce(address string) (redirect string) {
	screen.idle()
	fmt.Fprintln(&screen, address)
	screen.note("the explorer is at that address until you press Ctrl-C")
	if c.noBrowser {
		return ""
	}
	page := `<!doctype html><meta http-equiv="refresh" content="0;url=` + html.EscapeString(address) + `">`
	redirect, err := writePrivate("", "nearsight-*.html", page)
	go func() { // An opener may not return until the browser ends.
		if err == nil {
			err = browserCommand(redirect).Run()
		}
		if err != nil {
			screen.note("note: no browser opened (%v); open the address yourself", err)
		}
	}()
	return redirect
}

// browserCommand uses the program in $BROWSER, or else the system's opener. The browser may outlive us.
func browserCommand(address string) *exec.Cmd {
	opener := map[string]string{"darwin": "open", "windows": "rundll32"}[runtime.GOOS]
	program := cmp.Or(os.Getenv("BROWSER"), opener, "xdg-open")
	cmd := exec.Command(program, address)
	if program == "rundll32" {
		cmd = exec.Command(program, "url.dll,FileProtocolHandler", address)
	}
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool { // These may hold a password.
		return strings.HasPrefix(entry, "NEARSIGHT_") || strings.HasPrefix(entry, "PGPASSWORD=")
	})
	return cmd
}

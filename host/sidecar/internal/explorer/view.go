package explorer

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/app/records"
	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/internal/app/review"
	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/lca"
)

// maxText bounds the characters of a name, a value or the heading.
const maxText = 140

//go:embed view.html
var viewSource string

var viewTemplate = template.Must(template.New("view").Funcs(template.FuncMap{
	"printable": func(text string) string { return render.Shorten(render.Printable(text), maxText) },
}).Parse(viewSource))

// Options are what an operator adds to the page.
type Options struct {
	// Defaults has values for the parameters of the page's address, such as cut.
	Defaults map[string]string
	// Columns names the values that Records has for a vertex.
	Columns []string
	Records records.Source
	// Decide, if set, lets the page review Calls and any other pair. It replaces the stored decisions for
	// two labels, with none if the decision is empty. Once it has returned nil, no crash may lose that.
	Decide func(ctx context.Context, pair [2]string, decision lca.Decision) error
	Calls  []review.Call
}

// Memory is what the views of one graph share. The zero value is ready to use, and is safe for concurrent use.
type Memory struct {
	sample    sample
	directory directory
	desk      desk
}

// Graph is what a view is made from.
type Graph struct {
	Options
	*Memory
	Session *lca.Session
	// Config is what the session was opened with.
	Config lca.Config
	// MaxFacts bounds an explanation.
	MaxFacts int
}

// isFile reports whether counting and listing the vertices is cheap.
func (g Graph) isFile() bool { return g.Config.Oracle == nil && graphname.IsFile(g.Config.Graph) }

// view is all that view.html shows, and what it takes to fill that in.
type view struct {
	Address, Title string
	Name, Size     string
	Vertex, Search string
	Random         string
	Menus          []menu
	Fields         []field
	// Answer is nil until there is a vertex. Found is set in its place if the graph lacks the one asked for.
	Answer *answer
	Found  *found
	// Review is nil on a page that is read-only, and Pair unless one is being reviewed.
	Review *progress
	Pair   *pair
	Tables []table

	graph Graph
	// stored is the session without the decisions that graph.Session adds.
	stored  *lca.Session
	address address
	query   lca.Query
	plan    lca.Plan
	lists   uint64
	// values has the records that have been read.
	values map[string][]string
}

// WriteView writes the view of an address, which is the query of the page's URL. An action, unless empty, is
// a reviewer's word on the pair there, and the view is then the next. It is cleared once carried out, so that a
// second try at another snapshot does not repeat it. After an error nothing has been written to w.
func (g Graph) WriteView(ctx context.Context, w http.ResponseWriter, rawAddress string, action *string) error {
	a, err := parseAddress(rawAddress, g.Defaults)
	if err != nil {
		return err
	}
	v := &view{Name: graphName(g.Config.Graph), graph: g, stored: g.Session, address: a, values: map[string][]string{}}
	if *action != "" {
		if err := v.act(ctx, *action); err != nil {
			return err
		}
		*action = ""
	}
	if edits := g.desk.edits(); len(edits) > 0 {
		if v.graph.Session, _, err = g.Session.With(ctx, edits...); err != nil {
			return err
		}
		defer v.graph.Session.Close()
	}
	var body strings.Builder
	if text, asked := a.take("find"); asked {
		if err = v.find(ctx, text, ""); err == nil {
			err = viewTemplate.ExecuteTemplate(&body, "found", v.Found)
		}
	} else if err = v.fill(ctx, rawAddress == ""); err == nil {
		err = viewTemplate.Execute(&body, v)
	}
	if err == nil {
		writeHTML(w, viewPolicy, body.String())
	}
	return err
}

func (v *view) fill(ctx context.Context, first bool) (err error) {
	g, a := v.graph, v.address
	if g.isFile() {
		info, err := v.stored.Info(ctx)
		if err != nil {
			return err
		}
		v.lists, v.Size = info.Vertices, fmt.Sprintf("%s vertices, %s edges", render.Count(info.Vertices), render.Count(info.Edges))
	}
	if first && g.Decide != nil {
		a["review"] = ""
	} else if first && v.lists > 0 {
		a["random"] = ""
	}
	scores := g.Session.Scores()
	if _, given := a["problem"]; !given {
		sides := option.ScoresNamed(g.Config.Graph).Sides
		a["problem"] = a.impliedProblem(scores, sides != "" && sides != "none")
	}
	if v.query, err = a.query(); err != nil {
		return err
	}
	if v.plan, err = g.Session.Plan(ctx, v.query); err != nil {
		return err
	}
	a["seed"] = fmt.Sprint(v.plan.Seed)
	if err := v.fillMain(ctx); err != nil {
		return err
	}
	v.Vertex, v.Address, v.Search = a["vertex"], a.link(), a.without("other").link()
	v.Random, v.Menus, v.Fields = v.Search+"&random", a.menus(v.plan, scores), a.fields(scores)
	return nil
}

func (v *view) fillMain(ctx context.Context) error {
	if err := v.fillReview(ctx); err != nil {
		return err
	}
	if _, random := v.address.take("random"); random {
		if err := v.draw(ctx); err != nil {
			return err
		}
	}
	if _, named := v.address["vertex"]; !named {
		return nil
	}
	vertex, err := v.resolve(ctx, "vertex")
	if errors.Is(err, lca.ErrUnknownVertex) {
		return v.find(ctx, v.address["vertex"], err.Error())
	}
	if err != nil {
		return err
	}
	if err := v.explain(ctx, vertex); err != nil {
		return err
	}
	if _, paired := v.address["other"]; paired {
		return v.fillPair(ctx)
	}
	return v.addTable(ctx, vertex)
}

// graphName returns a file's name, and only the kind of a database, whose URL may hold secrets.
func graphName(graph string) string {
	scheme := graphname.Scheme(graph)
	if u, err := url.Parse(graph); scheme == "file" && err == nil {
		return filepath.Base(graphname.FilePath(u))
	}
	if scheme != "" || graph == "" {
		return scheme
	}
	return filepath.Base(graph)
}

// draw puts a random vertex in the address.
func (v *view) draw(ctx context.Context) (err error) {
	var drawn lca.Vertex
	if v.graph.isFile() {
		drawn, err = randomVertex(ctx, v.stored)
	} else {
		drawn, err = v.graph.sample.draw(ctx, v.stored)
	}
	if err != nil {
		return err
	}
	return v.put(ctx, "vertex", drawn)
}

// resolve returns the vertex that a parameter names, and leaves the graph's own spelling of its label there.
func (v *view) resolve(ctx context.Context, parameter string) (lca.Vertex, error) {
	label := v.address[parameter]
	vertex, err := resolve(ctx, v.graph.Session, label)
	if errors.Is(err, lca.ErrUnknownVertex) && strings.TrimSpace(label) != label {
		vertex, err = resolve(ctx, v.graph.Session, strings.TrimSpace(label))
	}
	if err != nil {
		return 0, err
	}
	return vertex, v.put(ctx, parameter, vertex)
}

func (v *view) put(ctx context.Context, parameter string, vertex lca.Vertex) error {
	labels, err := v.graph.Session.Labels(ctx, []lca.Vertex{vertex})
	if err == nil {
		v.address[parameter] = labels[0]
	}
	return err
}

func resolve(ctx context.Context, session *lca.Session, label string) (lca.Vertex, error) {
	vertices, err := session.Resolve(ctx, []string{label})
	if err != nil {
		return 0, err
	}
	_, err = session.Neighbors(ctx, vertices) // Resolve need not check a number.
	return vertices[0], err
}

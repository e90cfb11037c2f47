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

	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/lca"
)

const (
	// maxFacts bounds the explanation on a page.
	maxFacts = 500
	// maxNames bounds the names in one sentence, and maxText the characters of a name or the heading.
	maxNames, maxText = 50, 140
	// openSteps is about the number of sentences that show before any is unfolded.
	openSteps = 14
)

//go:embed view.html
var viewSource string

var viewTemplate = template.Must(template.New("view").Funcs(template.FuncMap{
	"printable": func(text string) string { return render.Shorten(render.Printable(text), maxText) },
	"odd":       func(i int) bool { return i%2 == 1 },
}).Parse(viewSource))

// Graph is what a view is made from.
type Graph struct {
	Session *lca.Session
	// Config is what the session was opened with.
	Config lca.Config
	// MaxFacts bounds an explanation.
	MaxFacts int
	// Sample is the same for every view of one graph.
	Sample *Sample
}

// isFile reports whether counting and listing the vertices is cheap.
func (g Graph) isFile() bool { return g.Config.Oracle == nil && graphname.IsFile(g.Config.Graph) }

// view is all that view.html shows.
type view struct {
	Address, Title string
	Name, Size     string
	Vertex, Seed   string
	Random         string
	Menus          []menu
	*answer        // nil until there is a vertex
	Answered       bool
}

type answer struct {
	Picture template.HTML
	Legend  []key
	Notes   []string
	// Read of Lists were read, of which Reading tells. Lists is zero if it is not known.
	Read, Lists uint64
	Reading     string
	Why         step
	Cut         bool
	Score       lca.EdgeScore
	Neighbours  []neighbour
	Degree      string
}

type key struct {
	Symbol  template.HTML
	Meaning string
}

type step struct {
	Parts []string
	// About has the links of the vertices that the sentence names, with spaces between them.
	About string
	Under []step
	Open  bool
}

type neighbour struct {
	render.Neighbour
	Link string
}

// WriteView writes the view of an address, which is the query of the page's URL. If it returns an
// error, it has written nothing.
func (g Graph) WriteView(ctx context.Context, w http.ResponseWriter, rawAddress string) error {
	a, err := parseAddress(rawAddress)
	if err != nil {
		return err
	}
	v := view{Name: graphName(g.Config.Graph)}
	var info lca.Info
	if g.isFile() {
		if info, err = g.Session.Info(ctx); err != nil {
			return err
		}
		v.Size = fmt.Sprintf("%s vertices, %s edges", render.Count(info.Vertices), render.Count(info.Edges))
		if rawAddress == "" && info.Vertices > 0 {
			a["random"] = ""
		}
	}
	if _, given := a["problem"]; !given {
		if a["problem"] = string(lca.MIS); g.Session.Scores().Edges != "" {
			a["problem"] = string(lca.Match)
		}
	}
	query, err := a.query()
	if err != nil {
		return err
	}
	plan, err := g.Session.Plan(ctx, query)
	if err != nil {
		return err
	}
	a["seed"] = fmt.Sprint(plan.Seed)
	vertex, found, err := g.vertex(ctx, a)
	if err != nil {
		return err
	}
	if found {
		if err := g.explain(ctx, &v, a, query, plan, vertex, info.Vertices); err != nil {
			return err
		}
	}
	v.Address, v.Random, v.Menus = a.link(), a.link()+"&random", a.menus(plan, g.Session.Scores())
	v.Vertex, v.Seed = a["vertex"], a["seed"]
	var body strings.Builder
	if err := viewTemplate.Execute(&body, v); err != nil {
		return err
	}
	writeHTML(w, viewPolicy, body.String())
	return nil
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

// vertex finds the vertex that the address asks for, if any, and leaves its label there.
func (g Graph) vertex(ctx context.Context, a address) (v lca.Vertex, found bool, err error) {
	label, named := a["vertex"]
	if _, random := a["random"]; random && g.isFile() {
		v, err = randomVertex(ctx, g.Session)
	} else if random {
		v, err = g.Sample.draw(ctx, g.Session)
	} else if !named {
		return 0, false, nil
	} else if v, err = g.resolve(ctx, label); errors.Is(err, lca.ErrUnknownVertex) && strings.TrimSpace(label) != label {
		v, err = g.resolve(ctx, strings.TrimSpace(label))
	}
	if err != nil {
		return 0, false, err
	}
	labels, err := g.Session.Labels(ctx, []lca.Vertex{v})
	if err != nil {
		return 0, false, err
	}
	delete(a, "random")
	a["vertex"] = labels[0]
	return v, true, nil
}

func (g Graph) resolve(ctx context.Context, label string) (lca.Vertex, error) {
	vertices, err := g.Session.Resolve(ctx, []string{label})
	if err != nil {
		return 0, err
	}
	return vertices[0], nil
}

func (g Graph) explain(ctx context.Context, v *view, a address, query lca.Query, plan lca.Plan, vertex lca.Vertex, lists uint64) error {
	facts, err := g.Session.Explain(ctx, query, vertex, min(maxFacts, g.MaxFacts))
	if err != nil {
		return err
	}
	explanation, err := render.New(ctx, g.Session, plan, facts)
	if err != nil {
		return err
	}
	scene, err := explanation.NewScene(ctx, g.Session)
	if err != nil {
		return err
	}
	link := func(label string) string { return a.with("vertex", label).link() }
	drawing := scene.Draw(link)
	read, atLeast := scene.ListsRead()
	v.Title, v.Answered = render.Shorten(scene.Title(), maxText), true
	v.answer = &answer{
		Picture: template.HTML(drawing.Picture), Notes: scene.Notes(), Read: uint64(read), Lists: lists, Reading: reading(read, atLeast, lists),
		Why: fold(scene.Steps(), link, openSteps), Score: g.Session.Scores().Edges,
	}
	for _, fact := range facts.Facts {
		v.Cut = v.Cut || fact.Cut
	}
	for _, k := range drawing.Legend {
		v.Legend = append(v.Legend, key{template.HTML(k.Symbol), k.Meaning})
	}
	drawn, all := scene.Neighbours()
	for _, n := range drawn {
		v.Neighbours = append(v.Neighbours, neighbour{n, link(n.Label)})
	}
	if v.Degree = render.Count(uint64(all)); len(drawn) < all {
		v.Degree = fmt.Sprint(len(drawn), " of ", v.Degree)
	}
	return nil
}

func reading(read int, atLeast bool, lists uint64) string {
	count := render.Count(uint64(read))
	if atLeast {
		count = "at least " + count
	}
	switch {
	case lists > 1:
		return fmt.Sprintf("Read %s of %s lists", count, render.Count(lists))
	case read == 1:
		return fmt.Sprintf("Read %s list", count)
	}
	return fmt.Sprintf("Read %s lists", count)
}

// fold opens the steps under s as far as there is room, which they share.
func fold(s render.Step, link func(string) string, room int) step {
	folded := step{Parts: s.Parts, Open: len(s.Under) <= room || room == openSteps}
	if names := len(s.Parts) / 2; names > maxNames {
		folded.Parts = append(folded.Parts[:2*maxNames], fmt.Sprintf(" and %s more", render.Count(uint64(names-maxNames))))
	}
	for _, label := range s.About {
		folded.About += link(label) + " "
	}
	for _, under := range s.Under {
		folded.Under = append(folded.Under, fold(under, link, room/len(s.Under)-1))
	}
	return folded
}

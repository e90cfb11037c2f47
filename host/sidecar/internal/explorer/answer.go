package explorer

import (
	"context"
	"fmt"
	"html/template"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/lca"
)

const (
	// maxFacts bounds the explanation on a page, and maxNames the names in one sentence.
	maxFacts, maxNames = 500, 50
	// openSteps is about the number of sentences that show before any is unfolded.
	openSteps = 14
)

type answer struct {
	Heading []part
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

// part is some words of a sentence, or else a name.
type part struct {
	Words string
	Name  *name
}

type step struct {
	Parts []part
	// About has the links of the vertices that the sentence names, with spaces between them.
	About string
	Under []step
	Open  bool
}

type neighbour struct {
	render.Neighbour
	Name    *name
	Rounded string
	// Review leads to the pair, on a page that takes decisions.
	Review string
}

func (v *view) explain(ctx context.Context, vertex lca.Vertex) error {
	session := v.graph.Session
	facts, err := session.Explain(ctx, v.query, vertex, min(maxFacts, v.graph.MaxFacts))
	if err != nil {
		return err
	}
	explanation, err := render.New(ctx, session, v.plan, facts)
	if err != nil {
		return err
	}
	explanation.Threshold = option.ScoresNamed(v.graph.Config.Graph).Threshold
	scene, err := explanation.NewScene(ctx, session)
	if err != nil {
		return err
	}
	names, err := v.names(ctx, scene.Labels())
	if err != nil {
		return err
	}
	for label, name := range names {
		scene.Call(label, name.Value)
	}
	drawing := scene.Draw(v.address.linkTo)
	read, atLeast := scene.ListsRead()
	a := &answer{
		Heading: sentence(scene.TitleParts(), names), Picture: template.HTML(drawing.Picture), Notes: scene.Notes(),
		Read: uint64(read), Lists: v.lists, Reading: reading(read, atLeast, v.lists),
		Why: fold(scene.Steps(), names, openSteps), Score: session.Scores().Edges,
		Cut: slices.ContainsFunc(facts.Facts, func(fact lca.Fact) bool { return fact.Cut }),
	}
	for _, k := range drawing.Legend {
		a.Legend = append(a.Legend, key{template.HTML(k.Symbol), k.Meaning})
	}
	drawn, all := scene.Neighbours()
	for _, n := range drawn {
		a.Neighbours = append(a.Neighbours, neighbour{n, names[n.Label], rounded(n.Weight)[0], v.reviewLink(v.address["vertex"], n.Label)})
	}
	if a.Degree = render.Count(uint64(all)); len(drawn) < all {
		a.Degree = fmt.Sprint(len(drawn), " of ", a.Degree)
	}
	v.Title, v.Answer = render.Shorten(scene.Title(), maxText), a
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
func fold(s render.Step, names map[string]*name, room int) step {
	folded := step{Parts: sentence(s.Parts, names), Open: len(s.Under) <= room || room == openSteps}
	for _, label := range s.About {
		folded.About += names[label].Link + " "
	}
	for _, under := range s.Under {
		folded.Under = append(folded.Under, fold(under, names, room/len(s.Under)-1))
	}
	return folded
}

// sentence links the names and rounds the scores in words and names that come in turn.
func sentence(turns []string, names map[string]*name) (parts []part) {
	if more := len(turns)/2 - maxNames; more > 0 {
		turns = append(turns[:2*maxNames], fmt.Sprintf(" and %s more", render.Count(uint64(more))))
	}
	var words []string
	for turn := range slices.Chunk(turns, 2) {
		words = append(words, turn[0])
	}
	for i, text := range rounded(words...) {
		parts = append(parts, part{Words: text})
		if 2*i+1 < len(turns) {
			parts = append(parts, part{Name: names[render.Unquote(turns[2*i+1])]})
		}
	}
	return parts
}

var fraction = regexp.MustCompile(`\d+\.\d+(e[-+]\d+)?`)

// rounded writes the fractions in some texts with three significant digits, or with as many more as it
// takes to keep them apart.
func rounded(texts ...string) []string {
	short := func(number string, digits int) string {
		x, _ := strconv.ParseFloat(number, 64) // It has matched the pattern.
		x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', max(digits, strings.Index(number, ".")), 64), 64)
		if x == 1 {
			return "≈1"
		}
		return fmt.Sprint(x)
	}
	numbers := fraction.FindAllString(strings.Join(texts, " "), -1)
	distinct := func(digits int) int {
		seen := map[string]bool{}
		for _, number := range numbers {
			seen[short(number, digits)] = true
		}
		return len(seen)
	}
	const exact = 17
	digits := 3
	for distinct(digits) < distinct(exact) {
		digits++
	}
	out := make([]string, len(texts))
	for i, text := range texts {
		out[i] = fraction.ReplaceAllStringFunc(text, func(number string) string { return short(number, digits) })
	}
	return out
}

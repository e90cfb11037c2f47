package render

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/nearsight/nearsight/lca"
)

// namesListed is the number of vertices read past which the tree gives only their count.
const namesListed = 12

// Step is a sentence of an explanation, with those that it follows from.
type Step struct {
	// Parts has the words and the names of vertices in turn, beginning with words.
	Parts []string
	Under []Step
	// About has the labels of the one or two vertices that its fact names.
	About []string
}

// Steps returns the explanation as a tree of sentences.
func (e *Explanation) Steps() Step {
	e = new(*e)
	e.nameMark = "\x00" // No name holds one once it is quoted.
	parts := func(sentence string) []string { return strings.Split(sentence, e.nameMark) }
	shown := make([]bool, len(e.Facts))
	var build func(i int, lead string) Step
	build = func(i int, lead string) Step {
		fact := e.Facts[i]
		step := Step{About: []string{e.labels[fact.Vertex]}}
		if other := e.other(fact); other != nil {
			step.About = append(step.About, *other)
		}
		if shown[i] {
			step.Parts = parts(lead + e.claim(fact) + " (see above)")
			return step
		}
		shown[i], step.Parts = true, parts(lead+e.sentence(fact))
		for _, cause := range fact.Because {
			step.Under = append(step.Under, build(cause, e.passedOver(fact, e.Facts[cause])))
		}
		if fact.Cut {
			step.Under = append(step.Under, Step{Parts: parts("…")})
		}
		return step
	}
	first := build(0, "")
	if conclusion := e.conclusion(); conclusion != "" {
		return Step{Parts: parts(conclusion), Under: []Step{first}}
	}
	return first
}

// Title states the answer, for a picture that travels without its command.
func (e *Explanation) Title() string {
	title := cmp.Or(e.conclusion(), e.claim(e.Facts[0]))
	if len(e.members) > 1 && utf8.RuneCountInString(title) > maxTitle { // Cutting the list could cut a name into another.
		return fmt.Sprintf("The cluster of %s has %s members", e.name(e.Facts[0].Vertex), Count(uint64(len(e.members))))
	}
	if start, found := strings.CutSuffix(title, " in the set"); found {
		return start + " in the independent set"
	}
	return title
}

// WriteTree writes the explanation as an indented tree of sentences: each follows from those under it.
func (e *Explanation) WriteTree(w io.Writer) error {
	out := bufio.NewWriter(w)
	var write func(step Step, branch, indent string)
	write = func(step Step, branch, indent string) {
		fmt.Fprintf(out, "%s%s\n", branch, strings.Join(step.Parts, ""))
		for k, cause := range step.Under {
			if k < len(step.Under)-1 {
				write(cause, indent+"├─ ", indent+"│  ")
			} else {
				write(cause, indent+"└─ ", indent+"   ")
			}
		}
	}
	write(e.Steps(), "", "")

	fmt.Fprintf(out, "\nRead %s", listsRead(len(e.Read), e.Cut))
	if !e.Cut && len(e.Read) > 0 && len(e.Read) <= namesListed {
		names := make([]string, len(e.Read))
		for i, v := range e.Read {
			names[i] = e.name(v)
		}
		fmt.Fprintf(out, ": %s", strings.Join(names, ", "))
	}
	fmt.Fprintln(out, ".")
	if e.Cut {
		fmt.Fprintln(out, cutNote)
	}
	return out.Flush()
}

const cutNote = "This explanation is cut short; raise --limit to see more."

func listsRead(n int, atLeast bool) string {
	lists := Plural(n, "neighbour list", "neighbour lists")
	if atLeast {
		return "at least " + lists
	}
	return lists
}

// conclusion states the answer, for a problem whose first fact only leads to it.
func (e *Explanation) conclusion() string {
	first := e.Facts[0]
	switch {
	case e.cluster != nil:
		names := make([]string, len(e.cluster))
		for i, label := range e.cluster {
			names[i] = e.quote(label)
		}
		return fmt.Sprintf("The cluster of %s is %s", e.name(first.Vertex), strings.Join(names, ", "))
	case e.plan.Problem == lca.Cover && first.Claim == lca.EdgeTaken:
		return e.name(first.Vertex) + " is in the cover"
	case e.plan.Problem == lca.Cover:
		return e.name(first.Vertex) + " is not in the cover"
	}
	return ""
}

// sentence says what a fact states and why: by the scores if they decided, and else by the order.
func (e *Explanation) sentence(fact lca.Fact) string {
	switch {
	case fact.Claim == lca.InCluster || isLink(fact):
		return e.linkSentence(fact)
	case fact.Claim == lca.EdgeTaken && e.isPinned(fact):
		return e.claim(fact) + ": a decision goes before any edge"
	case fact.Claim == lca.EdgeSkipped && len(fact.Because) > 0 && e.isPinned(e.Facts[fact.Because[0]]):
		return e.claim(fact) + ": a decision took one of them"
	case fact.Claim == lca.EdgeSkipped && e.byWeight():
		return e.outbid(fact)
	}
	return e.claim(fact) + ": " + cmp.Or(e.scoredReason(fact), e.reason(fact))
}

// claim says what a fact states.
func (e *Explanation) claim(fact lca.Fact) string {
	v, other := e.name(fact.Vertex), e.name(fact.Other)
	switch fact.Claim {
	case lca.InSet:
		return fmt.Sprintf("%s is %s", v, e.membership)
	case lca.NotInSet:
		return fmt.Sprintf("%s is not %s", v, e.membership)
	case lca.HasPivot:
		if fact.Other == fact.Vertex {
			return fmt.Sprintf("%s leads its own cluster", v)
		}
		return fmt.Sprintf("%s is in the cluster of %s", v, other)
	case lca.EdgeTaken:
		if e.byWeight() && fact.Weight != nil {
			return fmt.Sprintf("%s and %s are partners %s", v, other, e.at(e.weight(fact.Vertex, fact.Other)))
		}
		return fmt.Sprintf("%s and %s are partners", v, other)
	case lca.EdgeSkipped:
		return fmt.Sprintf("%s and %s are not partners", v, other)
	case lca.Unmatched:
		return fmt.Sprintf("%s has no partner", v)
	case lca.HasColor:
		return fmt.Sprintf("%s has colour %d", v, fact.Color)
	case lca.LacksColor:
		return fmt.Sprintf("%s does not have colour %d", v, fact.Color)
	default:
		return e.linkSentence(fact)
	}
}

// reason says how a fact follows from those under it.
func (e *Explanation) reason(fact lca.Fact) string {
	either := func(alone, supported string) string {
		if len(fact.Because) == 0 && !fact.Cut {
			return alone
		}
		return supported
	}
	switch fact.Claim {
	case lca.InSet:
		return either("it comes before all its neighbours", "no earlier neighbour is")
	case lca.NotInSet:
		return fmt.Sprintf("its earlier neighbour %s is", e.name(fact.Other))
	case lca.HasPivot:
		if fact.Other == fact.Vertex {
			return "it is a pivot"
		}
		return "that is the earliest pivot among its neighbours"
	case lca.EdgeTaken:
		return either("their edge comes first at both ends", "no earlier edge at either end is taken")
	case lca.EdgeSkipped:
		if len(fact.Because) == 0 {
			return "an earlier edge took one of them"
		}
		taken := e.Facts[fact.Because[0]]
		if fact.Vertex == taken.Vertex || fact.Vertex == taken.Other {
			return "an earlier edge took " + e.name(fact.Vertex)
		}
		return "an earlier edge took " + e.name(fact.Other)
	case lca.Unmatched:
		return either(e.alone(), e.allTaken(fact))
	case lca.HasColor:
		return either("it tries that colour first, and before any neighbour does", "every earlier try that would rule it out fails")
	case lca.LacksColor:
		if len(fact.Because) == 0 {
			return "an earlier try rules it out"
		}
		taken := e.Facts[fact.Because[0]]
		if taken.Vertex == fact.Vertex {
			return fmt.Sprintf("it took colour %d first", taken.Color)
		}
		return fmt.Sprintf("its neighbour %s took that first", e.name(taken.Vertex))
	default:
		return either("given", "because")
	}
}

package option

import (
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/lca"
)

// Apply returns the name of a graph, which is a path or a URL, with the given graph options as
// parameters. It only adds to a URL, whose adapter may read it by other rules than net/url's.
//
// A score that is wrong, or an option that contradicts the URL, is an [lca.ErrInvalidOptions]. The adapter
// checks the others, so that a host need not link it.
func Apply(graph string, given url.Values) (_ string, err error) {
	if len(given) == 0 {
		return graph, nil // Messages then give a path as it was typed.
	}
	if graphname.Scheme(graph) == "" {
		file, err := graphname.FileURL(graph)
		if err != nil {
			return "", fmt.Errorf("%w: %w", lca.ErrBadGraph, err)
		}
		graph = file.String()
	}
	for _, o := range Graphs(anyBackend) {
		if values := given[o.Name]; len(values) > 0 {
			if graph, err = o.add(graph, slices.Clone(values)); err != nil {
				return "", err
			}
		}
	}
	_, err = ruleset.Of(ScoresNamed(graph))
	return graph, err
}

func (o Graph) add(graph string, values []string) (_ string, err error) {
	backend := graphname.BackendOf(graph)
	if o.Backends&backend.Kind == 0 {
		return "", fmt.Errorf("%w: `%s` does not apply to %s; leave it out", lca.ErrInvalidOptions, o.Name, backend.Called)
	}
	address, fragment := cutFragment(graph)
	stated := parameter(address, o.Name)
	if o.IsPath && backend.Kind == File {
		// An option's path starts from the working directory, and a URL's from that of the graph.
		if values[0], err = filepath.Abs(values[0]); err != nil {
			return "", err
		}
		if file, err := url.Parse(graph); err == nil && len(stated) > 0 && !filepath.IsAbs(stated[0]) {
			stated[0] = filepath.Join(filepath.Dir(graphname.FilePath(file)), stated[0])
		}
	}
	if len(stated) > 0 {
		slices.Sort(stated)
		slices.Sort(values)
		if !slices.EqualFunc(stated, values, sameValue) {
			// The URL's value is not quoted, since in a malformed URL it may be part of a password.
			return "", fmt.Errorf("%w: `%s` contradicts the parameter %[2]s in the graph's URL; give only one of them", lca.ErrInvalidOptions, o.Name)
		}
		return graph, nil
	}
	for _, value := range values {
		switch {
		case !strings.Contains(address, "?"):
			address += "?"
		case !strings.HasSuffix(address, "?") && !strings.HasSuffix(address, "&"):
			address += "&"
		}
		address += o.Name + "=" + strings.ReplaceAll(url.QueryEscape(value), "+", "%20") // To PostgreSQL, + is not a space.
	}
	return address + fragment, nil
}

// cutFragment splits a custom URL before its #. The other adapters know no fragments.
func cutFragment(graph string) (address, fragment string) {
	if graphname.BackendOf(graph).Kind == Custom {
		if i := strings.IndexByte(graph, '#'); i >= 0 {
			return graph[:i], graph[i:]
		}
	}
	return graph, ""
}

// Parameter returns the value that a graph's URL gives a parameter, or "". A path has none.
func Parameter(graph, name string) string {
	if graphname.Scheme(graph) == "" {
		return ""
	}
	return strings.Join(parameter(graph, name), ",")
}

// parameter returns the values that a URL gives a parameter. It does not parse the rest of the URL.
func parameter(graph, name string) (values []string) {
	unescape := url.QueryUnescape
	if graphname.BackendOf(graph).Kind == Postgres {
		unescape = url.PathUnescape
	}
	for _, match := range regexp.MustCompile(`[?&]`+name+`=([^&]*)`).FindAllStringSubmatch(graph, -1) {
		value, err := unescape(match[1])
		if err != nil {
			value = match[1]
		}
		values = append(values, value)
	}
	return values
}

func sameValue(a, b string) bool {
	x, isNumber := ruleset.ParseNumber(a)
	y, both := ruleset.ParseNumber(b)
	return a == b || isNumber && both && x == y
}

// ScoresNamed returns the score options among the parameters of a graph's URL. A path has none.
func ScoresNamed(graph string) (named scoring.Options) {
	if graphname.Scheme(graph) == "" {
		return named
	}
	address, _ := cutFragment(graph)
	for name, field := range named.Parameters() {
		for _, value := range parameter(address, name) {
			*field = value
		}
	}
	for name, field := range named.RepeatedParameters() {
		*field = scoring.AllOf(parameter(address, name)...)
	}
	return named
}

// ScoresRequired returns those of [ScoresNamed] that the graph must have once it is open. The
// parameters of a custom URL mean what its plugin says, so there only the given options count.
func ScoresRequired(graph string, given url.Values) scoring.Options {
	named := ScoresNamed(graph)
	if graphname.BackendOf(graph).Kind == Custom {
		for name, field := range named.Parameters() {
			*field = given.Get(name)
		}
		for name, field := range named.RepeatedParameters() {
			*field = scoring.AllOf(given[name]...)
		}
	}
	return named
}

// Package graphname holds the one rule that tells a graph's URL from a file's path.
package graphname

import (
	"regexp"
	"strings"
)

// A scheme has at least two characters, so that a Windows drive is not one.
var schemePattern = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9+.-]+)://`)

// Scheme returns the scheme of a URL in lower case, or "" for a path.
func Scheme(graph string) string {
	if match := schemePattern.FindStringSubmatch(graph); match != nil {
		return strings.ToLower(match[1])
	}
	return ""
}

// IsFile reports whether graph is a path or a file URL, and so not a database.
func IsFile(graph string) bool { return BackendOf(graph).Kind == File }

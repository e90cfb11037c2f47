package wire

import (
	"net/url"
	"strings"

	"github.com/nearsight/nearsight/internal/base/graphname"
)

// File is a graph's name that stands for a file. Both ends take it apart, because a path may mean
// one file in the host and another in the plugin.
type File struct {
	Path string
	url  *url.URL // nil if the name is a plain path
}

// ParseFile reports whether graph is a path or a well-formed file URL.
func ParseFile(graph string) (File, bool) {
	if graphname.Scheme(graph) == "" {
		return File{Path: graph}, graph != ""
	}
	u, err := url.Parse(graph)
	if err != nil || u.Scheme != "file" || u.Path == "" || strings.Contains(graph, "#") {
		return File{}, false
	}
	return File{Path: u.Path, url: u}, true
}

// Name is what a message calls the file.
func (f File) Name() string {
	if f.Path == "/dev/stdin" {
		return "standard input"
	}
	return f.Path
}

// At returns the name of the file at another path, with the same options.
func (f File) At(path string) string {
	if f.url == nil {
		return path
	}
	moved := *f.url
	moved.Path = path
	return moved.String()
}

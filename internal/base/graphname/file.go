package graphname

import (
	"net/url"
	"path/filepath"
	"strings"
)

// FileURL returns the URL of the file at a path, without parameters.
func FileURL(path string) (*url.URL, error) {
	path, err := filepath.Abs(path)
	if path = filepath.ToSlash(path); !strings.HasPrefix(path, "/") {
		path = "/" + path // before a drive letter
	}
	return &url.URL{Scheme: "file", Path: path}, err
}

// FilePath is the inverse of [FileURL].
func FilePath(u *url.URL) string {
	path := u.Path
	if len(path) > 1 && path[1] != '/' && filepath.VolumeName(path[1:]) != "" {
		path = path[1:]
	}
	return filepath.FromSlash(path)
}

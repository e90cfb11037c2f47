package main

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

const (
	// tokenVariable holds the bearer token when --token-file does not. No flag does: other users
	// of a machine can read a process's arguments.
	tokenVariable = "NEARSIGHT_TOKEN"
	// tokenHeader may stand before the token in a file, so that curl -H @FILE can send it.
	tokenHeader = "Authorization: Bearer "
)

// givenToken returns the token in the file, or else in the environment, or "" if neither is given.
func givenToken(file string) (string, error) {
	token, given := os.LookupEnv(tokenVariable)
	// The plugin inherits the environment, and has no use for the token.
	if err := os.Unsetenv(tokenVariable); err != nil {
		return "", err
	}
	if file != "" {
		content, err := os.ReadFile(file)
		if err != nil {
			return "", fmt.Errorf("reading the token: %w", err)
		}
		token, given = string(content), true
	}
	token = strings.TrimSpace(strings.TrimPrefix(token, tokenHeader))
	// An empty token is most likely a secret that failed to arrive, and must not open the service.
	if given && (token == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' })) {
		return "", usagef("the token in %s must be one word of printable ASCII", cmp.Or(file, "$"+tokenVariable))
	}
	return token, nil
}

// ownTokenFile returns the path of the user's own token, which it makes the first time.
func ownTokenFile() (string, error) {
	home, err := os.UserHomeDir()
	if err != nil {
		return "", err
	}
	path := filepath.Join(home, ".nearsight", "header")
	switch info, err := os.Stat(path); {
	case err == nil && info.Mode()&0o077 != 0 && runtime.GOOS != "windows":
		return "", fmt.Errorf("other users can read %s; delete it to get a new token", path)
	case !errors.Is(err, fs.ErrNotExist):
		return path, err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return "", err
	}
	draft, err := writePrivate(filepath.Dir(path), "draft-*", tokenHeader+rand.Text()+"\n")
	if err != nil {
		return "", err
	}
	defer os.Remove(draft)
	// Of services that start together, one makes the link, and none sees half of a file.
	if err := os.Link(draft, path); !errors.Is(err, fs.ErrExist) {
		return path, err
	}
	return path, nil
}

// writePrivate makes a new file that only this user can read, as [os.CreateTemp] names it.
func writePrivate(directory, pattern, content string) (path string, err error) {
	file, err := os.CreateTemp(directory, pattern)
	if err != nil {
		return "", err
	}
	_, err = file.WriteString(content)
	return file.Name(), errors.Join(err, file.Close())
}

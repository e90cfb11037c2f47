// Package explorer is the web page on which people look at answers. It has two parts: a fixed page,
// which holds nothing of the graph, and views, which the page's script fetches and shows as they are.
// It leaves listening and all rules of access to the service.
package explorer

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"strings"
)

// ViewPath is where the page posts its address, for [Graph.WriteView] to answer.
const ViewPath = "/explorer/view"

var (
	//go:embed page.html
	frame string
	//go:embed page.css
	style string
	//go:embed page.js
	script string

	page = strings.NewReplacer("{{style}}", style, "{{script}}", script).Replace(frame)
	// The page may run its own script and style and call its own origin, and nothing else.
	pagePolicy = fmt.Sprintf("%s; script-src %s; style-src %s; img-src data:; connect-src 'self'; "+
		"require-trusted-types-for 'script'; trusted-types view", viewPolicy, hashSource(script), hashSource(style))
)

const viewPolicy = "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

func hashSource(content string) string {
	// A browser hashes what it has parsed, and a checkout on Windows may have changed the line ends.
	sum := sha256.Sum256([]byte(strings.ReplaceAll(content, "\r\n", "\n")))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// WritePage writes the fixed page.
func WritePage(w http.ResponseWriter) { writeHTML(w, pagePolicy, page) }

func writeHTML(w http.ResponseWriter, policy, body string) {
	h := w.Header()
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Content-Security-Policy", policy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cross-Origin-Opener-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
	_, _ = io.WriteString(w, body) // It fails only if the caller has gone.
}

package sidecar

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// isToken reports whether an Authorization value holds the service's token. Comparing digests
// hides even the token's length.
func (s *service) isToken(authorization string) bool {
	scheme, token, _ := strings.Cut(authorization, " ")
	given, wanted := sha256.Sum256([]byte(token)), sha256.Sum256([]byte(s.Token))
	return subtle.ConstantTimeCompare(given[:], wanted[:]) == 1 && strings.EqualFold(scheme, "Bearer")
}

// authenticate checks the Authorization values of a request, and returns those that are not the
// service's own, which the Alpha may have.
func (s *service) authenticate(values []string) ([]string, error) {
	if s.Token == "" {
		return values, nil
	}
	others := slices.DeleteFunc(slices.Clone(values), s.isToken)
	if len(others) == len(values) {
		return nil, errToken
	}
	return others, nil
}

// checkBrowser keeps web pages from using a visitor's browser to reach the service. A page of
// another origin shows in the headers that the browser adds. A page whose own name has been made
// to resolve to loopback shows in the Host.
func (s *service) checkBrowser(r *http.Request) error {
	origin, site := r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
	if (origin != "" || site != "" && site != "none") && !slices.Contains(s.AllowOrigins, origin) && !s.fromOwnPage(r) {
		return errForbidden.withMessage("a web page at %.80q may not call the sidecar; start it with `allow-origin`", origin)
	}
	if s.Token == "" && s.TLS == nil && !s.isOwnName(r.Host) {
		return errForbidden.withMessage("without a token the sidecar answers only as localhost or an IP address, not as %.80q; "+
			"use one, or name this one in `allow-host`", r.Host)
	}
	return nil
}

func (s *service) isOwnName(hostport string) bool {
	host, _, err := net.SplitHostPort(hostport)
	if err != nil {
		host = strings.Trim(hostport, "[]")
	}
	isHost := func(name string) bool { return strings.EqualFold(host, name) }
	_, err = netip.ParseAddr(host)
	return err == nil || host == "" || isHost("localhost") || slices.ContainsFunc(s.AllowHosts, isHost)
}

// checkForwarding keeps a caller's secrets from going on to another machine in the clear, unless the
// operator has chosen that. header gives the values of a request's header, by its HTTP and its gRPC name.
func (a *alpha) checkForwarding(logsIn bool, header func(name, key string) []string) error {
	hasSecret := logsIn
	for name, key := range credentialHeaders {
		hasSecret = hasSecret || len(header(name, key)) > 0
	}
	if hasSecret && a.exposed {
		return errForbidden.withMessage("the sidecar would send your credentials to Dgraph in the clear; " +
			"add sslmode=verify-ca to its graph's URL, or sslmode=disable if the network is secured otherwise")
	}
	return nil
}

// shareWithOrigin sets the CORS headers for a page that checkBrowser has let in, and reports
// whether the request was a preflight, which needs no more.
func shareWithOrigin(w http.ResponseWriter, r *http.Request) bool {
	origin, h := r.Header.Get("Origin"), w.Header()
	if origin == "" {
		return false
	}
	h.Set("Access-Control-Allow-Origin", origin)
	h.Add("Vary", "Origin")
	if r.Method != http.MethodOptions {
		return false
	}
	h.Set("Access-Control-Allow-Methods", "GET, POST, PUT")
	h.Set("Access-Control-Allow-Headers", r.Header.Get("Access-Control-Request-Headers"))
	w.WriteHeader(http.StatusNoContent)
	return true
}

// Package dgraphconn reaches Dgraph's Alphas: it reads dgraph:// URLs, dials, fails over, logs in, names
// snapshots, and turns the server's errors into those of package lca.
package dgraphconn

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"maps"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/grpc/metadata"

	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/lca"
)

// URL is a parsed dgraph:// URL.
type URL struct {
	// Addresses holds the host and port of each Alpha's gRPC service.
	Addresses []string
	// TLS is nil for plain text.
	TLS *tls.Config
	// Exposed says that requests would leave this machine as plain text, which the URL has not chosen.
	Exposed bool
	Credentials

	Edges, Inverses, Types    []string
	Symmetric, TrustSnapshots bool
	Key                       string
	Scores                    scoring.Options
}

func badURL(format string, args ...any) error {
	return fmt.Errorf("%w: Dgraph URL: %s", lca.ErrBadGraph, fmt.Sprintf(format, args...))
}

// hostsPattern splits a URL around its hosts, of which net/url takes only one.
var hostsPattern = regexp.MustCompile(`(?s)^([^/?#]*//(?:[^/?#]*@)?)([^/?#]*)(.*)$`)

// ParseURL reads a dgraph:// URL, which need not name an edge. Its errors quote nothing from the
// URL, because a password with an unescaped delimiter can end up in any part of it.
func ParseURL(text string) (URL, error) {
	parsed, err := url.Parse(hostsPattern.ReplaceAllString(text, "${1}host${3}"))
	if err != nil || parsed.Scheme != "dgraph" || parsed.Host == "" || strings.Trim(parsed.Path, "/") != "" || strings.Contains(text, "#") {
		return URL{}, badURL("write it as dgraph://host:port?edge=PREDICATE, and percent-encode all but ASCII letters and digits in a password or value")
	}
	var u URL
	for address := range strings.SplitSeq(hostsPattern.FindStringSubmatch(text)[2], ",") {
		host, err := url.Parse("//" + address)
		if err != nil {
			host = &url.URL{}
		}
		if port, err := strconv.ParseUint(host.Port(), 10, 16); err != nil || port == 0 || host.Hostname() == "" {
			return URL{}, badURL("give each Alpha's host and gRPC port, as in dgraph://localhost:9080 or dgraph://a:9080,b:9080")
		}
		u.Addresses = append(u.Addresses, net.JoinHostPort(host.Hostname(), host.Port()))
	}
	if parsed.User != nil {
		u.User = parsed.User.Username()
		u.Password, _ = parsed.User.Password()
		if u.User == "" || u.Password == "" {
			return URL{}, badURL("give the user and the password together, as user:password@ before the host")
		}
	}
	params, err := url.ParseQuery(parsed.RawQuery)
	if err != nil {
		return URL{}, badURL("join the parameters with &, and percent-encode any ; or %% in them")
	}
	if err := u.setParameters(params); err != nil {
		return URL{}, err
	}
	return u, nil
}

var parameters = []string{
	"edge", "inverse", "symmetric", "type", "key", "trust-snapshots", "sslmode", "namespace", "apikey", "bearertoken", "authtoken",
}

func (u *URL) setParameters(params url.Values) (err error) {
	scores, conditions := u.Scores.Parameters(), u.Scores.RepeatedParameters()
	known := slices.Concat(parameters, slices.Sorted(maps.Keys(scores)), slices.Sorted(maps.Keys(conditions)))
	for _, name := range slices.Sorted(maps.Keys(params)) {
		switch values := params[name]; {
		case !slices.Contains(known, name):
			return badURL("unknown parameter; use only %s", strings.Join(known, ", "))
		case slices.Contains(values, ""):
			return badURL("%s is empty; give it a value or leave it out", name)
		case len(values) > 1 && conditions[name] == nil && !slices.Contains([]string{"edge", "inverse", "type"}, name):
			return badURL("%s is repeated; give it once", name)
		}
	}
	u.Edges, u.Inverses, u.Types, u.Key = params["edge"], params["inverse"], params["type"], params.Get("key")
	for name, field := range scores {
		*field = params.Get(name)
	}
	for name, field := range conditions {
		*field = scoring.AllOf(params[name]...)
	}
	for name, field := range map[string]*bool{"symmetric": &u.Symmetric, "trust-snapshots": &u.TrustSnapshots} {
		if *field, err = strconv.ParseBool(cmp.Or(params.Get(name), "false")); err != nil {
			return badURL("%s must be true or false", name)
		}
	}
	if params.Has("namespace") {
		if u.Namespace, err = strconv.ParseUint(params.Get("namespace"), 10, 64); err != nil {
			return badURL("namespace must be a decimal number")
		}
	}

	u.Metadata = metadata.MD{}
	if params.Has("authtoken") {
		u.Metadata.Set("auth-token", params.Get("authtoken"))
	}
	mode := params.Get("sslmode")
	switch key, bearer := params.Get("apikey"), params.Get("bearertoken"); {
	case key != "" && bearer != "":
		return badURL("give apikey or bearertoken, not both")
	case key != "":
		u.Metadata.Set("authorization", key)
	case bearer != "":
		u.Metadata.Set("authorization", "Bearer "+bearer)
	}
	switch mode {
	case "", "disable":
	case "require", "verify-ca":
		u.TLS = &tls.Config{MinVersion: tls.VersionTLS12, InsecureSkipVerify: mode == "require"}
	default:
		return badURL("sslmode must be disable, require or verify-ca")
	}
	u.Exposed = mode == "" && slices.ContainsFunc(u.Addresses, isRemote)
	if u.Exposed && (u.User != "" || len(u.Metadata) > 0) {
		return badURL("the password or token would go to another machine without TLS; " +
			"add sslmode=verify-ca, or sslmode=disable if the network is secured otherwise")
	}
	return nil
}

func isRemote(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return !strings.EqualFold(host, "localhost") && !net.ParseIP(host).IsLoopback()
}

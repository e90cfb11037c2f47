package pgsource

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// These lists hold the parameters of libpq 18 that pgx does not know, and would send to the server.
var (
	honoured = []string{
		"hostaddr", "fallback_application_name", "ssl_min_protocol_version", "ssl_max_protocol_version",
		"keepalives", "keepalives_idle", "keepalives_interval", "keepalives_count",
	}
	ignored = []string{"sslcompression", "sslkeylogfile", "load_balance_hosts", "tcp_user_timeout", "gsslib", "gssdelegation"}
	// refused holds those that ask for a protection or a login that pgx lacks, with the values that ask for nothing.
	refused = []struct {
		names, harmless []string
		remedy          string
	}{
		{[]string{"gssencmode"}, []string{"disable", "prefer"}, "encrypt with sslmode=verify-full"},
		{[]string{"requiressl"}, []string{"0"}, "give sslmode=require"},
		{[]string{"sslcrl", "sslcrldir"}, nil, "revoked certificates are not checked, so connect through a proxy that checks them"},
		{[]string{"requirepeer"}, nil, "keep the socket in a directory that only the server can write to"},
		{[]string{"replication"}, []string{"0", "false", "off", "no"}, "leave it out"},
		{
			[]string{"scram_client_key", "scram_server_key", "oauth_issuer", "oauth_client_id", "oauth_client_secret", "oauth_scope"},
			nil, "log in with a password or a certificate",
		},
	}
)

// libpqValue returns a parameter from the settings, or else from its environment variable.
func libpqValue(settings map[string]string, name string) string {
	return cmp.Or(settings[name], os.Getenv("PG"+strings.ToUpper(strings.ReplaceAll(name, "_", ""))))
}

// applyLibpq honours, ignores or refuses each of those parameters, and removes it from the server's settings.
func applyLibpq(config *pgconn.Config) error {
	settings, given := config.RuntimeParams, map[string]string{}
	for _, r := range refused {
		for _, name := range r.names {
			if value := libpqValue(settings, name); value != "" && !slices.Contains(r.harmless, value) {
				return BadURL(fmt.Sprintf("%s, in the URL or the environment, is not supported; %s", name, r.remedy))
			}
			delete(settings, name)
		}
	}
	for _, name := range slices.Concat(honoured, ignored) {
		given[name] = libpqValue(settings, name)
		delete(settings, name)
	}
	settings["application_name"] = cmp.Or(settings["application_name"], given["fallback_application_name"], "nearsight")
	servers := append([]*pgconn.FallbackConfig{{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}}, config.Fallbacks...)
	return cmp.Or(setKeepalives(config, given), setTLSVersions(servers, given), setAddresses(config, servers, given["hostaddr"]))
}

func setKeepalives(config *pgconn.Config, given map[string]string) error {
	numbers := map[string]int{"keepalives": 1}
	for _, name := range honoured {
		if text := given[name]; text != "" && strings.HasPrefix(name, "keepalives") {
			n, err := strconv.ParseUint(text, 10, 31)
			if err != nil {
				return BadURL(name + " must be a whole number")
			}
			numbers[name] = int(n)
		}
	}
	dialer := &net.Dialer{Timeout: config.ConnectTimeout, KeepAlive: -1, KeepAliveConfig: net.KeepAliveConfig{
		Enable:   numbers["keepalives"] != 0,
		Idle:     time.Duration(numbers["keepalives_idle"]) * time.Second,
		Interval: time.Duration(numbers["keepalives_interval"]) * time.Second,
		Count:    numbers["keepalives_count"],
	}}
	config.DialFunc = dialer.DialContext
	return nil
}

func setTLSVersions(servers []*pgconn.FallbackConfig, given map[string]string) error {
	versions := map[string]uint16{"": 0, "tlsv1": tls.VersionTLS10, "tlsv1.1": tls.VersionTLS11, "tlsv1.2": tls.VersionTLS12, "tlsv1.3": tls.VersionTLS13}
	least, leastKnown := versions[strings.ToLower(given["ssl_min_protocol_version"])]
	most, mostKnown := versions[strings.ToLower(given["ssl_max_protocol_version"])]
	if least = max(least, tls.VersionTLS12); !leastKnown || !mostKnown || (most != 0 && most < least) {
		return BadURL("ssl_min_protocol_version and ssl_max_protocol_version must allow TLSv1.2 or TLSv1.3")
	}
	for _, server := range servers {
		if server.TLSConfig != nil {
			server.TLSConfig.MinVersion, server.TLSConfig.MaxVersion = least, most
		}
	}
	return nil
}

// setAddresses makes each host resolve to its hostaddr. The certificate is still checked against the host.
func setAddresses(config *pgconn.Config, servers []*pgconn.FallbackConfig, list string) error {
	if list == "" {
		return nil
	}
	// A host stands twice if it is tried with and without TLS.
	hosts := slices.CompactFunc(slices.Clone(servers), func(a, b *pgconn.FallbackConfig) bool {
		return a.Host == b.Host && a.Port == b.Port
	})
	addresses, known := strings.Split(list, ","), map[string][]string{}
	for i, address := range addresses {
		if _, err := netip.ParseAddr(address); len(addresses) != len(hosts) || (err != nil && address != "") {
			return BadURL("hostaddr must hold one IP address for each host")
		}
		if address != "" {
			known[hosts[i].Host] = append(known[hosts[i].Host], address)
		}
	}
	lookUp := config.LookupFunc
	config.LookupFunc = func(ctx context.Context, host string) ([]string, error) {
		if known[host] != nil {
			return known[host], nil
		}
		return lookUp(ctx, host)
	}
	return nil
}

// checkSpelling refuses a setting for the server that is a slip away from a parameter of the URL.
// No setting of PostgreSQL's own is.
func checkSpelling(settings map[string]string, ours []string) error {
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		for _, meant := range slices.Concat(ours, []string{"pool_max_conns", "sslmode", "sslrootcert"}) {
			if withinEdits(strings.ToLower(name), meant, 1+len(meant)/6) {
				return BadURL(fmt.Sprintf("there is no parameter %q; did you mean %s?", name, meant))
			}
		}
	}
	return nil
}

// withinEdits reports whether so many insertions, deletions, replacements or swaps turn a into b.
func withinEdits(a, b string, edits int) bool {
	switch {
	case edits < 0:
		return false
	case a == "" || b == "":
		return len(a)+len(b) <= edits
	case a[0] == b[0]:
		return withinEdits(a[1:], b[1:], edits)
	case len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0] && withinEdits(a[2:], b[2:], edits-1):
		return true
	}
	return withinEdits(a[1:], b, edits-1) || withinEdits(a, b[1:], edits-1) || withinEdits(a[1:], b[1:], edits-1)
}

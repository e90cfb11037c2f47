package postgres_test

import (
	"net"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/lca"
)

func TestParametersOfLibpq(t *testing.T) {
	d := path(t)
	for _, parameters := range []string{
		"keepalives=1&keepalives_idle=30&keepalives_interval=5&keepalives_count=3&tcp_user_timeout=9000",
		"keepalives=0&gssencmode=disable&sslcompression=0&load_balance_hosts=disable&requiressl=0&replication=off",
		"gssencmode=prefer&gsslib=gssapi&gssdelegation=0&krbsrvname=postgres&sslcompression=1&load_balance_hosts=random",
		"ssl_min_protocol_version=TLSv1.2&sslsni=1&sslcertmode=allow&channel_binding=prefer&connect_timeout=9&client_encoding=LATIN1",
		"options=-c%20work_mem%3D8MB&target_session_attrs=any&fallback_application_name=other",
	} {
		wantNeighbors(t, d.open("table=edges&"+parameters, ""), "2", "1", "3")
	}
	for parameter, words := range map[string]string{
		"gssencmode=require":               "gssencmode, in the URL or the environment, is not supported",
		"sslcrl=revoked.pem":               "sslcrl,",
		"requirepeer=postgres":             "requirepeer,",
		"requiressl=1":                     "sslmode=require",
		"replication=database":             "replication,",
		"oauth_client_secret=hunter2":      "oauth_client_secret,",
		"keepalives_idle=soon":             "keepalives_idle must be a whole number",
		"ssl_min_protocol_version=TLSv2":   "ssl_min_protocol_version",
		"ssl_max_protocol_version=TLSv1.1": "must allow TLSv1.2",
		"hostaddr=localhost":               "one IP address for each host",
		"tabel=edges":                      "did you mean table?",
		"Weight=score":                     "did you mean weight?",
		"default_weight=1":                 "did you mean default-weight?",
		"treshold=1":                       "did you mean threshold?",
		"ssl_mode=require":                 "did you mean sslmode?",
		"nothing_like_it=1":                `"nothing_like_it"`,
	} {
		_, err := postgres.Open(t.Context(), d.url("table=edges&"+parameter), "")
		wantFault(t, err, lca.ErrBadGraph, words)
	}
	t.Setenv("PGGSSENCMODE", "require")
	_, err := postgres.Open(t.Context(), d.url("table=edges"), "")
	wantFault(t, err, lca.ErrBadGraph, "gssencmode")
}

func TestNoSettingOfTheServerIsTakenForASlip(t *testing.T) {
	d := newDatabase(t)
	rows, _ := d.Conn.Query(t.Context(), "SELECT name FROM pg_settings WHERE context IN ('user', 'superuser') UNION SELECT 'role'")
	names, err := pgx.CollectRows(rows, pgx.RowTo[string])
	check(t, err)
	for _, name := range names {
		if _, err := pgsource.Parse(d.url(name + "=1")); err != nil {
			t.Error(err)
		}
	}
}

func TestFallbackApplicationName(t *testing.T) {
	d := path(t)
	server := d.server
	server.RawQuery += "&table=" + d.Name + ".edges&fallback_application_name=" + d.Name
	g, err := postgres.Open(t.Context(), server.String(), "")
	check(t, err)
	defer g.Close()
	if d.connections() == 0 {
		t.Error("no connection has the name")
	}
}

func TestTLS(t *testing.T) {
	d := newDatabaseOn(t, ownServer(t)("start"))
	d.store("bigint", []string{"1"}, []string{"2"})
	var certificate []byte
	check(t, d.Conn.QueryRow(t.Context(), "SELECT pg_read_binary_file('server.crt')").Scan(&certificate))
	root := filepath.Join(t.TempDir(), "root.crt")
	check(t, os.WriteFile(root, certificate, 0o600))
	address, port := d.server.Hostname(), d.server.Port()
	d.server.RawQuery = "sslmode=verify-full&sslrootcert=" + url.QueryEscape(root)

	// With hostaddr, the host is only the name that the certificate must have.
	_, err := postgres.Open(t.Context(), d.url("table=edges"), "")
	wantFault(t, err, lca.ErrDenied, "certificate")
	d.server.Host = net.JoinHostPort("nearsight.test", port)
	d.server.RawQuery += "&hostaddr=" + address
	const using = "SELECT count(*) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = $1 AND version = $2"
	for parameter, version := range map[string]string{"ssl_min_protocol_version": "TLSv1.3", "ssl_max_protocol_version": "TLSv1.2"} {
		if wantNeighbors(t, d.open("table=edges&"+parameter+"="+version, ""), "1", "2"); d.count(using, d.Name, version) == 0 {
			t.Errorf("%s=%s: no connection uses that version", parameter, version)
		}
	}

	d.Exec("ALTER SYSTEM SET ssl_max_protocol_version = 'TLSv1.2'")
	d.Exec("SELECT pg_reload_conf()")
	eventually(t, "the server has reloaded", func() bool {
		return d.count("SELECT count(*) WHERE current_setting('ssl_max_protocol_version') = 'TLSv1.2'") == 1
	})
	_, err = postgres.Open(t.Context(), d.url("table=edges&ssl_min_protocol_version=tlsv1.3"), "")
	wantFault(t, err, lca.ErrDenied, "protocol version")

	// Without a host, hostaddr is not a socket file, and TLS is still required.
	d.server.Host, d.server.RawQuery = "", "sslmode=require&hostaddr="+address+"&port="+port
	before := d.count(using, d.Name, "TLSv1.2")
	if wantNeighbors(t, d.open("table=edges", ""), "1", "2"); d.count(using, d.Name, "TLSv1.2") == before {
		t.Error("hostaddr alone connected without TLS")
	}
}

package pgsync

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/lca"
)

// setup is the changes of schema that a run needs first. They get a transaction of their own, so that
// nobody waits for the run behind their locks.
type setup struct {
	sql []string
	// replicated is what a subscriber has to run, before it gets rows of a new table or column.
	replicated []string
}

// errSetUp means that a turn was spent on a setup, and the run is still to come.
var errSetUp = errors.New("the schema keeps changing under sync; check what else alters its tables")

func (u *setup) add(sql ...string) { u.sql = append(u.sql, sql...) }

// share adds statements that a subscriber needs too.
func (u *setup) share(sql ...string) {
	u.add(sql...)
	u.replicated = append(u.replicated, sql...)
}

func createSQL(table string, columns []column) string {
	return "CREATE TABLE " + table + " (" + list(columns, "%[1]s %[2]s%[4]s") + ")"
}

// revokeSQL takes back every grant on a table, such as those of ALTER DEFAULT PRIVILEGES.
func revokeSQL(table string) string {
	return "DO " + dollarQuoted(fmt.Sprintf(`
DECLARE
  who text;
BEGIN
  FOR who IN SELECT DISTINCT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END
    FROM pg_class, aclexplode(relacl) WHERE oid = %[1]s::regclass AND grantee <> relowner
  LOOP
    EXECUTE format('REVOKE ALL ON %%s FROM %%s CASCADE', %[1]s, who);
  END LOOP;
END
`, pgsource.Literal(table)))
}

// secureSQL hides every row of a table from all but its owner, until a policy shows some.
func secureSQL(table string) string { return "ALTER TABLE " + table + " ENABLE ROW LEVEL SECURITY" }

// plan returns the setup that a turn needs. It is empty when all is in order.
func (s *Sync) plan(t *turn) (u setup, err error) {
	c, found := s.conn, t.found
	switch body := c.logBody(t.watching, found.parts); {
	case s.Install && found.gap() != "":
		if u, err = c.install(t); err != nil {
			return u, err
		}
	case found.function != nil && found.function.text != body:
		u.add(functionSQL(c.log, body), "COMMENT ON FUNCTION "+c.log+"() IS NULL")
		fallthrough
	default:
		if !found.log.fits(logColumns) {
			u.share(c.addTimeSQL())
			u.add(revokeSQL(c.log), "COMMENT ON TABLE "+c.log+" IS NULL")
		}
	}
	if found.state == nil {
		u.share(createSQL(c.state, stateColumns))
		u.add(revokeSQL(c.state))
	}
	if found.table != nil && (!found.current || found.guard == nil || !found.guard.marked) {
		c.adopt(&u, found)
	}
	if s.Events && found.foreignEvents {
		return u, syncer.Foreign(c.events, "table of events")
	}
	if s.Events && found.events == nil {
		u.share(createSQL(c.events, eventColumns))
		u.add(c.editedSQL())
	}
	// What the answers say of a row would otherwise be open to those who may not see the row.
	for _, table := range []struct {
		name  string
		found *object
		made  bool
	}{{c.table, found.table, false}, {c.log, found.log, false}, {c.state, found.state, true}, {c.events, found.events, s.Events}} {
		if isOpen := table.found == nil && table.made || table.found != nil && !table.found.secured; isOpen && found.hidesRows() {
			u.add(secureSQL(table.name))
		}
	}
	return u, nil
}

// adopt brings up to date a solution that is in format 1, was renamed, or has lost its guard.
func (c *connection) adopt(u *setup, found *catalogue) {
	table := newTable(c, found.record.Options)
	if isFormat1 := !found.current && found.guard == nil; isFormat1 {
		u.add("COMMENT ON TABLE " + c.table + ` IS '{"nearsight":"solution","format":2}'`) // An older release then says why it refuses.
		if table.hasEntities() {
			u.share("ALTER TABLE " + c.table + " ADD entity bigint")
			u.add(table.indexSQL())
		}
	}
	u.add(c.guardSQL(table)...)
	u.add(c.recordSQL(found.record), c.editedSQL())
}

// publicationsSQL finds one that covers, or will cover, a table of sync's. From version 15 on, one may cover a schema.
const (
	publicationsSQL = `
		SELECT pubname::text FROM pg_publication WHERE puballtables
		OR oid IN (SELECT prpubid FROM pg_publication_rel WHERE prrelid IN (to_regclass($1), to_regclass($2)))`
	schemaPublicationsSQL = `
		OR oid IN (SELECT pnpubid FROM pg_publication_namespace JOIN pg_namespace n ON n.oid = pnnspid WHERE nspname = (parse_ident($1))[1])`
)

// checkPublications refuses changes of schema that would halt a subscriber.
func (s *Sync) checkPublications(ctx context.Context, replicated []string) error {
	if replicated == nil || s.Published {
		return nil
	}
	sql, publication := publicationsSQL, ""
	if s.conn.PgConn().ParameterStatus("server_version") >= "15" {
		sql += schemaPublicationsSQL
	}
	if err := s.conn.each(ctx, sql, []any{s.conn.table, s.conn.log}, []any{&publication}, func() {}); err != nil || publication == "" {
		return err
	}
	return fmt.Errorf("%w: the publication %q covers sync's tables, and a subscriber that lacks them would halt; "+
		"run this on each subscriber, and then give `published`: %s;", syncer.ErrRefused, publication, strings.Join(replicated, "; "))
}

// setUp applies the setup that the turn needs, if any. It returns errSetUp if that has ended the turn.
func (s *Sync) setUp(ctx context.Context, t *turn) error {
	u, err := s.plan(t)
	if err != nil || u.sql == nil {
		return err
	}
	if err := s.checkSetup(ctx, t, u); err != nil {
		return err
	}
	if t.found.hidesRows() && (t.found.table == nil || !t.found.table.secured) {
		hclog.FromContext(ctx).Warn("the graph has row-level security, so " + s.conn.table + " gets it too; add a policy for those who may read it")
	}
	if onlyState := t.found.table == nil && t.found.log == nil && !s.Install && !s.Events; onlyState {
		return s.conn.exec(ctx, strings.Join(u.sql, ";")) // So a first run that fails leaves nothing behind.
	}
	if err := s.conn.commit(ctx, slices.Concat([]string{lockLimit}, u.sql)...); err != nil {
		return err
	}
	return errSetUp
}

// checkSetup refuses a setup for a run that would be refused, or that would do harm.
func (s *Sync) checkSetup(ctx context.Context, t *turn, u setup) error {
	run, err := s.open(ctx, t, lca.Auto)
	if err != nil {
		return err
	}
	defer run.Close()
	if err := s.conn.checkWatchedIDs(ctx, t.watching); err != nil {
		return err
	}
	return s.checkPublications(ctx, append(u.replicated, newTable(s.conn, run.Definition.Options).replicatedSQL(t.found)...))
}

// Script returns the SQL that installs the log, or that uninstalls it, and changes nothing.
func (s *Sync) Script(ctx context.Context, uninstall bool) (script string, err error) {
	begin := s.beginInstall
	if uninstall {
		begin = s.beginUninstall
	}
	err = s.use(ctx, func(ctx context.Context) error {
		sql, err := begin(ctx)
		if err != nil {
			return err
		}
		script = "BEGIN;\n" + strings.Join(slices.Concat([]string{lockLimit}, sql), ";\n") + ";\nCOMMIT;\n"
		return s.conn.exec(ctx, "ROLLBACK")
	})
	return script, err
}

// beginInstall takes a turn, and returns the statements that make the log.
func (s *Sync) beginInstall(ctx context.Context) ([]string, error) {
	t, err := s.begin(ctx)
	if err != nil {
		return nil, err
	}
	defer t.graph.Close()
	u, err := s.conn.install(t)
	if err != nil {
		return nil, err
	}
	return u.sql, s.checkSetup(ctx, t, u)
}

// beginUninstall takes a turn, and returns the statements that remove the log. It does not open the
// graph, whose tables may be gone.
func (s *Sync) beginUninstall(ctx context.Context) ([]string, error) {
	if _, err := s.conn.begin(ctx); err != nil {
		return nil, err
	}
	// In format 1, a comment of the user's may have replaced the solution's record. The log is ours all the same.
	found, err := s.conn.readCatalogue(ctx)
	if onlyRecordLost := found != nil && found.function != nil && errors.Is(err, syncer.ErrRefused); err != nil && !onlyRecordLost {
		return nil, err
	}
	if found.log == nil && found.function == nil {
		hclog.FromContext(ctx).Warn(s.conn.table + " has no log, so there is nothing to remove")
	}
	return s.conn.uninstallSQL(found), nil
}

// Uninstall removes the log and its triggers. The solution stays.
func (s *Sync) Uninstall(ctx context.Context) error {
	return s.use(ctx, func(ctx context.Context) error {
		sql, err := s.beginUninstall(ctx)
		if err != nil {
			return err
		}
		return s.conn.commit(ctx, slices.Concat([]string{lockLimit}, sql)...)
	})
}

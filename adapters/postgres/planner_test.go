package postgres_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
)

// TestWarnsExactlyWhenARequestReadsAWholeTable compares the warning with what the server really does.
func TestWarnsExactlyWhenARequestReadsAWholeTable(t *testing.T) {
	const (
		both  = "CREATE INDEX ON base (src); CREATE INDEX ON base (dst); "
		table = "; ALTER TABLE base RENAME TO edges"
		parts = `CREATE TABLE edges (LIKE base) PARTITION BY HASH (src);
			CREATE TABLE even PARTITION OF edges FOR VALUES WITH (MODULUS 2, REMAINDER 0);
			CREATE TABLE odd PARTITION OF edges FOR VALUES WITH (MODULUS 2, REMAINDER 1);
			INSERT INTO edges TABLE base; CREATE INDEX ON edges (src); ANALYZE edges; `
	)
	for name, c := range map[string]struct{ sql, fix string }{
		"plain":             {both + table, ""},
		"both orders":       {"CREATE INDEX ON base (src, dst); CREATE INDEX ON base (dst, src)" + table, ""},
		"hash":              {"CREATE INDEX ON base USING hash (src); CREATE INDEX ON base USING hash (dst)" + table, ""},
		"pattern operators": {"CREATE INDEX ON base (src text_pattern_ops); CREATE INDEX ON base (dst text_pattern_ops)" + table, ""},
		"second column":     {"CREATE INDEX ON base (src, dst)" + table, `.edges (\"dst\")`},
		"another collation": {`CREATE INDEX ON base (src); CREATE INDEX ON base (dst COLLATE "und-x-icu")` + table, `.edges (\"dst\")`},
		"partial":           {"CREATE INDEX ON base (src); CREATE INDEX ON base (dst) WHERE kind = 1" + table, `.edges (\"dst\")`},
		"partitions":        {parts + "CREATE INDEX ON edges (dst)", ""},
		"bare partition":    {parts + "CREATE INDEX ON even (dst)", `.edges (\"dst\")`},
		"view":              {both + "CREATE VIEW edges AS TABLE base", ""},
		"bare view":         {"CREATE INDEX ON base (src); CREATE VIEW edges AS TABLE base", `\"base\" by what the view`},
		"view's own index":  {"CREATE INDEX ON base (src); CREATE INDEX ON base (kind); CREATE VIEW edges AS SELECT * FROM base WHERE kind = 1", "by what the view"},
		"partial, in view":  {"CREATE INDEX ON base (src); CREATE INDEX ON base (dst) WHERE kind = 1; CREATE VIEW edges AS SELECT * FROM base WHERE kind = 1", ""},
		"expression":        {both + "CREATE VIEW edges AS SELECT src, lower(dst) AS dst FROM base", "by what the view"},
		"its index":         {both + "CREATE INDEX ON base (lower(dst)); CREATE VIEW edges AS SELECT src, lower(dst) AS dst FROM base", ""},
		"DISTINCT":          {both + "CREATE VIEW edges AS SELECT DISTINCT src, dst FROM base", ""},
		"GROUP BY":          {both + "CREATE VIEW edges AS SELECT src, dst, count(*) FROM base GROUP BY 1, 2", ""},
		"UNION":             {both + "CREATE VIEW edges AS SELECT src, dst FROM base UNION SELECT dst, src FROM base", ""},
		"LIMIT":             {both + "CREATE VIEW edges AS SELECT * FROM base ORDER BY src LIMIT 100000", "by what the view"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDatabase(t)
			d.Exec(`CREATE TABLE base AS SELECT 'v' || i AS src, 'v' || i + 1 AS dst, i % 2 AS kind FROM generate_series(1, 5000) i;
				ANALYZE base; ` + c.sql)
			warnings := d.warnings("table=edges")
			if (warnings == "") != (c.fix == "") || !strings.Contains(warnings, c.fix) {
				t.Errorf("logged %q; want the fix %q", warnings, c.fix)
			}
			g := d.open("table=edges", "")
			if got, err := neighbors(t.Context(), g, "v8"); err != nil || len(got) == 0 || got[0] != "v7" {
				t.Errorf("the neighbours of v8: %q, %v", got, err)
			}
			statements, arguments := g.Requests("v7", "v8")
			rows, _ := d.Conn.Query(t.Context(), "EXPLAIN (ANALYZE, COSTS OFF) "+statements[1], arguments...)
			lines, err := pgx.CollectRows(rows, pgx.RowTo[string])
			check(t, err)
			plan := strings.Join(lines, "\n")
			// Version 18 can skip through an index for its second column, which reads as much.
			if whole := thousandsOfRows.MatchString(plan); whole != (c.fix != "") && name != "second column" {
				t.Errorf("the warning is %q, but the plan is\n%s", warnings, plan)
			}
		})
	}
}

var thousandsOfRows = regexp.MustCompile(`(rows=|Filter: )\d{4}`)

func TestEmptyTablesGetTheSameWarnings(t *testing.T) {
	d := newDatabase(t)
	d.Exec("CREATE TABLE edges (src int, dst int, PRIMARY KEY (src, dst))")
	if got := d.warnings("table=edges"); strings.Count(got, "[WARN]") != 1 || !strings.Contains(got, "CREATE INDEX ON "+d.Name+`.edges (\"dst\")`) {
		t.Errorf("logged %q; want one warning with the index to create on dst", got)
	}
	d.Exec("CREATE INDEX ON edges (dst); ANALYZE edges")
	if got := d.warnings("table=edges"); got != "" {
		t.Errorf("with both indexes, logged %q", got)
	}
}

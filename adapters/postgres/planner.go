package postgres

import (
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/hashicorp/go-hclog"
	"github.com/jackc/pgx/v5"
)

// estimate is what the planner expects of a graph.
type estimate struct {
	// rows counts those of the edges and of the tables of vertices, and degree those that hold one vertex.
	rows, degree float64
	// unindexed says that a request for lists reads a whole table.
	unindexed bool
}

// plan is a node of the output of EXPLAIN.
type plan struct {
	Schema    string  `json:"Schema"`
	Table     string  `json:"Relation Name"`
	Index     string  `json:"Index Name"`
	Condition string  `json:"Index Cond"`
	Rows      float64 `json:"Plan Rows"`
	Children  []plan  `json:"Plans"`
}

// tableScans returns the nodes that read a table, each with its index if it has one.
func (p plan) tableScans() (scans []plan) {
	if p.Table == "" {
		for _, child := range p.Children {
			scans = append(scans, child.tableScans()...)
		}
		return scans
	}
	// A bitmap scan has its indexes below it.
	for below := slices.Clone(p.Children); p.Index == "" && len(below) > 0; below = append(below[1:], below[0].Children...) {
		if below[0].Table == "" {
			p.Index, p.Condition = below[0].Index, below[0].Condition
		}
	}
	return []plan{p}
}

func (s *source) explain(into *plan, query string) step {
	explain := s.bind("EXPLAIN (VERBOSE, FORMAT JSON) " + query)
	explain.visit = func(rows pgx.Rows) error {
		return json.Unmarshal(rows.RawValues()[0], &[1]struct{ Plan *plan }{{into}})
	}
	return explain
}

// fewRows is more than the planner assumes of a small table that it knows nothing about.
const fewRows = 3000

// preferIndexesSQL makes the planner use any index that serves, however small the table is today.
const preferIndexesSQL = `SELECT set_config(name, 'off', true) FROM unnest('{enable_seqscan,enable_hashjoin,enable_mergejoin}'::text[]) name`

// askPlanner estimates the graph's size, and warns of each key that no index serves. The planner
// knows about collations, operator classes, partitions and views.
func (s *source) askPlanner(ctx context.Context, at *snapshot) (e estimate, err error) {
	keys := s.keys()
	whole, lookUps := make([]plan, len(keys)), make([]plan, len(keys))
	var steps []step
	for i, k := range keys {
		if k.side == 0 {
			steps = append(steps, s.explain(&whole[i], "SELECT FROM "+k.table()+" t WHERE "+k.passes("t")))
		}
	}
	steps = append(steps, step{sql: preferIndexesSQL})
	for i, k := range keys {
		// The subquery hides the value, so that the plan is that for any vertex, in every partition.
		search := k.each(" AND ", func(_ int, c *column) string {
			return fmt.Sprintf("%s %s (SELECT NULL::%s)", c.value(), c.Equals, c.keyType())
		})
		steps = append(steps, s.explain(&lookUps[i], "SELECT FROM "+k.table()+" t WHERE "+search+" AND "+k.passes("t")))
	}
	if err := at.run(ctx, steps...); err != nil {
		return e, err
	}
	indexes, err := readIndexes(ctx, at, plan{Children: lookUps}.tableScans())
	if err != nil {
		return e, err
	}
	for i, k := range keys {
		e.rows += whole[i].Rows
		e.degree += lookUps[i].Rows
		scan, found := indexes.wholeScan(lookUps[i].tableScans())
		// A scan of a few decisions costs no more than a look-up.
		if k.indexed = !found; found && (!slices.Contains(s.decided, k) || whole[i-k.side].Rows > fewRows) {
			e.unindexed = true
			k.warnOfScan(hclog.FromContext(ctx), scan)
		}
	}
	return e, nil
}

func (k *key) warnOfScan(log hclog.Logger, scan plan) {
	c := k.last()
	fix := fmt.Sprintf("CREATE INDEX ON %s (%s)", c.table, k.each(", ", func(_ int, c *column) string { return c.quoted() }))
	if c.Relkind == "v" {
		fix = fmt.Sprintf("index %s by what the view %s reads from it", pgx.Identifier{scan.Schema, scan.Table}.Sanitize(), c.table)
	}
	log.Warn(fmt.Sprintf("no index serves column %q, so every request reads a whole table", c.name), "fix", fix)
}

// index is a row of indexesSQL.
type index struct {
	Schema, Table, Name string
	First               string // its first column, as a plan writes it, or empty for an expression
	Plain               bool   // whether it serves any search for a value of that column
}

type indexes []index

const indexesSQL = `
	SELECT n.nspname::text, c.relname::text, x.relname::text, coalesce(quote_ident(a.attname), ''),
		(i.indisvalid AND i.indpred IS NULL AND i.indcollation[0] = a.attcollation AND am.amname IN ('btree', 'hash')) IS TRUE
	FROM pg_class c
	JOIN pg_namespace n ON n.oid = c.relnamespace
	JOIN pg_index i ON i.indrelid = c.oid
	JOIN pg_class x ON x.oid = i.indexrelid
	JOIN pg_am am ON am.oid = x.relam
	LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = i.indkey[0]
	WHERE c.relname = ANY ($1::name[])`

func readIndexes(ctx context.Context, at *snapshot, scans []plan) (all indexes, err error) {
	tables := make([]string, len(scans))
	for i, scan := range scans {
		tables[i] = scan.Table
	}
	err = at.query(ctx, indexesSQL, []any{tables}, func(rows pgx.Rows) error {
		x, err := pgx.RowToStructByPos[index](rows)
		all = append(all, x)
		return err
	})
	return all, err
}

// hiddenValue matches the result of a subquery in a plan, as written before and since version 17.
var hiddenValue = regexp.MustCompile(`\$\d|InitPlan`)

// wholeScan returns a scan that is not narrowed down by the vertex asked for.
func (all indexes) wholeScan(scans []plan) (scan plan, found bool) {
	if i := slices.IndexFunc(scans, func(scan plan) bool { return !all.narrows(scan) }); i >= 0 {
		return scans[i], true
	}
	if len(scans) > 0 && !slices.ContainsFunc(scans, func(scan plan) bool { return hiddenValue.MatchString(scan.Condition) }) {
		return scans[0], true // The indexes serve only a view's own conditions.
	}
	return plan{}, false
}

// narrows reports whether a scan's condition is on the first column of an index. The planner also
// uses an index for its later columns, by reading all of it, and on a small table it may do so
// even though a better index exists.
func (all indexes) narrows(scan plan) bool {
	return scan.Condition != "" && slices.ContainsFunc(all, func(x index) bool {
		first := x.First == "" || strings.Contains(scan.Condition, "."+x.First+" ") || strings.Contains(scan.Condition, "."+x.First+")")
		return x.Schema == scan.Schema && x.Table == scan.Table && first && (x.Name == scan.Index || x.Plain)
	})
}

package recordstore

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/base/hidden"
	"github.com/nearsight/nearsight/lca"
)

// searchTime bounds the search of one column, which is a scan unless the column has a trigram index.
const searchTime = 400 * time.Millisecond

type pgStore struct {
	pool *pgxpool.Pool
	// ids has the key of each table of vertices, and ends those of the table of decisions.
	ids, ends []pgsource.Key
	columns   []string
}

func openPostgres(ctx context.Context, url string, columns []string, writes bool) (Store, error) {
	graph, err := postgres.Open(hclog.WithContext(ctx, hclog.NewNullLogger()), url, "") // The session will give its warnings.
	if err != nil {
		return nil, err
	}
	source := hidden.In(graph).Source
	if err := graph.Close(); err != nil {
		return nil, err
	}
	s := &pgStore{ids: source.Keys[2:], columns: columns}
	if source.Rules.Decisions != "" {
		s.ids, s.ends = s.ids[:len(s.ids)-2], s.ids[len(s.ids)-2:]
	}
	if len(columns) > 0 && len(s.ids) == 0 {
		return nil, fmt.Errorf("%w: `show` names columns of the table of vertices; name that with `vertices`", lca.ErrInvalidOptions)
	}
	u, _ := pgsource.Parse(url) // It has opened.
	config, err := pgxpool.ParseConfig("")
	if err != nil {
		return nil, pgsource.BadURL("check the PG environment variables")
	}
	config.ConnConfig, config.MaxConns, config.MaxConnIdleTime = u.ConnConfig(), 2, time.Minute
	if s.pool, err = pgxpool.NewWithConfig(ctx, config); err != nil {
		return nil, err
	}
	if len(columns) > 0 {
		_, err = s.Read(ctx, nil)
	}
	if writes && err == nil {
		err = s.write(ctx, func(tx pgx.Tx) error {
			_, err := tx.Exec(ctx, fmt.Sprintf("DELETE FROM %s WHERE false; INSERT INTO %[1]s (decision) SELECT NULL WHERE false", s.ends[0].Columns[0].Table))
			return err
		})
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *pgStore) Close() { s.pool.Close() }

func quote(name string) string { return pgx.Identifier{pgsource.Unquote(name)}.Sanitize() }

// texts returns the SQL for the text of each of some columns in the row r.
func texts(columns []string) (sql []string) {
	for _, name := range columns {
		sql = append(sql, "r."+quote(name)+"::text")
	}
	return sql
}

// among returns the SQL that tests whether the row r has one of the labels, and adds its arguments.
func among(key pgsource.Key, labels []string, arguments *[]any) string {
	var columns, arrays []string
	for i, values := range key.Arrays(labels) {
		c := key.Columns[i]
		*arguments = append(*arguments, values)
		if c.Type == "smallint" || c.Type == "integer" {
			c.Type = "bigint"
		}
		columns = append(columns, "r."+pgx.Identifier{c.Name}.Sanitize())
		arrays = append(arrays, fmt.Sprintf("unnest($%d::text[]::%s[])", len(*arguments), c.Type))
	}
	return fmt.Sprintf("(%s) IN (SELECT %s)", strings.Join(columns, ", "), strings.Join(arrays, ", "))
}

func (s *pgStore) Read(ctx context.Context, labels []string) (map[string][]string, error) {
	found := map[string][]string{}
	for _, id := range s.ids {
		var arguments []any
		var label string
		var values []string
		sql := fmt.Sprintf("SELECT %s, array_replace(ARRAY[%s], NULL, '') FROM %s r WHERE %s",
			id.Label("r"), strings.Join(texts(s.columns), ` COLLATE "C", `), id.Columns[0].Table, among(id, labels, &arguments))
		rows, _ := s.pool.Query(ctx, sql, arguments...) // The rows report its error.
		if _, err := pgx.ForEachRow(rows, []any{&label, &values}, func() error { found[label] = values; return nil }); err != nil {
			return nil, pgsource.Classify(ctx, err, pgsource.Rule{
				Codes: "42703", Kind: lca.ErrInvalidOptions, Remedy: "give `show` columns of " + id.Columns[0].Table,
			})
		}
	}
	return found, nil
}

// Find looks for the longest word in each column by itself, so that an index on any one of them is used.
func (s *pgStore) Find(ctx context.Context, words []string, limit int) (labels []string, note string, _ error) {
	var patterns, slow []string
	for _, word := range slices.SortedStableFunc(slices.Values(words), func(a, b string) int { return len(b) - len(a) }) {
		patterns = append(patterns, "%"+word+"%") // A word has no wildcards.
	}
	for _, id := range s.ids {
		whole := fmt.Sprintf(`concat_ws(' ', %s, %s) COLLATE "default"`, id.Label("r"), strings.Join(texts(s.columns), ` COLLATE "C", `))
		names := append(slices.Clone(s.columns), pgx.Identifier{id.Columns[len(id.Columns)-1].Name}.Sanitize())
		for i, column := range texts(names) {
			if len(labels) >= limit {
				break
			}
			sql := fmt.Sprintf("SELECT %s FROM %s r WHERE %s ILIKE $1 AND %s ILIKE ALL ($2::text[]) LIMIT %d",
				id.Label("r"), id.Columns[0].Table, column, whole, limit)
			more, err := s.search(ctx, sql, patterns)
			if pgsource.IsTimeout(err) {
				slow = append(slow, pgsource.Unquote(names[i]))
			} else if err != nil {
				return nil, "", err
			}
			labels = append(labels, slices.DeleteFunc(more, func(label string) bool { return slices.Contains(labels, label) })...)
		}
	}
	if len(slow) > 0 {
		note = fmt.Sprintf("The search of %s was stopped after %v. A trigram index (pg_trgm) would serve it.", strings.Join(slow, " and "), searchTime)
	}
	return labels, note, nil
}

func (s *pgStore) search(ctx context.Context, sql string, patterns []string) (labels []string, err error) {
	err = pgx.BeginTxFunc(ctx, s.pool, pgx.TxOptions{AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, fmt.Sprint("SET LOCAL statement_timeout = ", searchTime.Milliseconds())); err != nil {
			return err
		}
		rows, _ := tx.Query(ctx, sql, patterns[0], patterns) // The rows report its error.
		labels, err = pgx.CollectRows(rows, pgx.RowTo[string])
		return err
	})
	return labels, pgsource.Classify(ctx, err)
}

func (s *pgStore) write(ctx context.Context, do func(pgx.Tx) error) error {
	err := pgx.BeginTxFunc(ctx, s.pool, pgx.TxOptions{AccessMode: pgx.ReadWrite}, do)
	return pgsource.Classify(ctx, err, pgsource.Rule{
		Codes: "42501 25006", Kind: lca.ErrDenied, Remedy: "a review must insert into and delete from " + s.ends[0].Columns[0].Table,
	}, pgsource.Rule{Codes: "23", Kind: lca.ErrInvalidOptions, Remedy: "let the table of decisions take a row with only its ends and `decision`"})
}

func (s *pgStore) Decide(ctx context.Context, pair [2]string, decision lca.Decision) error {
	fits := func(end int) bool { return len(s.ends[end].Arrays(pair[end : end+1])[0]) > 0 }
	if !fits(0) || !fits(1) {
		slices.Reverse(pair[:])
	}
	table := s.ends[0].Columns[0].Table
	if !fits(0) || !fits(1) {
		return fmt.Errorf("%w: %s cannot hold a decision on %q and %q; with `sides`, a pair has one of each", lca.ErrInvalidOptions, table, pair[0], pair[1])
	}
	var arguments []any
	remove := fmt.Sprintf("DELETE FROM %s r WHERE %s AND %s OR %s AND %s", table,
		among(s.ends[0], pair[:1], &arguments), among(s.ends[1], pair[1:], &arguments),
		among(s.ends[0], pair[1:], &arguments), among(s.ends[1], pair[:1], &arguments))
	// A literal takes the type of its column, even if that is an enum.
	columns, values := []string{"decision"}, []string{pgsource.Literal(string(decision))}
	for end, key := range s.ends {
		for i, array := range key.Arrays(pair[end : end+1]) {
			columns, values = append(columns, pgx.Identifier{key.Columns[i].Name}.Sanitize()), append(values, pgsource.Literal(array[0]))
		}
	}
	return s.write(ctx, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, remove, arguments...)
		if err == nil && decision != "" {
			_, err = tx.Exec(ctx, fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s)", table, strings.Join(columns, ", "), strings.Join(values, ", ")))
		}
		return err
	})
}

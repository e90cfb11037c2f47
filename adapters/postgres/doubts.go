package postgres

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/lca"
)

// This file deals with the tables whose plain reading would give a wrong graph and no error.

// datasetPattern splits a name such as source_dataset_l before the mark of its side.
var datasetPattern = regexp.MustCompile(`(?i)^((?:.*_)?(?:dataset|table))(_[^_]+)$`)

// addDatasets reads Splink's tables as their files are read: an id is unique only within its dataset.
func (s *source) addDatasets(tables map[string][]attribute) {
	var stems, marks [2]string
	for _, a := range tables[s.edge[0].table()] {
		match := datasetPattern.FindStringSubmatch(a.Name)
		for i, end := range s.edge {
			if id := end.last().name; match != nil && !end.composite() && id != a.Name && strings.HasSuffix(id, match[2]) {
				stems[i], marks[i] = match[1], match[2]
			}
		}
	}
	if s.rules.OneSide || stems[0] == "" || stems[0] != stems[1] || marks[0] == marks[1] {
		return
	}
	if s.sided() {
		for _, mark := range marks {
			s.datasets = append(s.datasets, &column{name: stems[0] + mark})
		}
		return
	}
	for _, k := range s.keys() {
		name := stems[0]
		if k.other != nil {
			name += marks[k.side]
		} else if k.composite() || !slices.ContainsFunc(tables[k.table()], func(a attribute) bool { return a.Name == name }) {
			continue
		}
		k.columns = slices.Insert(k.columns, 0, &column{table: k.table(), name: name, option: k.last().option})
	}
}

// mixedDatasets returns the step that refuses a side with several datasets, whose ids would be merged.
// It looks at the edges of the vertices in [source.arguments], or with none at all.
func (s *source) mixedDatasets(arguments []any) []step {
	if s.datasets == nil {
		return nil
	}
	var selects []string
	for _, end := range s.edge {
		rows := s.rowsWith(end, nil)
		if arguments != nil {
			rows, arguments = s.askedRows(end, nil), arguments[:len(s.edge)]
		}
		for side, c := range s.datasets {
			selects = append(selects, fmt.Sprintf(`SELECT %d, %s::text COLLATE "C"%s`, side, c.value(), rows))
		}
	}
	if arguments == nil {
		selects = selects[:len(s.datasets)] // Both ends have the same rows.
	}
	check := s.bind("SELECT side, min(d), max(d) FROM ("+strings.Join(selects, " UNION ALL ")+") r(side, d) "+
		"GROUP BY side HAVING min(d) <> max(d) ORDER BY side LIMIT 1", arguments...)
	check.visit = func(rows pgx.Rows) error {
		var side int
		var one, other string
		if err := rows.Scan(&side, &one, &other); err != nil {
			return err
		}
		return pgsource.Fault(lca.ErrBadGraph,
			fmt.Sprintf("column %q holds both %q and %q, so one id of a side may stand for two things", s.datasets[side].name, one, other),
			"leave out `sides`, and each id gets its own dataset")
	}
	return []step{check}
}

// checkSides refuses ends that are ids of two tables, unless they cannot overlap or the user has decided.
func (s *source) checkSides() error {
	from, to := s.edge[0].last(), s.edge[1].last()
	shared := slices.ContainsFunc(from.References, func(table string) bool { return slices.Contains(to.References, table) })
	apart := from.kind() == uuid || to.kind() == uuid
	if s.sided() || s.rules.OneSide || len(from.References) == 0 || len(to.References) == 0 || shared || apart {
		return nil
	}
	side := strings.NewReplacer(`"`, "", "`", "_", ",", "_", ":", "_").Replace
	return pgsource.Fault(lca.ErrBadGraph,
		fmt.Sprintf("column %q refers to table %q and column %q to table %q, so one id may stand for two things",
			from.name, from.References[0], to.name, to.References[0]),
		fmt.Sprintf("give `sides=%q` to keep them apart, or `sides=none` if they are the same things",
			side(from.References[0])+","+side(to.References[0])))
}

// twins returns the step that refuses two labels that the server takes for one value, such as "Ann" and
// "ann" in citext, among those that a statement gives. There is none if no key compares so loosely.
func (s *source) twins(labelsSQL string, arguments ...any) []step {
	c := s.loose
	if c == nil {
		return nil
	}
	check := s.bind(fmt.Sprintf("SELECT min(v), max(v) FROM (%s) r(v) GROUP BY v::%s COLLATE %s HAVING min(v) <> max(v) LIMIT 1",
		labelsSQL, c.Type, c.Collation), arguments...)
	check.visit = func(rows pgx.Rows) error {
		return pgsource.Fault(lca.ErrBadGraph,
			fmt.Sprintf("%q and %q are one value to column %q of %s, but two labels", rows.RawValues()[0], rows.RawValues()[1], c.name, c.table),
			"store each id in one spelling, or name a view that applies lower() to the ids")
	}
	return []step{check}
}

var (
	// unsteady matches, in a plan or in a function's body, what has another value in each request.
	unsteady = regexp.MustCompile(`(?i)(?:^|[^\w".]|\b(?:pg_catalog|public|extensions)\.)(` +
		`(?:now|(?:transaction|statement|clock)_timestamp|timeofday|random(?:_normal)?|gen_random_\w+|uuid_generate_v[14]\w*|uuidv[47])\s*\(|` +
		`age\s*\((?:[^,()]|\([^()]*\))*\)|(?:current_(?:date|time|timestamp)|localtime|localtimestamp)\b|` +
		`'(?:now|today|yesterday|tomorrow)'::cstring|Sampling: \w+ \([^()]*\)\n)`)
	called = regexp.MustCompile(`(\w+)"?\s*\(`)
)

// functionsSQL gives the text of the functions with these names that do not promise to be immutable.
const functionsSQL = `
	SELECT pg_get_functiondef(p.oid) FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang
	WHERE lower(proname) = ANY ($1::text[]) AND provolatile <> 'i' AND prokind = 'f' AND lanname NOT IN ('c', 'internal')
		AND pronamespace <> 'pg_catalog'::regnamespace`

// checkViews refuses a view whose rows could differ between two requests at one snapshot. It reads the
// plan, which has the views below written out and the columns that the graph does not use left out.
func (s *source) checkViews(ctx context.Context, at *snapshot) error {
	var views []string
	fields := map[string][]string{}
	for _, c := range s.columns() {
		if c.Relkind == "v" {
			if fields[c.table] = append(fields[c.table], c.value()); len(fields[c.table]) == 1 {
				views = append(views, c.table)
			}
		}
	}
	for _, view := range views {
		seen := map[string]bool{}
		next := step{sql: "EXPLAIN (VERBOSE, COSTS OFF) SELECT " + strings.Join(fields[view], ", ") + " FROM " + view + " t"}
		for next.sql != "" {
			var names []string
			next.visit = func(rows pgx.Rows) error {
				code := string(rows.RawValues()[0]) + "\n"
				if match := unsteady.FindStringSubmatch(code); match != nil {
					return pgsource.Fault(lca.ErrBadGraph,
						fmt.Sprintf("the view %s uses %q, so its rows may change within a snapshot", view, strings.TrimRight(match[1], "( \n")),
						"give a fixed value with `where` instead, or name a materialized view")
				}
				for _, match := range called.FindAllStringSubmatch(strings.ToLower(code), -1) {
					if !seen[match[1]] {
						seen[match[1]], names = true, append(names, match[1])
					}
				}
				return nil
			}
			if err := at.run(ctx, next); err != nil {
				return err
			}
			if next = (step{}); names != nil {
				next = step{sql: functionsSQL, arguments: []any{names}}
			}
		}
	}
	return nil
}

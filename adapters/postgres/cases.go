package postgres

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/internal/base/cachepart"
)

// caseSample is how many rows of each column are compared on opening.
const caseSample = 1000

// ignoresCase reports whether the server takes "Ann" and "ann" for one value, where we see two vertices.
func (c column) ignoresCase() bool { return c.Type == "citext" || strings.HasSuffix(c.Type, ".citext") }

// caseCheck warns, once, of two labels in a graph with citext that differ only by case.
type caseCheck struct {
	log    hclog.Logger
	column *column // nil without citext
	limit  int     // of seen, in bytes

	mu     sync.Mutex
	warned bool
	seen   cachepart.Slot[labelMap[string]] // the latest labels, by their lower case
}

func (c *caseCheck) start(log hclog.Logger, s *source) {
	if i := slices.IndexFunc(s.labels, column.ignoresCase); i >= 0 {
		c.log, c.column = log, &s.labels[i]
	}
}

func (c *caseCheck) meet(label string) {
	if c.column == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	seen, lower := c.seen.Load(), strings.ToLower(label)
	switch known, ok := seen.get(lower); {
	case c.warned:
	case !ok:
		if seen == nil || seen.bytes >= c.limit {
			seen = &labelMap[string]{labels: map[string]string{}}
		}
		seen.labels[strings.Clone(lower)] = strings.Clone(label) // They may be parts of a long string.
		seen.bytes += len(lower) + len(label) + entryBytes
		c.seen.Store(seen, seen.bytes)
	case known != label:
		c.warned = true
		c.seen.Clear()
		c.log.Warn(fmt.Sprintf("column %q of %s is citext, but %q and %q are read as two vertices; to make them one, name a view that applies lower() to the ids",
			c.column.name, c.column.table, known, label))
	}
}

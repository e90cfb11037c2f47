package postgres

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/hashicorp/go-hclog"
)

const (
	// caseSample is how many rows of each column are compared on opening.
	caseSample = 1000
	// caseMemory is how many of the latest labels are compared after that.
	caseMemory = 1 << 17
)

// ignoresCase reports whether the server takes "Ann" and "ann" for one value, where we see two vertices.
func (c column) ignoresCase() bool { return c.Type == "citext" || strings.HasSuffix(c.Type, ".citext") }

// caseCheck warns, once, of two labels that differ only by case. It is nil for a graph without citext.
type caseCheck struct {
	log    hclog.Logger
	column column

	mu     sync.Mutex
	labels map[string]string // by their lower case; nil after the warning
}

func newCaseCheck(log hclog.Logger, s *source) *caseCheck {
	i := slices.IndexFunc(s.labels, column.ignoresCase)
	if i < 0 {
		return nil
	}
	return &caseCheck{log: log, column: s.labels[i], labels: map[string]string{}}
}

func (c *caseCheck) meet(label string) {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.labels) >= caseMemory {
		clear(c.labels)
	}
	lower := strings.ToLower(label)
	switch known, ok := c.labels[lower]; {
	case c.labels == nil:
	case !ok:
		c.labels[strings.Clone(lower)] = strings.Clone(label) // They may be parts of a long string.
	case known != label:
		c.labels = nil
		c.log.Warn(fmt.Sprintf("column %q of %s is citext, but %q and %q are read as two vertices; to make them one, name a view that applies lower() to the ids",
			c.column.name, c.column.table, known, label))
	}
}

package plugin

import (
	"bufio"
	"crypto/sha256"
	"fmt"
	"io"
	"sync"

	"github.com/hashicorp/go-hclog"
)

// maxPrinted is the length at which a printed line is split. go-plugin hides an entry above 64 KiB.
const maxPrinted = 8 << 10

// logLines logs each line of the text as a warning.
func logLines(text io.Reader, logger hclog.Logger) {
	for lines := bufio.NewReaderSize(text, maxPrinted); ; {
		line, _, err := lines.ReadLine()
		if err != nil {
			return
		}
		if len(line) > 0 {
			logger.Warn(string(line))
		}
	}
}

// maxWarnings is how many warnings are remembered before all are forgotten.
const maxWarnings = 1024

// warningSet holds digests of the warnings that have been logged.
type warningSet struct {
	mu   sync.Mutex
	seen map[[sha256.Size]byte]bool
}

// add reports whether the warning is new.
func (s *warningSet) add(warning []byte) bool {
	digest := sha256.Sum256(warning)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.seen[digest] {
		return false
	}
	if s.seen == nil || len(s.seen) == maxWarnings {
		s.seen = map[[sha256.Size]byte]bool{}
	}
	s.seen[digest] = true
	return true
}

// onceLogger drops the warnings that an earlier session on the same graph has given.
type onceLogger struct {
	hclog.Logger
	warnings *warningSet
	graph    string
}

func (l onceLogger) Warn(message string, args ...any) {
	if l.warnings.add(fmt.Append(nil, l.graph, "\n", message, args)) {
		l.Logger.Warn(message, args...)
	}
}

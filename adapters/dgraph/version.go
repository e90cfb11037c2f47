package dgraph

import (
	"context"
	"fmt"
)

// version is a server's release. It is zero if the server does not say, and then has every fault.
type version struct{ major, minor int }

func parseVersion(tag string) (v version) {
	if _, err := fmt.Sscanf(tag, "v%d.%d", &v.major, &v.minor); err != nil {
		return version{}
	}
	return v
}

func (v version) unknown() bool { return v == version{} }

// reportsRollups says whether reading a list fails once its old versions are gone. Later releases
// read whatever is left.
func (v version) reportsRollups() bool { return v.major == 1 }

// forgetsEmptied says whether a list that is emptied and rolled up reads as empty at older timestamps too.
func (v version) forgetsEmptied() bool {
	return v.unknown() || v.major > 24 || v.major == 24 && v.minor >= 1
}

// showsLaterWrites says whether a list comes from a cache that ignores the reader's timestamp. A read
// with facets does not use that cache.
func (v version) showsLaterWrites() bool { return v.unknown() || v.major == 25 && v.minor < 4 }

// missesCommits says whether the server's cache can lack a write, at every timestamp alike.
func (v version) missesCommits() bool {
	return v.major == 24 && v.minor >= 1 || v.major == 25 && v.minor < 3
}

// roundsFloats says whether floats are written with six decimals, whatever was stored.
func (v version) roundsFloats() bool { return v.major < 25 }

// checkVersion does not fail the opening: a proxy may well pass queries and nothing else.
func (g *Graph) checkVersion(ctx context.Context) {
	tag, _ := g.client.Version(ctx)
	g.version = parseVersion(tag)
	g.alwaysFacets = g.version.showsLaterWrites()
	if g.version.missesCommits() {
		g.logger.Warn("this Dgraph release can miss committed writes in any query; upgrade to v25.3 or later", "version", tag)
	}
}

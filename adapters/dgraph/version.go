package dgraph

import (
	"bytes"
	"context"
	"fmt"
)

// version is a server's release. It is zero if the server does not say.
type version struct{ major, minor int }

func parseVersion(tag string) (v version) {
	if _, err := fmt.Sscanf(tag, "v%d.%d", &v.major, &v.minor); err != nil {
		return version{}
	}
	return v
}

// hazard says how a pinned read can go wrong on this release within seconds, or returns "".
func (v version) hazard() string {
	switch {
	case v == version{25, 3}:
		return "this Dgraph release can show later writes in a snapshot; upgrade to v25.4, or pause writes to the edges"
	case v.major == 25 && v.minor < 3:
		return "this Dgraph release can show later writes in a snapshot, and miss committed ones; upgrade to v25.4, or pause writes to the edges"
	case v.major == 24 && v.minor >= 1:
		return "this Dgraph release can miss committed writes, and may drop from a snapshot a list that is emptied later; upgrade to v25.4, and keep sessions short while edges are being deleted"
	case v.major >= 25:
		return "this Dgraph release may drop from a snapshot a list that is emptied later; keep sessions short while edges are being deleted"
	}
	return ""
}

// reportsRollups says whether reading a list fails once its old versions are gone. Later releases
// read it as empty.
func (v version) reportsRollups() bool { return v.major < 23 }

// roundsFloats says whether floats may be written with six decimals, whatever was stored.
func (v version) roundsFloats() bool { return v.major < 25 }

// warnIfRounded warns, once, on meeting a score that the server has written with six decimals. A
// facet has no schema, so opening cannot tell whether the weights are floats.
func (g *Graph) warnIfRounded(number []byte) {
	const decimals = 6
	if g.warned.Load() || !g.version.roundsFloats() {
		return
	}
	if _, fraction, _ := bytes.Cut(number, []byte(".")); len(fraction) == decimals && !g.warned.Swap(true) {
		g.logger.Warn("Dgraph before v25 rounds floats to six decimals, so scores that differ only beyond those will tie; " +
			"if yours have more, store them as ints or strings")
	}
}

// checkVersion does not fail the opening: a proxy may well pass queries and nothing else.
func (g *Graph) checkVersion(ctx context.Context) {
	tag, err := g.client.Version(ctx)
	g.version = parseVersion(tag)
	switch {
	case err != nil:
		g.logger.Warn("cannot tell whether this Dgraph release keeps snapshots safely", "error", err)
	case g.version.hazard() != "":
		g.logger.Warn(g.version.hazard(), "version", tag)
	}
}

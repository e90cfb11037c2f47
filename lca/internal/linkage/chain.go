package linkage

// terrain is where a chain runs.
type terrain interface {
	// read adds to the forest the edges and decisions between a vertex and those that have not been read.
	read(v node)
	// settled reports whether a vertex is in a cluster that is known from elsewhere. Removing whole
	// clusters from a graph leaves the rest as they were, so the chain keeps out of those.
	settled(v node) bool
	// spend counts so many links as handled.
	spend(links int)
}

// finish merges until the group of v has no allowed link, and is therefore a cluster. It reports false
// if that cluster has been settled meanwhile.
//
// It goes from the group to its first choice, and from there to that one's, until two choose each other.
// It merges those, and goes on from the group before them. Only the groups on the chain are read.
func (f *forest) finish(v node) bool {
	f.chain = append(f.chain[:0], v)
	for {
		last := len(f.chain) - 1
		group := f.find(f.chain[last])
		choice, ok := f.firstChoice(group)
		switch {
		case f.terrain.settled(group) || !ok:
			if last == 0 {
				return !f.terrain.settled(group)
			}
			f.chain = f.chain[:last]
		case last > 0 && choice.group == f.find(f.chain[last-1]) && f.chooses(choice.group, group):
			if !f.terrain.settled(choice.group) {
				f.merge(group, choice)
			}
			f.chain = f.chain[:max(1, last-1)]
		default:
			f.chain = append(f.chain, choice.group)
		}
	}
}

// chooses reports whether the first choice of a group is still another, as it is unless a cluster was settled since.
func (f *forest) chooses(group, other node) bool {
	choice, ok := f.firstChoice(group)
	return ok && choice.group == other
}

package linkage

// node is a vertex's index among those that a chain has met. A group is named by its root.
type node uint32

// groups is the state of a clustering in progress.
type groups interface {
	find(v node) node
	// firstChoice returns the group to which a group has its first allowed link.
	firstChoice(group node) (choice node, ok bool)
	merge(a, b node)
	// settled reports whether a group is in a cluster that is known from elsewhere. Removing whole
	// clusters from a graph leaves the rest as they were, so no group chooses such a one.
	settled(group node) bool
}

// chain is a path of groups, each the first choice of the one before.
type chain []node

// finish merges until the group of v has no allowed link, and is therefore a cluster, or is settled.
//
// It goes from the group to its first choice, and from there to that one's, until two choose each other.
// It merges those, and goes on from the group before them. Only the groups on the chain are read.
func (c *chain) finish(g groups, v node) {
	for *c = append((*c)[:0], v); len(*c) > 0; {
		last := len(*c) - 1
		group := g.find((*c)[last])
		switch choice, ok := g.firstChoice(group); {
		case !ok || g.settled(group):
			*c = (*c)[:last]
		case last > 0 && choice == g.find((*c)[last-1]) && chooses(g, choice, group):
			if !g.settled(choice) {
				g.merge(group, choice)
			}
			*c = (*c)[:max(1, last-1)]
		default:
			*c = append(*c, choice)
		}
	}
}

// chooses reports whether the first choice of a group is still another, as it is unless a cluster was settled since.
func chooses(g groups, group, other node) bool {
	choice, ok := g.firstChoice(group)
	return ok && choice == other
}

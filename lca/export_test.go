package lca

// HoldPasses keeps the provider's sessions from starting a pass until resume is called.
func HoldPasses(p LCAProvider) (resume func()) {
	passing := p.(*provider).shared.Passing
	passing <- struct{}{}
	return func() { <-passing }
}

// Package hidden lets a public type offer something to the rest of this module and not to its users.
package hidden

// Value is embedded in such a type, under an unexported alias. It adds no exported name to it.
type Value[T any] struct{ value T }

// New wraps a value.
func New[T any](value T) Value[T] { return Value[T]{value} }

func (v Value[T]) get() T { return v.value }

// In returns the value that holder embeds.
func In[T any](holder interface{ get() T }) T { return holder.get() }

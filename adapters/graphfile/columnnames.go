package graphfile

import (
	"context"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/delimited"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// HasColumn reports whether the file at path is a table with a column of this name.
func HasColumn(ctx context.Context, path, name string) (has bool, err error) {
	l := &loader{graph: new(sink.Sink)}
	err = l.readBeside(ctx, path, func(in *text.Reader, _ *sink.Sink, _ delimited.Options) error {
		has = delimited.HasColumn(in, name)
		return nil
	})
	return has, err
}

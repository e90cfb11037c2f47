package main

import (
	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/adapters/nsx"
	"github.com/nearsight/nearsight/lca"
)

func newIndexCommand() *cobra.Command {
	flags := sessionFlags{readsAll: true}
	var output string
	cmd := &cobra.Command{
		Use:     "index --graph GRAPH --output FILE.nsx",
		GroupID: groupGraph,
		Short:   "Write a graph as a file that opens at once, whatever its size",
		Long: `Write a graph as a .nsx file, which is mapped into memory, so that a question touches only the
pages it needs. It keeps the names and the scores, and gives the same answers. An index of a
database freezes one snapshot. An old file is replaced only once the new one is complete.`,
		Example: `  nearsight index --graph roads.txt.gz --output roads.nsx
  nearsight index --graph 'dgraph://localhost:9080?edge=knows' --output monday.nsx`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if output == "" || output == "-" {
				return usagef("name the file to write with --output")
			}
			if err := flags.protect("output", output); err != nil {
				return err
			}
			return flags.withSession(cmd.Context(), func(session *lca.Session) error {
				total, err := flags.progressTotal(cmd.Context(), session)
				if err != nil {
					return err
				}
				screen.progress("indexing", 0, total)
				return nsx.Write(cmd.Context(), output, session, nsx.WithProgress(func(done uint64) {
					screen.progress("indexing", int64(done), total)
				}))
			})
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "the `FILE` to write")
	flags.register(cmd)
	return cmd
}

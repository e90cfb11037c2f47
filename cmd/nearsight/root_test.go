package main

import (
	"strings"
	"testing"

	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/lca"
)

func TestEachProblemHasACommandWithHelp(t *testing.T) {
	root := newRootCommand()
	for _, spec := range lca.Problems() {
		cmd, _, err := root.Find([]string{string(spec.Problem)})
		if err != nil || cmd == root {
			t.Errorf("%s has no command", spec.Problem)
		} else if help := problemHelp[spec.Problem]; help.short == "" || help.long == "" || !strings.Contains(help.example, cmd.CommandPath()) {
			t.Errorf("%s lacks a part of its help in problemHelp", spec.Problem)
		}
	}
}

func TestEachCommandThatOpensAGraphTakesEachGraphOption(t *testing.T) {
	for _, cmd := range newRootCommand().Commands() {
		for _, o := range option.Graphs(option.File) {
			if cmd.GroupID != "" && cmd.Flags().Lookup(o.Name) == nil {
				t.Errorf("%s has no --%s", cmd.Name(), o.Name)
			}
		}
	}
}

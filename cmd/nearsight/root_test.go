package main

import (
	"strings"
	"testing"

	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

func TestEachProblemHasACommandWithHelp(t *testing.T) {
	root := newRootCommand()
	for _, spec := range problem.All {
		cmd, _, err := root.Find([]string{spec.Name})
		if err != nil || cmd == root {
			t.Errorf("%s has no command", spec.Name)
		} else if help := problemHelp[lca.Problem(spec.Name)]; help.short == "" || help.long == "" || !strings.Contains(help.example, cmd.CommandPath()) {
			t.Errorf("%s lacks a part of its help in problemHelp", spec.Name)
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

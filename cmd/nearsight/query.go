package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// queryFlags are the flags of a command that asks one query of one session.
type queryFlags struct {
	sessionFlags
	options  []lca.Option
	query    lca.Query // set by readQuery
	planPath string
	savePath string
	json     bool
	// onlyChecks is set by a command that gives no answers, and so no advice on them.
	onlyChecks bool
}

// register adds the flags. Those that none of the problems takes stay out of the help, and are
// refused by [lca.Query.Validate], which says why.
func (f *queryFlags) register(cmd *cobra.Command, problems ...string) {
	cmd.Flags().SortFlags = false
	cmd.Flags().BoolVar(&f.json, "json", false, "write JSON")
	for _, o := range option.Queries {
		inSection(cmd, sectionSolution, func(s section) {
			switch o.Name {
			case option.Seed.Name:
				f.registerSolving(cmd)
			case option.Plan.Name:
				s.StringVar(&f.planPath, o.Name, "", o.Help)
				s.StringVar(&f.savePath, "save-plan", "", "write the options, the seed and the result of any search for parameters to this `FILE`, or - for standard output")
			default:
				defineQuery(s, o, problems, func(_ string, parsed lca.Option) { f.options = append(f.options, parsed) })
			}
		})
	}
	f.sessionFlags.register(cmd)
	f.edits.register(cmd)
}

// defineQuery adds the flag of a query option, and calls set with each value that is given.
func defineQuery(s section, o option.Query, problems []string, set func(text string, parsed lca.Option)) {
	defineOption(s, o.Description, o.Usage(problems...), func(text string) error {
		parsed, err := o.Parse(text)
		set(text, parsed)
		return err
	})
	if o.IsSwitch {
		flag := s.Lookup(o.Name)
		flag.Value, flag.NoOptDefVal = switchValue{flag.Value}, "true"
	}
	s.Lookup(o.Name).Hidden = !o.Affects(problems...)
	s.complete(o.Name, func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		offered := problems
		if len(problems) > 1 && len(args) > 0 {
			offered = args[:1]
		}
		return o.Choices(offered...), cobra.ShellCompDirectiveNoFileComp
	})
}

// switchValue makes the help show a flag without a value.
type switchValue struct{ pflag.Value }

func (switchValue) Type() string { return "bool" }

// readQuery sets the query from the flags, and checks it.
func (f *queryFlags) readQuery(cmd *cobra.Command, problem lca.Problem) error {
	f.query = lca.NewQuery(problem, f.options...)
	if cmd.Flags().Changed("plan") {
		plan, err := readPlan(f.planPath)
		if err != nil {
			return err
		}
		f.query.Plan = &plan
		if !cmd.Flags().Changed("seed") {
			f.seed = plan.Seed
		}
	}
	seeded := f.query
	seeded.Seed = &f.seed
	return seeded.Validate()
}

// withQuery checks the query, opens the session, finds the plan if it takes a search, and calls use.
func (f *queryFlags) withQuery(cmd *cobra.Command, problem lca.Problem, use func(context.Context, *lca.Session) error) error {
	if err := f.readQuery(cmd, problem); err != nil {
		return err
	}
	if err := f.protect("save-plan", f.savePath, f.edits.edges, f.edits.vertices, f.edits.decisions, f.edits.removals); err != nil {
		return err
	}
	ctx := cmd.Context()
	return f.withSession(ctx, func(session *lca.Session) error {
		if err := f.plan(ctx, session); err != nil {
			return err
		}
		return use(ctx, session)
	})
}

// problemFirst returns the argument check and the completion of a command that begins with one of
// the problems, and then takes the named arguments.
func problemFirst(problems []string, names ...string) (cobra.PositionalArgs, cobra.CompletionFunc) {
	check := func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) == 0:
			return usagef("say what to %s: %s", cmd.Name(), problem.Either(problems))
		case !slices.Contains(problems, args[0]):
			return usagef("cannot %s %q; choose %s", cmd.Name(), args[0], problem.Either(problems))
		case len(args) <= len(names):
			return usagef("name the %s to %s", names[len(args)-1], cmd.Name())
		case cmd.Flags().Lookup("save-plan").Changed && cmd.Flags().Lookup("save-plan").Value.String() == "-":
			return errPlanAmongAnswers
		}
		return noArguments(cmd, args[1+len(names):])
	}
	complete := func(cmd *cobra.Command, args []string, prefix string) ([]string, cobra.ShellCompDirective) {
		if len(args) > 0 {
			return cobra.NoFileCompletions(cmd, args, prefix)
		}
		return offer(problems...)(cmd, args, prefix)
	}
	return check, complete
}

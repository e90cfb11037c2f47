package main

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/base/problem"
)

// section is a group of flags with a heading of its own in the help.
type section struct {
	*pflag.FlagSet
	cmd *cobra.Command
}

// The headings, in the order of the help. A flag without a section comes first.
const (
	sectionSolution = "Solution"
	sectionGraph    = "Graph"
	sectionScores   = "Score"
	sectionFile     = "Graph file"
	sectionPlugin   = "Plugin"
)

// inSection files the flags that define adds under a heading.
func inSection(cmd *cobra.Command, heading string, define func(section)) {
	flags := pflag.NewFlagSet(heading, pflag.ContinueOnError)
	flags.SortFlags, cmd.Flags().SortFlags = false, false
	s := section{flags, cmd}
	define(s)
	flags.VisitAll(func(flag *pflag.Flag) {
		_ = flags.SetAnnotation(flag.Name, "section", []string{heading}) // The flag exists.
		_, isList := flag.Value.(pflag.SliceValue)
		if !isList && flag.NoOptDefVal == "" && flag.Annotations[repeats] == nil {
			flag.Value = singleValue{flag.Value, flag}
		}
	})
	cmd.Flags().AddFlagSet(flags)
}

// repeats is the annotation of a flag that may be given several times.
const repeats = "repeats"

// singleValue refuses a second value, which would replace the first in silence.
type singleValue struct {
	pflag.Value
	flag *pflag.Flag
}

func (v singleValue) Set(text string) error {
	if v.flag.Changed {
		return errors.New("the flag is given twice; keep one")
	}
	return v.Value.Set(text)
}

// flagSections lays out a command's flags for the help.
func flagSections(all *pflag.FlagSet) string {
	var help strings.Builder
	for _, heading := range []string{"", sectionSolution, sectionGraph, sectionScores, sectionFile, sectionPlugin} {
		flags := pflag.NewFlagSet(heading, pflag.ContinueOnError)
		flags.SortFlags = false
		all.VisitAll(func(flag *pflag.Flag) {
			if strings.Join(flag.Annotations["section"], "") == heading {
				flags.AddFlag(flag)
			}
		})
		if !flags.HasAvailableFlags() {
			continue
		}
		if heading != "" {
			fmt.Fprintf(&help, "\n%s flags:\n", heading)
		}
		help.WriteString(flags.FlagUsagesWrapped(100))
	}
	return help.String()
}

// complete offers words for a flag's value, in place of file names.
func (s section) complete(name string, words cobra.CompletionFunc) {
	s.cmd.Flags().AddFlagSet(s.FlagSet)
	if err := s.cmd.RegisterFlagCompletionFunc(name, words); err != nil {
		panic(err) // The flag is defined twice, or not at all.
	}
}

func offer(words ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)
}

// defineChoice adds a flag whose value is one of the words.
func defineChoice[T ~string](s section, dst *T, name string, words []string, usage string) {
	s.Func(name, usage, func(text string) error {
		if !slices.Contains(words, text) {
			return errors.New("choose " + problem.Either(words))
		}
		*dst = T(text)
		return nil
	})
	s.complete(name, offer(words...))
}

// define adds a flag whose value parse checks. Its usage states its default.
func define[T any](s section, dst *T, name string, parse func(string) (T, error), usage string) {
	s.Func(name, usage, func(text string) (err error) {
		*dst, err = parse(text)
		return err
	})
}

// defineOption adds the flag of an option, and calls set with each value that is given.
func defineOption(s section, o option.Description, usage string, set func(string) error) {
	s.Func(o.Name, usage, func(text string) error {
		if text == "" && !o.MayBeEmpty {
			return errors.New("give a value, or leave the flag out")
		}
		return set(text)
	})
}

// parseToken refuses the empty token of an unset shell variable, which would mean the graph as it is now.
func parseToken(text string) (string, error) {
	if text == "" {
		return "", errors.New("give a token, or leave the flag out")
	}
	return text, nil
}

func parseTimeout(text string) (time.Duration, error) {
	timeout, err := time.ParseDuration(text)
	if err != nil || timeout <= 0 {
		return 0, errors.New("give a positive duration with a unit, such as 500ms, 30s or 2m")
	}
	return timeout, nil
}

var sizePattern = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?(?:b|([kmgt])(ib|i|b|))?$`)

// parseSize reads a number of bytes. As in GNU tools, 1K and 1KiB are 1024 and 1KB is 1000.
func parseSize(text string) (int64, error) {
	if parts := sizePattern.FindStringSubmatch(strings.ToLower(text)); parts != nil {
		size, _ := strconv.ParseFloat(parts[1], 64) // Out of range gives infinity, refused below.
		unit := 1024.0
		if parts[3] == "b" {
			unit = 1000
		}
		if parts[2] != "" {
			size *= math.Pow(unit, float64(1+strings.Index("kmgt", parts[2])))
		}
		if size < 1<<63 {
			return int64(size), nil
		}
	}
	return 0, errors.New("give a size such as 64MiB or 2GB, or 0 for none")
}

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/google/renameio/v2/maybe"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/lca"
)

// maxPlanSize is far past any plan, and stops the reading of a graph that was given by mistake.
const maxPlanSize = 1 << 16

const errPlanAmongAnswers = usageError("--save-plan - would mix the plan with other output; name a file")

func readPlan(path string) (lca.Plan, error) {
	file, err := os.Open(path)
	if err != nil {
		return lca.Plan{}, fmt.Errorf("reading the plan: %w", err)
	}
	defer file.Close()
	decoder := json.NewDecoder(transform.NewReader(io.LimitReader(file, maxPlanSize), unicode.BOMOverride(transform.Nop)))
	decoder.DisallowUnknownFields() // A field of a later release may change the answers.
	var plan lca.Plan
	if err = decoder.Decode(&plan); err == nil {
		if _, end := decoder.Token(); !errors.Is(end, io.EOF) {
			err = errors.New("more follows the plan")
		}
	} else if errors.Is(err, io.EOF) {
		err = errors.New("it is empty")
	}
	if err != nil {
		return plan, usagef("%s is not a plan that this release can follow: %s; make one with --save-plan", path, strings.TrimPrefix(err.Error(), "json: "))
	}
	return plan, nil
}

func writePlan(path string, plan lca.Plan) error {
	text, err := json.MarshalIndent(plan, "", "  ")
	if err != nil {
		return err
	}
	text = append(text, '\n')
	if path == "-" {
		_, err = screen.Write(text)
	} else if old, statErr := os.Lstat(path); statErr == nil && !old.Mode().IsRegular() {
		err = os.WriteFile(path, text, 0o666) // A link, a pipe or a device must not be replaced.
	} else {
		err = maybe.WriteFile(path, text, 0o666) // A replica never sees half a plan.
	}
	if cause, ok := errors.AsType[*os.PathError](err); ok {
		return fmt.Errorf("writing the plan to %s: %w", path, cause.Err) // The cause names a temporary file.
	}
	return err
}

// plan reports the outcome of the query's search, if it has one, and the scores that it ignores. It
// also obeys --save-plan.
func (f *queryFlags) plan(ctx context.Context, session *lca.Session) error {
	var unread string
	if graphname.IsFile(f.source()) {
		unread = unreadScore(ctx, session, f.query)
	}
	searches := f.query.Plan == nil && (f.query.Algorithm == lca.Bounded || f.query.Epsilon != 0)
	if !searches && f.savePath == "" && unread == "" && session.Scores() == (lca.Scores{}) {
		return nil
	}
	screen.busy("finding a plan")
	plan, err := session.Plan(ctx, f.query)
	screen.idle()
	if err != nil {
		return err
	}
	if unread != "" {
		screen.note("note: every pair counts the same, since no score is named; give %s to use that column", unread)
	}
	if noteIgnoredScores(plan, session.Scores()); !f.onlyChecks {
		noteCut(f.query, session.Scores())
	}
	if searches {
		screen.note("plan: %s", describePlan(plan))
	}
	if f.savePath == "" {
		return nil
	}
	return writePlan(f.savePath, plan)
}

func describePlan(plan lca.Plan) string {
	text := fmt.Sprintf("%s %s, %s order", plan.Problem, plan.Algorithm, plan.Order)
	if plan.Algorithm == lca.Bounded {
		text += fmt.Sprintf(" (attempt %d), cut-off %d calls", plan.Attempt, plan.Cutoff)
	}
	if plan.Phases != 0 {
		text += ", " + render.Plural(plan.Phases, "phase", "phases")
	}
	if plan.Certified != 0 {
		text += fmt.Sprintf("; certified at least %s of a maximum matching", percent(plan.Certified))
	} else {
		text += fmt.Sprintf("; epsilon %v", plan.Epsilon)
	}
	if plan.Confidence != 0 {
		text += fmt.Sprintf(", with %s confidence", percent(plan.Confidence))
	}
	if plan.Samples != 0 {
		text += ", from " + render.Plural(plan.Samples, "sample", "samples")
	}
	return text
}

// percent rounds down, so as to claim no more than was shown.
func percent(share float64) string {
	const slack = 1e-9 // 0.95 is stored as a little less.
	return strconv.FormatFloat(math.Floor(share*1e4+slack)/100, 'f', -1, 64) + "%"
}

package sidecar

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"

	"github.com/nearsight/nearsight/host/sidecar/internal/sidecarpb"
	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/lca"
)

// The reply to a GraphQL batch is a bare array, so its snapshot and seed travel as headers.
// A request may give either in the same way.
const (
	snapshotHeader = "Nearsight-Snapshot"
	seedHeader     = "Nearsight-Seed"
)

// graphQLField serves a field that Dgraph declares with @custom(http: {mode: BATCH}).
func (a api) graphQLField(problem lca.Problem) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		body, err := a.readPost(r)
		if err != nil {
			return err
		}
		request, err := graphQLOptions(problem, r)
		if err != nil {
			return err
		}
		if request.Vertices, err = graphQLParents(body); err != nil {
			return err
		}
		if err := a.checkHiddenNodes(r.Context(), problem); err != nil {
			return err
		}
		response, rows, err := a.ask(r.Context(), request)
		if err != nil {
			return err
		}
		// The brackets are written here so that no reply is a bare null, which can crash an Alpha.
		out := []byte{'['}
		for i := range rows {
			if i > 0 {
				out = append(out, ',')
			}
			out = answer.JSON.Append(out, rows[i])
		}
		w.Header().Set(snapshotHeader, response.GetSnapshot())
		w.Header().Set(seedHeader, strconv.FormatUint(response.GetSeed(), 10))
		writeJSON(w, http.StatusOK, append(out, ']'))
		return nil
	}
}

// checkHiddenNodes refuses a field that names other nodes if the GraphQL schema has @auth rules. Dgraph
// applies none of them to what a custom field returns, and does not say who is asking.
func (a api) checkHiddenNodes(ctx context.Context, field lca.Problem) error {
	kind := problem.KindOf(field)
	if a.alpha == nil || kind == problem.MemberAnswer || kind == problem.ColorAnswer {
		return nil
	}
	const query = "{ q(func: has(dgraph.graphql.schema)) { schema: dgraph.graphql.schema } }"
	data, _, err := a.alpha.operator.Query(ctx, dgraphconn.Pin{}, dgraphconn.Reads{}, query, nil)
	var reply struct{ Q []struct{ Schema string } }
	if err == nil {
		err = json.Unmarshal(data, &reply)
	}
	switch {
	case err != nil:
		return fmt.Errorf("looking for @auth in the GraphQL schema: %w", err)
	case len(reply.Q) == 0 && a.alpha.logsIn: // Access control drops a predicate without a word.
		return errForbidden.withMessage("%s names other nodes, and the service cannot see whether @auth hides any; "+
			"let its Dgraph user read dgraph.graphql.schema", field)
	case slices.ContainsFunc(reply.Q, func(s struct{ Schema string }) bool { return authRule.MatchString(s.Schema) }):
		return errForbidden.withMessage("%s would name nodes that the schema's @auth rules may hide from the caller; "+
			"ask /v1/ask from your own backend, and fetch the nodes as the caller", field)
	}
	return nil
}

// authRule allows for what GraphQL ignores between the two tokens.
var authRule = regexp.MustCompile(`@(?:[\s,\x{FEFF}]|#.*)*auth\b`)

func graphQLOptions(problem lca.Problem, r *http.Request) (*sidecarpb.AskRequest, error) {
	parameters, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, invalid("the URL's parameters cannot be read: %v", err)
	}
	// Dgraph forwards a header that its caller did not send as an empty one.
	if seed := r.Header.Get(seedHeader); seed != "" {
		parameters.Set("seed", seed)
	}
	var options []lca.Option
	for name, values := range parameters {
		o, err := option.Parse(name, values[0])
		_, describesGraph := option.FindGraph(option.File|option.Postgres|option.Dgraph, name)
		switch {
		case describesGraph:
			return nil, invalid("`%s` describes the graph, which a request cannot change; give it where the service is started", name)
		case err != nil:
			return nil, err
		case o == nil:
			return nil, invalid("no parameter is called %.40q; choose from %s", name, option.Names())
		case len(values) > 1:
			return nil, invalid("%s is given twice", name)
		}
		options = append(options, o)
	}
	return &sidecarpb.AskRequest{Snapshot: r.Header.Get(snapshotHeader), Query: wire.EncodeQuery(lca.NewQuery(problem, options...))}, nil
}

// graphQLParents reads the uids of a batch. An @id field of type Int arrives as a number.
func graphQLParents(body []byte) ([]string, error) {
	var parents []struct {
		UID json.RawMessage `json:"uid"`
	}
	wrong := invalid(`the body must be a list such as [{"uid":"0x1"}]; declare the field with mode: BATCH, body: "{uid: $id}"`)
	if json.Unmarshal(body, &parents) != nil || parents == nil {
		return nil, wrong
	}
	labels := make([]string, len(parents))
	for i, parent := range parents {
		var number json.Number
		if json.Unmarshal(parent.UID, &labels[i]) != nil && json.Unmarshal(parent.UID, &number) != nil {
			return nil, wrong
		}
		if labels[i] = cmp.Or(labels[i], number.String()); labels[i] == "" {
			return nil, wrong
		}
	}
	return labels, nil
}

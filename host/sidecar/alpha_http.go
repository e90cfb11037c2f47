package sidecar

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"google.golang.org/grpc/metadata"

	"github.com/nearsight/nearsight/host/sidecar/internal/dql"
	"github.com/nearsight/nearsight/internal/dgraphconn"
	"github.com/nearsight/nearsight/internal/dgraphpb"
	"github.com/nearsight/nearsight/lca"
)

func (s *service) forwardHTTP(w http.ResponseWriter, r *http.Request) error {
	body, err := s.readBody(r)
	if err != nil {
		return err
	}
	return s.alpha.web.send(w, r, body, nil)
}

// healthHTTP keeps back the form of /health that, like /state, describes the whole cluster.
func (s *service) healthHTTP(w http.ResponseWriter, r *http.Request) error {
	if r.URL.Query().Has("all") && !s.AllowAdmin {
		return errAdmin("/health?all")
	}
	return s.forwardHTTP(w, r)
}

// dqlBody is a request to /query or /mutate.
type dqlBody struct {
	// body is what the caller sent.
	body []byte
	// The rest is empty if the body cannot call a function.
	Query     string            `json:"query"`
	Variables map[string]string `json:"variables,omitempty"`
}

func (s *service) readDQL(r *http.Request) (p dqlBody, err error) {
	if p.body, err = s.readBody(r); err != nil {
		return p, err
	}
	text, err := s.decompress(r, p.body)
	if err != nil {
		return p, err
	}
	switch mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); {
	case !bytes.Contains(text, []byte(dql.Prefix)) && !bytes.Contains(text, []byte(`\u00`)):
	case mediaType == "application/json":
		if json.Unmarshal(text, &p) != nil {
			p.Query = "" // The Alpha will say what is wrong.
		}
	case mediaType == "application/dql", mediaType == "application/graphql+-", mediaType == "application/rdf":
		p.Query = string(text)
	}
	return p, nil
}

func (s *service) mutateHTTP(w http.ResponseWriter, r *http.Request) error {
	p, err := s.readDQL(r)
	switch {
	case err != nil:
		return err
	case dql.HasCall(p.Query):
		return asAlphaError(errMutation)
	}
	return s.alpha.web.send(w, r, p.body, nil)
}

func (s *service) queryHTTP(w http.ResponseWriter, r *http.Request) error {
	p, err := s.readDQL(r)
	if err != nil {
		return err
	}
	query, err := s.alpha.parse(p.request(r.URL.Query()))
	switch {
	case err != nil:
		return asAlphaError(err)
	case query == nil:
		return s.alpha.web.send(w, r, p.body, nil)
	}
	if timeout, _ := time.ParseDuration(r.URL.Query().Get("timeout")); timeout > 0 {
		ctx, cancel := context.WithTimeout(r.Context(), timeout)
		defer cancel()
		r = r.WithContext(ctx)
	}
	p.Query = query.Text
	body, _ := json.Marshal(p) // Strings always have a JSON form.
	r.Header.Set("Content-Type", "application/json")
	r.Header.Del("Content-Encoding")
	r.Header.Del("Accept-Encoding")
	return s.alpha.web.send(w, r, body, func(response *http.Response) error {
		reply, err := s.fillHTTP(r, query, p.Variables, response.Body)
		if err != nil {
			return asAlphaError(err)
		}
		response.Body.Close()
		response.Body, response.ContentLength = io.NopCloser(bytes.NewReader(reply)), int64(len(reply))
		response.Header.Set("Content-Length", strconv.Itoa(len(reply)))
		return nil
	})
}

// request reads the URL's parameters as an Alpha does. One that is malformed the Alpha will refuse.
func (p dqlBody) request(parameters url.Values) *dgraphpb.Request {
	request := &dgraphpb.Request{Query: p.Query, Vars: p.Variables}
	request.StartTs, _ = strconv.ParseUint(parameters.Get("startTs"), 0, 64)
	readOnly, _ := strconv.ParseBool(parameters.Get("ro"))
	bestEffort, _ := strconv.ParseBool(parameters.Get("be"))
	request.ReadOnly = readOnly || bestEffort
	if parameters.Get("respFormat") == "rdf" {
		request.RespFormat = 1
	}
	return request
}

// credentialHeaders gives the gRPC name of each header by which an Alpha, or a gateway in front of
// one, knows an HTTP caller.
var credentialHeaders = map[string]string{
	"X-Dgraph-AccessToken": "accessjwt",
	"X-Dgraph-AuthToken":   "auth-token",
	"Authorization":        "authorization",
	"X-Auth-Token":         "x-auth-token",
	"Dg-Auth":              "dg-auth",
}

func (s *service) fillHTTP(r *http.Request, query *dql.Query, variables map[string]string, body io.Reader) ([]byte, error) {
	reply, err := readAtMost(body, s.Limits.Reply)
	if errors.Is(err, errOverflow) {
		return nil, fmt.Errorf("%w: the reply is longer than %d bytes; page the query with first and after", lca.ErrTooLarge, s.Limits.Reply)
	}
	var envelope struct {
		Data       json.RawMessage
		Extensions struct {
			Txn struct {
				StartTs uint64 `json:"start_ts"`
				Hash    string
			}
		}
	}
	if err == nil {
		err = json.Unmarshal(reply, &envelope)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: the Alpha's reply cannot be read: %w; check `alpha-http`", lca.ErrUnavailable, err)
	}
	if !bytes.HasPrefix(envelope.Data, []byte("{")) {
		return []byte(query.RestoreNames(string(reply))), nil // It is the Alpha's own error.
	}
	at := callerSnapshot{pin: dgraphconn.Pin(envelope.Extensions.Txn), caller: metadata.MD{}, variables: variables}
	for header, key := range credentialHeaders {
		if value := r.Header.Get(header); value != "" {
			at.caller.Set(key, value)
		}
	}
	data, err := s.fill(r.Context(), query, envelope.Data, at)
	return bytes.Replace(reply, envelope.Data, data, 1), err
}

// asAlphaError reports a query's failure as an Alpha does: with status 200, and one code for all.
func asAlphaError(err error) error {
	refused := toServiceError(err)
	refused.httpStatus, refused.reason = http.StatusOK, "ErrorInvalidRequest"
	return refused
}

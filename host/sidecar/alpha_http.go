package sidecar

import (
	"bytes"
	"cmp"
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
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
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
	// body is what the caller sent, and text the same without compression.
	body, text []byte
	// The rest is empty if the body cannot call a function.
	Query     string            `json:"query"`
	Variables map[string]string `json:"variables,omitempty"`
}

func (s *service) readDQL(r *http.Request) (p dqlBody, err error) {
	if p.body, err = s.readBody(r); err != nil {
		return p, err
	}
	if p.text, err = s.decompress(r, p.body); err != nil {
		return p, err
	}
	switch mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); {
	case !bytes.Contains(p.text, []byte(dql.Prefix)) && !bytes.Contains(p.text, []byte(`\u00`)):
	case mediaType == "application/json":
		if json.Unmarshal(p.text, &p) != nil {
			p.Query = "" // The Alpha will say what is wrong.
		}
	case mediaType == "application/dql", mediaType == "application/graphql+-", mediaType == "application/rdf":
		p.Query = string(p.text)
	}
	return p, nil
}

func (s *service) mutateHTTP(w http.ResponseWriter, r *http.Request) error {
	p, err := s.readDQL(r)
	if err != nil {
		return err
	}
	var fields map[string]json.RawMessage
	withQuery := func(text string) []byte {
		fields["query"], _ = json.Marshal(text) // A string always has a JSON form,
		body, _ := json.Marshal(fields)         // and the rest was read as JSON.
		return body
	}
	if p.Query != "" && json.Unmarshal(p.text, &fields) != nil {
		var join func(string) string
		p.Query, join = dql.CutUpsert(p.Query)
		withQuery = func(text string) []byte { return []byte(join(text)) }
	}
	// The mutations stay in the body. An Alpha takes no variables here.
	request := p.request(r.URL.Query())
	request.Mutations, request.Vars = []*dgraphpb.Mutation{{}}, nil
	return s.functionsHTTP(w, r, p, request, withQuery)
}

func (s *service) queryHTTP(w http.ResponseWriter, r *http.Request) error {
	p, err := s.readDQL(r)
	if err != nil {
		return err
	}
	return s.functionsHTTP(w, r, p, p.request(r.URL.Query()), func(text string) []byte {
		r.Header.Set("Content-Type", "application/json")
		p.Query = text
		body, _ := json.Marshal(p) // Strings always have a JSON form.
		return body
	})
}

// functionsHTTP serves a request that may call functions. withQuery returns its body with another query.
func (s *service) functionsHTTP(w http.ResponseWriter, r *http.Request, p dqlBody, request *dgraphpb.Request, withQuery func(string) []byte) error {
	query, err := s.alpha.parse(request)
	switch {
	case err != nil:
		return asAlphaError(err)
	case query == nil:
		return s.alpha.web.send(w, r, p.body, nil)
	}
	if _, err := strconv.ParseUint(cmp.Or(r.URL.Query().Get("startTs"), "0"), 0, 64); err != nil {
		return asAlphaError(invalid("startTs must be the number that an earlier reply gave"))
	}
	if timeout, _ := time.ParseDuration(r.URL.Query().Get("timeout")); timeout > 0 {
		ctx, cancel := context.WithTimeout(r.Context(), timeout)
		defer cancel()
		r = r.WithContext(ctx)
	}
	r.Header.Del("Content-Encoding")
	r.Header.Del("Accept-Encoding")
	var unsent error
	err = s.answer(r.Context(), query, request, credentialsOf(r.Header), func(at *callerSnapshot, text string) (err error) {
		if at.pin.StartTs != 0 && request.GetBestEffort() {
			return at.bestEffortHTTP(w, r, text)
		}
		body := withQuery(text)
		unsent = s.alpha.web.send(w, at.pinned(r), body, func(response *http.Response) error {
			var reply []byte
			if reply, err = at.fillHTTP(r.Context(), response.Body); err == nil {
				response.Body.Close()
				response.Body, response.ContentLength = io.NopCloser(bytes.NewReader(reply)), int64(len(reply))
				response.Header.Set("Content-Length", strconv.Itoa(len(reply)))
			}
			return err
		})
		return at.afterSending(err)
	})
	if err != nil {
		return asAlphaError(err)
	}
	return unsent
}

// request reads the URL's parameters as an Alpha does. That ignores ro and be beside a startTs,
// so such a query sees the writes of that transaction.
func (p dqlBody) request(parameters url.Values) *dgraphpb.Request {
	request := &dgraphpb.Request{Query: p.Query, Vars: p.Variables, Hash: parameters.Get("hash")}
	if request.StartTs, _ = strconv.ParseUint(parameters.Get("startTs"), 0, 64); request.StartTs == 0 {
		readOnly, _ := strconv.ParseBool(parameters.Get("ro"))
		request.BestEffort, _ = strconv.ParseBool(parameters.Get("be"))
		request.ReadOnly = readOnly || request.BestEffort
	}
	if parameters.Get("respFormat") == "rdf" {
		request.RespFormat = 1
	}
	return request
}

// pinned returns a request with the snapshot in its URL, once that is known.
func (v *callerSnapshot) pinned(r *http.Request) *http.Request {
	if v.pin.StartTs == 0 {
		return r
	}
	parameters := r.URL.Query()
	parameters.Set("startTs", strconv.FormatUint(v.pin.StartTs, 10))
	if v.pin.Hash != "" {
		parameters.Set("hash", v.pin.Hash)
	}
	if v.transaction != "" {
		// This sends it where the functions read: to the Alpha that took the writes.
		parameters.Del("ro")
		parameters.Del("be")
	}
	r = r.Clone(r.Context())
	r.URL.RawQuery = parameters.Encode()
	return r
}

// bestEffortHTTP answers a best-effort query whose snapshot a filter has fixed. That timestamp may be
// an open transaction's, and only gRPC can name it and still hide that transaction's writes.
func (v *callerSnapshot) bestEffortHTTP(w http.ResponseWriter, r *http.Request, text string) error {
	data, err := v.Select(r.Context(), text)
	if err != nil {
		return toServiceError(err).withMessage("%s", v.query.RestoreNames(err.Error()))
	}
	if data, err = v.query.Fill(r.Context(), v, data); err != nil {
		return err
	}
	txn, _ := json.Marshal(httpTxn(v.pin)) // A number and a string always have a JSON form.
	writeJSON(w, http.StatusOK, fmt.Appendf(nil, `{"data":%s,"extensions":{"txn":%s}}`, data, txn))
	return nil
}

// httpTxn is a snapshot as a reply names it.
type httpTxn struct {
	StartTs uint64 `json:"start_ts"`
	Hash    string `json:"hash,omitempty"`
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

func credentialsOf(header http.Header) metadata.MD {
	md := metadata.MD{}
	for name, key := range credentialHeaders {
		if value := header.Get(name); value != "" {
			md.Set(key, value)
		}
	}
	return md
}

func (v *callerSnapshot) fillHTTP(ctx context.Context, body io.Reader) ([]byte, error) {
	reply, err := readAtMost(body, v.Limits.Reply)
	if errors.Is(err, errOverflow) {
		return nil, fmt.Errorf("%w: the reply is longer than %d bytes; page the query with first and after", lca.ErrTooLarge, v.Limits.Reply)
	}
	var envelope struct {
		Data       json.RawMessage
		Extensions struct{ Txn httpTxn }
	}
	if err == nil {
		err = json.Unmarshal(reply, &envelope)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: the Alpha's reply cannot be read: %w; check `alpha-http`", lca.ErrUnavailable, err)
	}
	if !bytes.HasPrefix(envelope.Data, []byte("{")) {
		return []byte(v.query.RestoreNames(string(reply))), nil // It is the Alpha's own error.
	}
	if isUpsert(v.request) {
		var data struct{ Queries json.RawMessage }
		_ = json.Unmarshal(envelope.Data, &data) // It is an object.
		envelope.Data = data.Queries
	}
	data, err := v.fill(ctx, envelope.Data, dgraphconn.Pin(envelope.Extensions.Txn))
	return bytes.Replace(reply, envelope.Data, data, 1), err
}

// asAlphaError reports a query's failure as an Alpha does: with status 200, and one code for all.
func asAlphaError(err error) error {
	refused := toServiceError(err)
	refused.httpStatus, refused.reason = http.StatusOK, "ErrorInvalidRequest"
	return refused
}

package postgres

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"hash/maphash"
	"math"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/lca"
)

var _ lca.BulkReader = (*Graph)(nil)

// The time, in units of one row of a bulk read, that a list in a large batch takes, and each of its rows.
const listCost, listRowCost = 60, 10

// BulkCost implements [lca.BulkReader], from what the planner said on opening.
func (g *Graph) BulkCost(ctx context.Context, _ uint64) (uint64, error) {
	if g.estimate.unindexed {
		return 1, ctx.Err() // Any request reads the table.
	}
	return 1 + uint64(min(g.estimate.rows/(listCost+listRowCost*g.estimate.degree), 1<<62)), ctx.Err()
}

// ReadAll implements [lca.BulkReader]. It copies each table out once, on one connection.
func (g *Graph) ReadAll(ctx context.Context, request lca.BulkRequest) (*lca.Arrays, error) {
	l := newLoader(g, request)
	// The planner's count is close for a table, and may be far out for a view.
	if g.source.edge[0].last().Relkind != "v" && g.estimate.rows > manyRows && g.estimate.rows*l.rowBytes > 4*float64(request.MaxBytes) {
		return nil, errTooLarge
	}
	sources := []rowSource{l.edges()}
	for _, id := range g.source.ids {
		sources = append(sources, l.vertices(id))
	}
	if g.source.decided != nil {
		sources = append(sources, l.decisions())
	}
	for _, check := range append(g.source.twins(strings.Join(g.sql.names, " UNION ALL ")), g.source.mixedDatasets(nil)...) {
		l.progress(1)
		if err := g.snapshot.run(ctx, check); err != nil {
			return nil, err
		}
	}
	if err := g.snapshot.stream(ctx, func() { l.progress(1) }, sources...); err != nil {
		return nil, err
	}
	if l.decimal && l.hexadecimal != nil {
		return nil, fmt.Errorf("%w: a bulk read cannot check that no number is stored both in decimal and in hexadecimal", lca.ErrUnsupported)
	}
	built, err := l.builder.Build(ctx)
	if err != nil {
		return nil, err
	}
	a, err := built.ReadAll(ctx, request)
	if err != nil {
		return nil, err
	}
	switch {
	case a.Labels != nil:
	case g.integers:
		if err := g.labels.finish(); err != nil { // There is no name to look for.
			return nil, err
		}
	default:
		a.Labels = make([]string, len(a.Offsets)-1) // Each would otherwise be looked up.
	}
	if a.Source, a.Bytes = g, size(a); a.Bytes > request.MaxBytes {
		return nil, errTooLarge
	}
	info, err := built.Info(ctx)
	if err != nil {
		return nil, err
	}
	g.measured.Store(&info.Weights)
	return a, nil
}

// manyRows is more than the planner assumes of a table that it knows nothing about.
const manyRows = 100_000

var errTooLarge = fmt.Errorf("%w: the whole graph does not fit in the cache; raise `cache-size`", lca.ErrTooLarge)

func size(a *lca.Arrays) int64 {
	bytes := 4*(len(a.Holes)+len(a.Offsets)+len(a.Targets)) + 8*(len(a.Vertices)+len(a.Weights)+len(a.Priorities)) + 16*len(a.Labels)
	bytes += 8*(len(a.Same)+len(a.Different)) + 16*len(a.Sources)
	for _, label := range a.Labels {
		bytes += len(label)
	}
	return int64(bytes)
}

// loader fills a graph in memory from rows, and refuses what a request for lists would refuse.
//
// It stops once the graph would pass MaxBytes if no row were a repeat. Labels do repeat, so it counts
// the distinct ones in a sample, which is chosen by hash.
type loader struct {
	graph   *Graph
	request lca.BulkRequest
	builder memory.Builder

	rows              int
	rowBytes          float64
	sampled           map[uint64]bool
	seed              maphash.Seed
	sampledLabelBytes int64

	// The builder takes two spellings of a number for one vertex, where the adapter refuses them.
	hexadecimal map[lca.Vertex]string
	decimal     bool

	// text holds the latest labels, which spares an allocation for each. The builder copies those it keeps.
	text    strings.Builder
	scratch []byte
}

const (
	labelSample   = 64      // one label in so many
	progressRows  = 1 << 12 // between two reports
	textChunkSize = 1 << 16
)

func newLoader(g *Graph, request lca.BulkRequest) *loader {
	l := &loader{graph: g, request: request, rowBytes: 8, sampled: map[uint64]bool{}, seed: maphash.MakeSeed()}
	rules := g.source.rules
	l.builder.SetScores(rules.Scores)
	if rules.Scores.Edges != "" {
		l.rowBytes += 16
	}
	if rules.SourcesInLabels() {
		l.builder.SetSourcesFromLabels()
	}
	if rules.Threshold != nil {
		l.builder.SetThreshold(*rules.Threshold)
	}
	return l
}

func (l *loader) progress(requests int) {
	if l.request.Progress != nil {
		l.request.Progress(requests)
	}
}

// count is called for each row.
func (l *loader) count() error {
	if l.rows++; l.rows%progressRows != 0 {
		return nil
	}
	l.progress(0)
	if float64(l.rows)*l.rowBytes+float64(l.sampledLabelBytes*labelSample) > float64(l.request.MaxBytes) {
		return errTooLarge
	}
	return nil
}

// field is what to select of a key. Integers and UUIDs are cheaper to send as they are.
func (k *key) field() string {
	if k.composite() {
		return pgsource.Key{Columns: k.Columns}.Label("t")
	}
	if c := k.last(); c.kind() == text {
		return c.value() + "::text"
	}
	return k.last().value() + "::" + k.last().Type
}

func (l *loader) edges() rowSource {
	s := l.graph.source
	from, to := s.edge[0], s.edge[1]
	fields := s.kept(from, from.field()) + ", " + s.kept(to, to.field())
	exact := s.weight != nil && s.weight.Type == "double precision"
	if exact {
		fields += ", " + s.weight.value()
	} else if s.weight != nil {
		fields += ", " + s.weight.scoreText()
	}
	numbered := from.numbered() && to.numbered()
	return rowSource{s.bind("SELECT " + fields + s.rows(from, to)), func(row [][]byte) error {
		if err := l.count(); err != nil {
			return err
		}
		if row[0] == nil || row[1] == nil {
			return cmp.Or(l.addVertex(from, row[0]), l.addVertex(to, row[1]))
		}
		var weight float64
		if s.weight != nil {
			var written []byte
			var ok bool
			if weight, written, ok = s.decodeWeight(row[2], exact); !ok {
				return s.badWeight([]string{l.format(from, row[0]), l.format(to, row[1]), string(written)})
			}
		}
		if numbered {
			if u, v := decodeInteger(row[0]), decodeInteger(row[1]); u >= 0 && v >= 0 {
				if l.decimal = true; s.weight != nil {
					l.builder.AddWeightedEdge(lca.Vertex(u), lca.Vertex(v), weight)
				} else {
					l.builder.AddEdge(lca.Vertex(u), lca.Vertex(v))
				}
				return nil
			}
		}
		u, v := l.format(from, row[0]), l.format(to, row[1])
		if s.weight != nil {
			l.builder.AddLabeledWeightedEdge(u, v, weight)
		} else {
			l.builder.AddLabeledEdge(u, v)
		}
		return cmp.Or(l.check(u), l.check(v))
	}}
}

// decodeWeight reads a field that is a float8 if it is exact, and otherwise text. For a bad one, it returns the text.
func (s *source) decodeWeight(field []byte, exact bool) (weight float64, written []byte, ok bool) {
	switch {
	case field == nil && s.rules.Default != nil:
		return *s.rules.Default, nil, true
	case field == nil || !exact:
		weight, ok = ruleset.ParseNumber(string(field))
		return weight, field, ok
	}
	if weight = math.Float64frombits(binary.BigEndian.Uint64(field)); math.Abs(weight) <= math.MaxFloat64 {
		return weight, nil, true
	}
	return 0, []byte(strings.NewReplacer("+", "", "Inf", "Infinity").Replace(fmt.Sprint(weight))), false
}

func (l *loader) vertices(id *key) rowSource {
	s := l.graph.source
	return rowSource{s.bind("SELECT " + id.field() + ", " + id.dataFields() + s.rows(id, nil)), func(row [][]byte) error {
		if err := l.count(); err != nil || row[0] == nil {
			return err
		}
		label := l.format(id, row[0])
		if row[1] == nil {
			l.builder.AddLabeledVertex(label)
		} else if priority, err := s.parsePriority(label, row[1]); err == nil {
			l.builder.SetLabeledPriority(label, priority)
		} else {
			return err
		}
		if row[2] != nil {
			l.builder.SetLabeledSource(label, string(row[2]))
		}
		return l.check(label)
	}}
}

func (l *loader) decisions() rowSource {
	s := l.graph.source
	from, to := s.decided[0], s.decided[1]
	fields := s.kept(from, from.field()) + ", " + s.kept(to, to.field()) + ", " + s.decision.scoreText()
	return rowSource{s.bind("SELECT " + fields + s.rows(from, to)), func(row [][]byte) error {
		if err := l.count(); err != nil || row[0] == nil || row[1] == nil {
			return cmp.Or(err, l.addVertex(from, row[0]), l.addVertex(to, row[1]))
		}
		u, v := l.format(from, row[0]), l.format(to, row[1])
		decision, err := s.parseDecision(u, v, row[2])
		if err != nil {
			return err
		}
		l.builder.AddLabeledDecision(u, v, decision)
		return cmp.Or(l.check(u), l.check(v))
	}}
}

// addVertex adds the vertex in a field, if there is one.
func (l *loader) addVertex(k *key, field []byte) error {
	if field == nil {
		return nil
	}
	label := l.format(k, field)
	l.builder.AddLabeledVertex(label)
	return l.check(label)
}

func decodeInteger(field []byte) int64 {
	switch len(field) {
	case 8:
		return int64(binary.BigEndian.Uint64(field))
	case 4:
		return int64(int32(binary.BigEndian.Uint32(field)))
	}
	return int64(int16(binary.BigEndian.Uint16(field)))
}

// format returns what [pgsource.Key.Label] would have made of a field.
func (l *loader) format(k *key, field []byte) string {
	label := l.scratch[:0]
	label = append(label, k.Prefix...)
	switch kind := k.last().kind(); {
	case kind == integer && !k.composite():
		label = strconv.AppendInt(label, decodeInteger(field), 10)
	case kind == uuid && !k.composite():
		for _, size := range [...]int{4, 2, 2, 2} {
			label, field = append(hex.AppendEncode(label, field[:size]), '-'), field[size:]
		}
		label = hex.AppendEncode(label, field)
	default:
		label = append(label, field...)
	}
	if l.scratch = label; l.text.Len()+len(label) > l.text.Cap() {
		l.text.Reset()
		l.text.Grow(max(textChunkSize, len(label)))
	}
	start := l.text.Len()
	l.text.Write(label)
	return l.text.String()[start:]
}

func (l *loader) check(label string) error {
	if label == "" {
		return fmt.Errorf("%w: a bulk read cannot hold the empty label", lca.ErrUnsupported)
	}
	// The builder parses every label, so only those that look like numbers are parsed here too.
	hexadecimal := strings.HasPrefix(label, "0x")
	if hexadecimal || (label[0] >= '0' && label[0] <= '9' && len(label) <= 20) {
		switch v, named := lca.ParseVertex(label); {
		case named, !l.graph.source.fits(label): // A number has no side or parts, which is refused below.
		case !hexadecimal:
			l.decimal = true
			return nil
		case l.hexadecimal == nil:
			l.hexadecimal = map[lca.Vertex]string{v: strings.Clone(label)}
		case l.hexadecimal[v] == "":
			l.hexadecimal[v] = strings.Clone(label)
		case l.hexadecimal[v] != label:
			return collision(l.hexadecimal[v], label)
		}
	}
	if hash := maphash.String(l.seed, label); hash%labelSample == 0 && !l.sampled[hash] {
		l.sampled[hash] = true
		l.sampledLabelBytes += int64(len(label)) + 16 + 8 // its text, its string and its id
	}
	return l.graph.check(label)
}

package delimited

import (
	"regexp"
	"slices"
	"strings"
)

// usualMarks tell the first end's column from the second's. Alone, or with vertexWords, they are the usual names
// of ends. Any of the marks may also go with another name, as in from_account.
var (
	usualMarks = markPairs("source/target src/dst from/to source/destination source/dest src/dest src/tgt src/trg src/target " +
		"origin/destination origin/dest follower/followee follower/followed sender/receiver sender/recipient subject/object " +
		"parent/child head/tail start/end 1/2 a/b u/v")
	allMarks = slices.Concat(usualMarks, markPairs("l/r left/right ltable/rtable lhs/rhs first/second x/y i/j 0/1 row/col row/column "+
		"orig/dest orig/resp citing/cited caller/callee payer/payee follower/following winner/loser home/away bait/prey ego/alter"))
	// nextInSeries has the marks that show two others to number the columns, as V3 does for V1 and V2.
	nextInSeries = map[string][]string{"0": {"2"}, "1": {"0", "3"}, "a": {"c"}, "x": {"z"}, "i": {"k"}}
)

var (
	// vertexWords may go with an end's name, as in FromNodeId or user_1.
	vertexWords = strings.Fields("node vertex user person protein gene id name label")
	idWords     = strings.Fields("id ids uid uuid guid key index idx")
	labelWords  = strings.Fields("name label title")
	// peerWords name a second vertex of the same kind as the first.
	peerWords = strings.Fields("friend friends neighbor neighbour neighbors neighbours follows following follower followed followee " +
		"partner manager boss supervisor reports parent child mother father spouse other duplicate dup match matched canonical " +
		"master related similar next prev previous reply referrer contact peer source target")
	// measureWords and kindWords end the name of a column that describes an edge or an end, and is none.
	measureWords = strings.Fields("weight score probability prob similarity sim correlation confidence distance dist frequency " +
		"amount count value rating rank cost length goals points degree indegree outdegree time timestamp date datetime duration " +
		"since at year month day hour age lat latitude lon lng longitude port pos position offset")
	kindWords    = strings.Fields("type kind class category relation relationship rel predicate interaction source dataset table")
	datasetWords = []string{"dataset", "table"}
	scoreWords   = strings.Fields("score probability prob similarity sim")
	// columnWords are others that head columns far more often than they name vertices.
	columnWords = strings.Fields("friend friends neighbor neighbour neighbors neighbours follows following " +
		"item author actor movie employee manager customer product city partner weight type time timestamp date value edge")
)

func markPairs(list string) (pairs [][2]string) {
	for pair := range strings.FieldsSeq(list) {
		first, second, _ := strings.Cut(pair, "/")
		pairs = append(pairs, [2]string{first, second})
	}
	return pairs
}

var (
	// neo4jEnd matches the end of personId:START_ID(Person), and gives the side and the id space.
	neo4jEnd = regexp.MustCompile(`(?i):(start|end)_id(?:\(([^)]*)\))?`)
	// ldbcEnd matches Person.id. A query's p.id or n1.id names a variable, and no kind of thing.
	ldbcEnd = regexp.MustCompile(`^([A-Z][A-Za-z]+)\.id$`)
	joiners = strings.NewReplacer("_", "", " ", "", ".", "", "-", "")
	word    = regexp.MustCompile(`\p{Lu}?[\p{Ll}\p{Lo}]+|\p{Lu}+|\d+`)
)

// words cuts a column's name into words in lower case, as unique, id and l.
func words(name string) []string {
	if end := neo4jEnd.FindStringSubmatch(name); end != nil {
		name = end[1] + " id"
	}
	name, _, _ = strings.Cut(name[:min(len(name), 200)], "(")
	found := word.FindAllString(name, -1)
	for i, w := range found {
		found[i] = strings.ToLower(w)
	}
	return found
}

func endsIn(words, list []string) bool {
	return len(words) > 0 && slices.Contains(list, words[len(words)-1])
}

// isIDName reports whether a column is called as in user_id, userid or idAbt.
func isIDName(name string) bool {
	w := words(name)
	return endsIn(w, idWords) || len(w) > 0 && (w[0] == "id" || strings.HasSuffix(w[len(w)-1], "id"))
}

// isPeerName reports whether a column is called as in parent_id or reports_to.
func isPeerName(name string) bool {
	return slices.ContainsFunc(words(name), func(w string) bool { return slices.Contains(peerWords, strings.TrimSuffix(w, "id")) })
}

// describes reports whether a name, in words, is that of a measure or a kind.
func describes(words []string) bool { return endsIn(words, measureWords) || endsIn(words, kindWords) }

// role is a column's name without its vertex words: "from" for FromNodeId.
func role(name string) string {
	name = strings.ToLower(joiners.Replace(name))
	for _, word := range vertexWords {
		name = strings.TrimSuffix(strings.TrimPrefix(name, word), word)
	}
	for _, word := range vertexWords {
		name = strings.TrimSuffix(name, word)
	}
	return name
}

// isColumnWord reports whether a field reads as a column's name.
func isColumnWord(field string) bool {
	r, w := role(field), words(field)
	return r == "" && w != nil || slices.Contains(columnWords, r) || len(w) > 1 && w[len(w)-1] == "id" ||
		len(r) > 1 && slices.ContainsFunc(usualMarks, func(marks [2]string) bool { return marks[0] == r || marks[1] == r })
}

// pair is two columns whose names differ only by a mark of their side.
type pair struct {
	from, to int
	marks    [2]string
	// rest is the first name without its mark.
	rest    []string
	isUsual bool
}

// isIDs reports whether the names are those of ids. After other columns, a bare start and end are times or places.
func (p pair) isIDs() bool {
	rest := strings.Join(p.rest, " ")
	isLabel := slices.ContainsFunc(labelWords, func(w string) bool { return strings.HasSuffix(rest, w) })
	return isIDName(rest) || p.isUsual && !isLabel && (rest != "" || p.marks[0] != "start")
}

// isTelling reports whether the names would hardly be those of two vertices, as a and b or BRCA1 and BRCA2 are.
func (p pair) isTelling() bool {
	return len(p.marks[0]) > 1 || len(p.rest) > 0 && (p.marks[0] == "l" || p.isIDs())
}

// hasEnds reports whether a row names two ends.
func hasEnds(fields []string) bool { return slices.ContainsFunc(findPairs(fields), pair.isTelling) }

// cutMark returns a name's words without the mark, which may be joined to the first or the last.
func cutMark(words []string, mark string) ([]string, bool) {
	if i := slices.Index(words, mark); i >= 0 {
		return slices.Delete(slices.Clone(words), i, i+1), true
	}
	last := len(words) - 1
	if rest, ok := strings.CutPrefix(words[0], mark); ok && !isInteger(rest) && (len(mark) > 1 || role(rest) == "") {
		return append([]string{rest}, words[1:]...), true
	}
	if rest, ok := strings.CutSuffix(words[last], mark); ok && !isInteger(rest) && (len(mark) > 1 || role(rest) == "") {
		return append(slices.Clone(words[:last]), rest), true
	}
	return nil, false
}

// findPairs returns the pairs among the names. Two that have no partner may differ in vertex words too, as
// source and target_id do.
func findPairs(names []string) (pairs []pair) {
	cut := make([][]string, min(len(names), maxProfiled))
	for c := range cut {
		if !isNumeric(names[c]) {
			cut[c] = words(names[c])
		}
	}
	marked := func(mark string) (columns []pair) {
		for c, w := range cut {
			if w == nil {
				continue
			}
			if rest, ok := cutMark(w, mark); ok {
				columns = append(columns, pair{from: c, rest: rest})
			}
		}
		return columns
	}
	for _, stem := range []func(string) string{strings.ToLower, role} {
		for i, marks := range allMarks {
			for _, p := range marked(marks[0]) {
				rest := strings.Join(p.rest, "")
				partner := func(mark string) int {
					for _, q := range marked(mark) {
						if q.from != p.from && stem(strings.Join(q.rest, "")) == stem(rest) {
							return q.from
						}
					}
					return -1
				}
				p.to, p.marks, p.isUsual = partner(marks[1]), marks, i < len(usualMarks) && role(rest) == ""
				inSeries := slices.ContainsFunc(nextInSeries[marks[0]], func(next string) bool { return partner(next) >= 0 })
				isLetters := rest == "" && len(marks[0]) == 1 && !p.isUsual
				if p.to >= 0 && !inSeries && !isLetters {
					pairs, cut[p.from], cut[p.to] = append(pairs, p), nil, nil
				}
			}
		}
	}
	return pairs
}

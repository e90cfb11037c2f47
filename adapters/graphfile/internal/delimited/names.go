package delimited

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// usualMarks tell the first end's column from the second's, the likeliest first. Alone, or with
// vertexWords, they are the usual names of ends. otherMarks count only in a row known to be a header.
var (
	usualMarks = markPairs("source/target src/dst from/to source/destination source/dest src/dest src/tgt src/trg src/target " +
		"origin/destination origin/dest follower/followee follower/followed sender/receiver sender/recipient subject/object " +
		"parent/child head/tail start/end 1/2 a/b u/v")
	otherMarks = markPairs("l/r left/right ltable/rtable lhs/rhs first/second x/y i/j 0/1 row/col row/column orig/dest orig/resp " +
		"citing/cited caller/callee payer/payee follower/following winner/loser home/away bait/prey ego/alter")
	allMarks = slices.Concat(usualMarks, otherMarks)
	// nextInSeries has the marks that show two others to number the columns, as V3 does for V1 and V2.
	nextInSeries = map[string][]string{"0": {"2"}, "1": {"0", "3"}, "a": {"c"}, "x": {"z"}, "i": {"k"}}
)

var (
	// vertexWords may go with an end's name, as in FromNodeId or user_1.
	vertexWords = strings.Fields("node vertex user person protein gene id name label")
	idWords     = strings.Fields("id ids uid uuid guid key index idx")
	labelWords  = strings.Fields("name label title")
	// peerWords name a second vertex of the same kind as the first.
	peerWords = strings.Fields("friend friends neighbor neighbour neighbors neighbours follows following follower followed followee partner " +
		"manager boss supervisor reports parent child mother father spouse other duplicate dup match matched canonical master " +
		"related similar next prev previous reply referrer contact peer source target")
	// measureWords and kindWords end the name of a column that describes an edge or an end, and is none.
	measureWords = strings.Fields("weight score probability prob similarity sim correlation confidence distance dist frequency amount count value rating cost length goals points " +
		"degree indegree outdegree time timestamp date datetime duration since at year age lat latitude lon lng longitude port pos position offset")
	kindWords     = slices.Concat(strings.Fields("type kind class category"), relationWords, datasetWords)
	relationWords = strings.Fields("relation relationship rel predicate interaction")
	datasetWords  = strings.Fields("dataset table")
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
	word     = regexp.MustCompile(`\p{Lu}?[\p{Ll}\p{Lo}]+|\p{Lu}+|\d+`)
)

// words cuts a column's name into words in lower case, as unique, id and l.
func words(name string) []string {
	if end := neo4jEnd.FindStringSubmatch(name); end != nil {
		name = end[1] + " id"
	}
	name, _, _ = strings.Cut(name, "(")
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

// plain keeps the letters and digits of a column's name, in lower case.
func plain(name string) string {
	name, _, _ = strings.Cut(name, "(")
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// role is a column's name without its vertex words: "from" for FromNodeId.
func role(name string) string {
	name = plain(name)
	for _, word := range vertexWords {
		name = strings.TrimSuffix(strings.TrimPrefix(name, word), word)
	}
	for _, word := range vertexWords {
		name = strings.TrimSuffix(name, word)
	}
	return name
}

// pairRank orders pairs of columns by how surely their names make them the ends.
type pairRank int

const (
	vertexRank   pairRank = iota // source and target, id_1 and id_2
	idRank                       // unique_id_l and unique_id_r
	labelRank                    // Source Label and Target Label
	otherRank                    // from_account and to_account
	describeRank                 // source_type and target_type, which are never the ends
)

// pair is two columns whose names differ only by a mark of their side.
type pair struct {
	from, to int
	rank     pairRank
	marks    [2]string
	// rest is the first name without its mark.
	rest []string
	// isUsual means that the names alone make their row a header.
	isUsual bool
}

// isDirected reports whether the marks are words for the ends of an edge, and not just a way to count two things.
func (p pair) isDirected() bool {
	return p.marks[0] == "l" || len(p.marks[0]) > 1 && p.marks[0] != "start" && p.marks[0] != "first"
}

// markedName is a name taken apart: from and account, for from_account_id.
type markedName struct{ mark, stem string }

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

func rankOf(rest []string, stem string) pairRank {
	isLabel := slices.ContainsFunc(labelWords, func(w string) bool { return strings.HasSuffix(strings.Join(rest, ""), w) })
	switch {
	case stem == "" && isLabel:
		return labelRank
	case stem == "":
		return vertexRank
	case endsIn(rest, measureWords), endsIn(rest, kindWords), slices.Contains(kindWords, stem), stem == "source":
		return describeRank
	case isIDName(strings.Join(rest, " ")):
		return idRank
	}
	return otherRank
}

// findPairs returns the pairs among the names, the likeliest to be the ends first.
func findPairs(names []string) (pairs []pair) {
	marks := []string{"3", "c", "k", "z"}
	for _, m := range allMarks {
		marks = append(marks, m[:]...)
	}
	best, order := map[markedName]pair{}, []markedName(nil)
	for c, name := range names[:min(len(names), maxProfiled)] {
		w := words(name)
		if len(w) == 0 || isNumeric(name) {
			continue
		}
		for _, mark := range marks {
			if rest, ok := cutMark(w, mark); ok {
				key := markedName{mark, role(strings.Join(rest, ""))}
				known, isKnown := best[key]
				if rank := rankOf(rest, key.stem); !isKnown || rank < known.rank {
					best[key] = pair{from: c, rank: rank, rest: rest}
				}
				if !isKnown {
					order = append(order, key)
				}
			}
		}
	}
	for i, m := range allMarks {
		for _, key := range order {
			p := best[key]
			second, ok := best[markedName{m[1], key.stem}]
			if key.mark != m[0] || !ok || p.from == second.from {
				continue
			}
			p.to, p.rank, p.marks = second.from, max(p.rank, second.rank), m
			p.isUsual = i < len(usualMarks) && key.stem == ""
			isBare := len(p.rest) == 0 && !p.isUsual
			inSeries := slices.ContainsFunc(nextInSeries[m[0]], func(next string) bool { _, ok := best[markedName{next, key.stem}]; return ok })
			switch {
			case isBare, !p.isUsual && p.rank == labelRank:
				p.rank = otherRank
			case !p.isUsual && p.rank == vertexRank: // user_l may describe a record, as name_l does.
				p.rank = idRank
			}
			if p.isUsual || !inSeries && (!isBare || len(m[0]) > 1) {
				pairs = append(pairs, p)
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(a.rank, b.rank) })
	return pairs
}

// usualEnds finds the two columns that have the usual names of ends. A bare a or u does not count,
// since those are common vertices.
func usualEnds(fields []string) (from, to int, ok bool) {
	for _, p := range findPairs(fields) {
		if p.isUsual && len(plain(fields[p.from])) > 1 && len(plain(fields[p.to])) > 1 {
			return p.from, p.to, true
		}
	}
	return 0, 0, false
}

// isColumnWord reports whether a field reads as a column's name.
func isColumnWord(field string) bool {
	r, w := role(field), words(field)
	return r == "" && plain(field) != "" || slices.Contains(columnWords, r) || len(w) > 1 && endsIn(w, []string{"id"}) ||
		len(r) > 1 && slices.ContainsFunc(usualMarks, func(marks [2]string) bool { return marks[0] == r || marks[1] == r })
}

// column finds the column that an option names.
func column(header []string, name string) int {
	if i := slices.Index(header, name); i >= 0 {
		return i
	}
	return slices.IndexFunc(header, func(field string) bool { return strings.EqualFold(strings.TrimSpace(field), name) })
}

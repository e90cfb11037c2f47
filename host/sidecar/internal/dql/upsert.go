package dql

import "strings"

// CutUpsert splits the text of an upsert block into its query, with the fragments, and the rest. Join
// returns the block with another query. If the text is no upsert block, the query is empty.
func CutUpsert(text string) (query string, join func(query string) string) {
	l := lexer{src: text}
	if !l.accept("upsert") || !l.accept("{") {
		return "", nil
	}
	var queries, mutations strings.Builder
	queries.WriteString(lineBreaks(text[:l.pos]))
	for l.peek().kind == word {
		start := l.pos
		isMutation := l.next().text == "mutation"
		for depth, closed := 0, false; !closed && l.next().kind != end; {
			switch l.last.text {
			case "{":
				depth++
			case "}":
				depth--
				closed = depth <= 0
			}
		}
		if part := text[start:l.pos]; isMutation {
			mutations.WriteString(part)
			queries.WriteString(lineBreaks(part))
		} else {
			queries.WriteString(part)
		}
	}
	return queries.String(), func(query string) string { return "upsert {" + query + mutations.String() + text[l.pos:] }
}

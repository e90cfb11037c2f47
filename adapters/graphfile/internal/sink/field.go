package sink

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

const (
	// Value is the name of the attribute in a format that has one number for an edge or a vertex.
	Value = "value"
	// sampleSize is how many edges decide which attributes could be weights.
	sampleSize = 1000
	// MaxNames bounds the names that a message lists.
	MaxNames = 100
)

// Attribute is a column, a property or a facet of one edge or vertex. An empty text is no value.
type Attribute struct{ Name, Text string }

// Field finds one score among the attributes of each edge, or of each vertex.
//
// Many formats do not say beforehand what attributes they have. So until Name has been met, an item
// without it may mean a mistyped name as well as a missing value. The field then keeps the first
// such fault, and collects the names that it meets. Once Name turns up, the fault is reported. If
// it never does, the names are.
type Field struct {
	// Name is the attribute that the user asked for, or "". Option is the option that named it.
	Name, Option string
	// Marks says how the file may write a fraction.
	Marks DecimalMarks

	sink     *Sink
	item     string   // "edge" or "vertex"
	fallback *float64 // the score of an item without one, or nil if that is a fault

	found, hasItems, ended bool
	missingAt              string // the position of that first fault
	names                  []metName
	samples                int // how many more items are looked at although Name is ""
	numbers                numberReader
}

type metName struct {
	name               string
	hasNumber, hasText bool
}

// IsWanted reports whether Read has a use for attributes. If not, a reader need not parse them.
func (f *Field) IsWanted() bool { return f.Name != "" || f.samples > 0 }

// Declare says that the file has an attribute, even if no item turns out to have a value for it.
func (f *Field) Declare(name string) {
	f.found = f.found || name == f.Name
	f.meet(Attribute{Name: name})
}

// Read returns the score of an edge or a vertex with these attributes. The caller adds the position
// to an error.
func (f *Field) Read(attributes ...Attribute) (float64, error) {
	if f.Name == "" {
		if f.samples > 0 && len(attributes) > 0 {
			f.samples--
			f.meet(attributes...)
		}
		return f.fallbackOrZero(), nil
	}
	var value string
	for _, a := range attributes {
		if a.Name != f.Name {
			continue
		}
		next := strings.TrimSpace(a.Text)
		if value != "" && next != value {
			return 0, fmt.Errorf("the %s has two values for %s; remove one", f.item, text.Quote(f.Name))
		}
		value, f.found = next, true
	}
	if f.hasItems = true; !f.found {
		f.meet(attributes...)
	}
	switch {
	case f.missingAt != "": // It came first, and end reports it.
	case value != "":
		return f.number(value)
	case f.fallback != nil:
	case f.found:
		return 0, f.errMissing()
	default:
		f.missingAt = f.sink.Position()
	}
	return f.fallbackOrZero(), nil
}

// Parse returns what Read would for an edge with this text as its score, and may be called at the same time as it.
// The caller must still Read the first text of each form, which reports any fault.
func (f *Field) Parse(value string) (float64, Forms) {
	if value = strings.TrimSpace(value); value == "" {
		return f.fallbackOrZero(), missing
	}
	return parseNumber(value, f.Marks)
}

func (f *Field) fallbackOrZero() float64 {
	if f.fallback == nil {
		return 0
	}
	return *f.fallback
}

func (f *Field) errMissing() error {
	return fmt.Errorf("the edge has no %s in %s; add one, or give `default-weight`", f.Option, text.Quote(f.Name))
}

func (f *Field) number(value string) (float64, error) {
	number, err := f.numbers.read(value, f.Marks, f.sink.Position)
	switch isEdge := f.item == "edge"; {
	case err == nil && !isEdge:
		number = f.sink.rules.PriorityOf(number)
	case errors.Is(err, errNotNumber) && isEdge:
		err = fmt.Errorf("%w; fix it, or leave it out and give `default-weight`", err)
	case errors.Is(err, errNotNumber):
		if priority, isTime := f.sink.rules.ParsePriority(value); isTime {
			return priority, nil
		}
		err = fmt.Errorf("%w, nor a date or a time such as 2024-03-01 10:30; fix it, or leave it out", err)
	}
	if err != nil {
		return 0, fmt.Errorf("the %s %s %w", f.Option, text.Quote(value), err)
	}
	return number, nil
}

func (f *Field) meet(attributes ...Attribute) {
	for _, a := range attributes {
		i := slices.IndexFunc(f.names, func(m metName) bool { return m.name == a.Name })
		if i < 0 && len(f.names) == MaxNames {
			continue
		}
		if i < 0 {
			i, f.names = len(f.names), append(f.names, metName{name: strings.Clone(a.Name)})
		}
		if value := strings.TrimSpace(a.Text); value != "" && f.Name == "" {
			_, form := parseNumber(value, f.Marks)
			isNumber := form != malformed
			f.names[i].hasNumber, f.names[i].hasText = f.names[i].hasNumber || isNumber, f.names[i].hasText || !isNumber
		}
	}
}

// Candidates lists the attributes that held only numbers in the first items, if no score is named.
func (f *Field) Candidates() string {
	return f.list(func(m metName) bool { return m.hasNumber && !m.hasText })
}

func (f *Field) list(keep func(metName) bool) string {
	var names []string
	for _, m := range f.names {
		if keep(m) {
			names = append(names, m.name)
		}
	}
	return QuoteNames(names)
}

// QuoteNames lists names for a message.
func QuoteNames(names []string) string {
	var quoted []string
	for _, name := range names[:min(len(names), MaxNames)] {
		quoted = append(quoted, text.Quote(name))
	}
	if len(names) > MaxNames {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-MaxNames))
	}
	return strings.Join(quoted, ", ")
}

// end judges a field once, when its file has been read.
func (f *Field) end() error {
	if f.ended || f.Name == "" {
		return nil
	}
	f.ended = true
	switch {
	case f.found && f.missingAt != "":
		return fmt.Errorf("%s: %w", f.missingAt, f.errMissing())
	case f.found:
		return f.numbers.judge(f.Marks)
	case f.names != nil:
		return fmt.Errorf("no %s has the attribute %s; give `%s` one that the file has: %s", f.item, text.Quote(f.Name), f.Option, f.list(func(metName) bool { return true }))
	case f.item == "vertex":
		return fmt.Errorf("no vertex has the attribute %s, or any other; give `vertices` a table with an id column and the priorities", text.Quote(f.Name))
	case f.hasItems:
		return fmt.Errorf("no edge has the attribute %s, or any other; leave out `%s`", text.Quote(f.Name), f.Option)
	}
	return nil
}

package ruleset

import (
	"strings"
	"time"
)

// ParsePriority returns the priority that a text stands for under these rules. The text is a number,
// or what [ParseTime] reads.
func (r Rules) ParsePriority(text string) (float64, bool) {
	if number, ok := ParseNumber(text); ok {
		return r.PriorityOf(number), true
	}
	at, ok := ParseTime(text)
	return r.PriorityOf(Seconds(at)), ok
}

// PriorityOf returns the priority that a stored number stands for. Higher always goes first.
func (r Rules) PriorityOf(number float64) float64 {
	if r.LowestFirst {
		return 0 - number // Unlike -number, this is never −0.
	}
	return number
}

// Seconds returns the number that a date or a time counts as: the seconds since 1970 began in UTC, to
// the microsecond, which is all that PostgreSQL keeps.
func Seconds(at time.Time) float64 { return float64(at.UnixMicro()) / 1e6 }

// ParseTime reads ISO 8601: a date, a time of day, or both with a T or a space between them. Without a
// zone it is in UTC, and a time of day alone is on the first day of 1970. A date such as 01/02/2024
// is refused, since it could be either of two days.
func ParseTime(text string) (time.Time, bool) {
	if len(text) > 2 && text[2] == ':' {
		text = "1970-01-01T" + text
	}
	if len(text) <= len(time.DateOnly) {
		at, err := time.Parse(time.DateOnly, text)
		return at, err == nil
	}
	text = strings.Replace(strings.Replace(text, " UTC", "Z", 1), " ", "T", 1)
	for _, layout := range timeLayouts {
		if at, err := time.Parse(layout, text); err == nil {
			return at, true
		}
	}
	return time.Time{}, false
}

// A fraction may follow the seconds in each.
var timeLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z07", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05 Z0700",
	"2006-01-02T15:04:05Z07:00:00", "2006-01-02T15:04", "2006-01-02T15:04Z07:00",
}

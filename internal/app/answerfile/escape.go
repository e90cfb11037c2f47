package answerfile

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// emptyName stands for the empty name, since an empty field means "unmatched".
const emptyName = `\e`

// Field returns a label as a field of a line with tabs.
func Field(label string) []byte { return appendField(nil, label) }

// appendField appends a label so that it holds no tab or line break, and survives trimming.
func appendField(dst []byte, label string) []byte {
	if label == "" {
		return append(dst, emptyName...)
	}
	if isPlain(label) {
		return append(dst, label...)
	}
	valid := utf8.ValidString(label) && !strings.HasPrefix(label, "\ufeff") // That would pass for a byte-order mark.
	for i := range len(label) {
		switch c := label[i]; {
		case isPlainByte(c):
			dst = append(dst, c)
		case c == '\\':
			dst = append(dst, `\\`...)
		case c == '\t':
			dst = append(dst, `\t`...)
		case c == '\n':
			dst = append(dst, `\n`...)
		case c == '\r':
			dst = append(dst, `\r`...)
		case c == ' ' && i > 0 && i < len(label)-1, c > 0x7f && valid:
			dst = append(dst, c)
		default:
			dst = fmt.Appendf(dst, `\x%02x`, c)
		}
	}
	return dst
}

func isPlainByte(c byte) bool { return c > ' ' && c < 0x7f && c != '\\' }

func isPlain(label string) bool {
	for i := range len(label) {
		if !isPlainByte(label[i]) {
			return false
		}
	}
	return true
}

var escapes = regexp.MustCompile(`\\(?:[\\tnr]|x[0-9a-fA-F]{2})`)

// parseField undoes appendField. A backslash that begins no escape stands for itself.
func parseField(field string) string {
	if field == emptyName {
		return ""
	}
	if !strings.Contains(field, `\`) {
		return field
	}
	return escapes.ReplaceAllStringFunc(field, func(escape string) string {
		c, _, _, _ := strconv.UnquoteChar(escape, 0) // The pattern admits only valid escapes.
		return string([]byte{byte(c)})
	})
}

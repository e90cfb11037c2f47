package answer

import (
	"encoding/json"
	"math"
	"strconv"

	"github.com/nearsight/nearsight/internal/base/problem"
)

// Syntax is a way to write an answer as text.
type Syntax struct {
	// None stands for a missing partner. The next three go before, between and after the labels of a list.
	None, Open, Separator, Close string
	// AppendMember is AppendLabel within a list.
	AppendLabel, AppendMember func(dst []byte, label string) []byte
}

// JSON writes an answer as a boolean, a number, a string, null or an array of strings.
var JSON = &Syntax{
	None: "null", Open: "[", Separator: ",", Close: "]",
	AppendLabel: appendJSONString, AppendMember: appendJSONString,
}

// Append appends an answer, whose labels must be known. It leaves out the weight.
func (s *Syntax) Append(dst []byte, a *Labelled) []byte {
	switch a.Kind {
	case problem.MemberAnswer:
		return strconv.AppendBool(dst, a.Member)
	case problem.ColorAnswer:
		return strconv.AppendInt(dst, int64(a.Color), 10)
	case problem.ClusterAnswer:
		dst = append(dst, s.Open...)
		for i, label := range a.Labels {
			if i > 0 {
				dst = append(dst, s.Separator...)
			}
			dst = s.AppendMember(dst, label)
		}
		return append(dst, s.Close...)
	}
	if len(a.Labels) == 0 {
		return append(dst, s.None...)
	}
	return s.AppendLabel(dst, a.Labels[0])
}

// AppendWeight appends the shortest decimal that stands for a weight, as a JSON number. Only a very
// small or very large one gets an exponent.
func AppendWeight(dst []byte, weight float64) []byte {
	if size := math.Abs(weight); size != 0 && (size < 1e-6 || size >= 1e21) {
		return strconv.AppendFloat(dst, weight, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, weight, 'f', -1, 64)
}

func appendJSONString(dst []byte, label string) []byte {
	for i := range len(label) {
		if c := label[i]; c < ' ' || c >= 0x7f || c == '"' || c == '\\' {
			quoted, _ := json.Marshal(label) // A string always has an encoding.
			return append(dst, quoted...)
		}
	}
	return append(append(append(dst, '"'), label...), '"')
}

package answer

import (
	"encoding/json"
	"math"
	"strconv"
)

// Syntax is a way to write an answer as text.
type Syntax struct {
	// None stands for a missing partner. The next three go before, between and after the labels of a list.
	None, Open, Separator, Close string
	AppendLabel                  func(dst []byte, label string) []byte
}

// JSON writes an answer as a boolean, a number, a string, null or an array of strings.
var JSON = &Syntax{None: "null", Open: "[", Separator: ",", Close: "]", AppendLabel: appendJSONString}

// Append appends an answer, whose labels must be known. It leaves out the weight.
func (s *Syntax) Append(dst []byte, v Value) []byte {
	switch v.Shape {
	case Boolean:
		return strconv.AppendBool(dst, v.Boolean)
	case Number:
		return strconv.AppendInt(dst, int64(v.Number), 10)
	case VertexList:
		dst = append(dst, s.Open...)
		for i, label := range v.Labels {
			if i > 0 {
				dst = append(dst, s.Separator...)
			}
			dst = s.AppendLabel(dst, label)
		}
		return append(dst, s.Close...)
	}
	if len(v.Vertices)+len(v.Labels) == 0 {
		return append(dst, s.None...)
	}
	return s.AppendLabel(dst, v.Labels[0])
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

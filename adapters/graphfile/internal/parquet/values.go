package parquet

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/google/uuid"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/typed"
)

const (
	secondsPerDay = 24 * 60 * 60
	// julianEpoch is the Julian day of 1 January 1970.
	julianEpoch = 2440588
	// maxDecimal bounds the bytes and the scale of a decimal. The widest in use has 76 digits.
	maxDecimal = 100
)

// converter makes a cell of a value that is not null.
type converter func(parquet.Value) typed.Cell

// kindOf returns the kind of a type's values if they are cells as they are, and else how to convert them.
func kindOf(t parquet.Type) (typed.Kind, converter) {
	if convert := converterOf(t); convert != nil {
		return typed.Null, convert
	}
	kinds := map[parquet.Kind]typed.Kind{parquet.Int64: typed.Integer, parquet.Double: typed.Float, parquet.ByteArray: typed.String}
	return kinds[t.Kind()], plain
}

// converterOf returns nil for a type whose annotation changes nothing.
func converterOf(t parquet.Type) converter {
	var logical format.LogicalTypeValue
	if annotation := t.LogicalType(); annotation != nil {
		logical = annotation.Value
	}
	switch logical := logical.(type) {
	case *format.IntType:
		if !logical.IsSigned {
			return unsigned
		}
	case *format.DecimalType:
		return func(v parquet.Value) typed.Cell { return untyped(decimal(v, int(logical.Scale))) }
	case *format.DateType:
		return func(v parquet.Value) typed.Cell {
			return text(time.Unix(int64(v.Int32())*secondsPerDay, 0).UTC().Format(time.DateOnly))
		}
	case *format.TimestampType:
		perSecond := int64(time.Second / logical.Unit.Value.Duration())
		return func(v parquet.Value) typed.Cell {
			return moment(v.Int64()/perSecond, v.Int64()%perSecond*(1e9/perSecond))
		}
	case *format.UUIDType:
		return func(v parquet.Value) typed.Cell { return text(uuid.UUID(v.ByteArray()).String()) }
	}
	return nil
}

func text(s string) typed.Cell    { return typed.Cell{Kind: typed.String, Text: s} }
func untyped(s string) typed.Cell { return typed.Cell{Kind: typed.Untyped, Text: s} }

func plain(v parquet.Value) typed.Cell {
	switch v.Kind() {
	case parquet.Int64:
		return typed.Cell{Kind: typed.Integer, Int: v.Int64()}
	case parquet.Int32:
		return typed.Cell{Kind: typed.Integer, Int: int64(v.Int32())}
	case parquet.Float: // as its shortest decimal, so that 0.1 equals that of a CSV file
		var store [32]byte
		shortest := strconv.AppendFloat(store[:0], float64(v.Float()), 'e', -1, 32)
		if math.Abs(float64(v.Float())) >= 1<<24 { // An id has lost digits by now, and the exponent says so.
			return untyped(string(shortest))
		}
		f, _ := strconv.ParseFloat(string(shortest), 64)
		return typed.Cell{Kind: typed.Float, Float: f}
	case parquet.Boolean:
		return text(strconv.FormatBool(v.Boolean()))
	case parquet.Int96: // a timestamp, as Spark and Impala write it
		b := v.ByteArray()
		return moment((int64(binary.LittleEndian.Uint32(b[8:]))-julianEpoch)*secondsPerDay, int64(binary.LittleEndian.Uint64(b)))
	}
	return text(`\x` + hex.EncodeToString(v.ByteArray())) // The prefix keeps it from passing for a number.
}

func unsigned(v parquet.Value) typed.Cell {
	switch {
	case v.Kind() == parquet.Int32:
		return typed.Cell{Kind: typed.Integer, Int: int64(v.Uint32())}
	case v.Int64() < 0:
		return untyped(strconv.FormatUint(v.Uint64(), 10))
	}
	return plain(v)
}

func moment(seconds, nanoseconds int64) typed.Cell {
	return text(time.Unix(seconds, nanoseconds).UTC().Format("2006-01-02 15:04:05.999999999"))
}

func decimal(v parquet.Value, scale int) string {
	var unscaled big.Int
	switch v.Kind() {
	case parquet.Int32:
		unscaled.SetInt64(int64(v.Int32()))
	case parquet.Int64:
		unscaled.SetInt64(v.Int64())
	default: // big-endian two's complement
		b := v.ByteArray()
		if unscaled.SetBytes(b); len(b) > 0 && b[0] >= 0x80 {
			unscaled.Sub(&unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
		}
	}
	if scale < 0 || scale > maxDecimal || unscaled.BitLen() > 8*maxDecimal {
		return "overflow"
	}
	number := new(big.Rat).SetFrac(&unscaled, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil))
	digits, _ := number.FloatPrec()
	return number.FloatString(digits)
}

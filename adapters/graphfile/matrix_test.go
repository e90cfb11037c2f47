package graphfile_test

import (
	"strings"
	"testing"
)

// matrixCase is a table with " / " between its rows, and its graph or "!" and a part of its error.
type matrixCase struct{ table, want string }

func checkMatrices(t *testing.T, o options, cases []matrixCase) {
	t.Helper()
	for _, c := range cases {
		sample{content: strings.ReplaceAll(c.table, " / ", "\n") + "\n", want: c.want, options: o}.check(t)
	}
}

func TestLabelsMakeAMatrix(t *testing.T) {
	checkMatrices(t, options{}, []matrixCase{
		{"name,a,b,c / a,0,2,0 / b,2,0,5 / c,0,5,0", "a-b b-c"},
		{"Trade in 2020 / ,a,b,c / a,,1, / b,1,, / c,,,", "a-b c"},
		{",a,b,c / a,0 / b,5,0 / c,0,4,0", "a-b b-c"},
		{"  a b c / a 0 1 0 / b 1 0 1 / c 0 1 0", "a-b b-c"},
		{",0,1,2 / 0,0.0,1.0,1.0 / 1,1.0,0.0,0.0 / 2,1.0,0.0,0.0", "0-1 0-2"},
		{`"","V1","V2","V3" / "1",0,1,0 / "2",1,0,0 / "3",0,0,0`, "1-2 3"},
		{",chess,go / ann,1,0 / bob,1,1", "ann-chess bob-chess bob-go"},
		{",chess,go / ann,x, / bob,,x", "ann-chess bob-go"},
		{"3 / 0 1 0 / 1 0 1 / 0 1 0", "1-2 2-3"},
		{",,Trade / ,,a,b,c / ,a,0,2,0 / ,b,2,0,5 / ,c,0,5,0", "a-b b-c"},
		{",a,b,c / a,0,2,0 / d,2,0,5 / c,0,5,0", `!"d" has "b"`},
		{",a,b,a / a,0,2,3 / b,2,0,1 / a,3,1,0", "!the same label"},
		{",a,b,c / a,0,1,0 / b,1,0,1", "!truncated"},
		{",a,b,c / a,0,#DIV/0!,0 / b,2,0,5 / c,0,5,0", `!line 2: the matrix has the cell "#DIV/0!"`},
		{",p,q,r,note / a,0,1,0,new / b,1,0,1,old / c,0,1,0,old", `!the cell "new"`},
		{"a,b,c / 0,1,1 / 1,0,0 / 1,0,0", "a-b a-c"},
		{"0,1 / 1,0", "0-1"},
		{",source,target / r1,1,2 / r2,2,3", "1-2 2-3"},
	})
	checkMatrices(t, options{Scores: byValue}, []matrixCase{{";a;b / a;0;0,5 / b;2;0", "a-b=2"}})
}

func TestCellsAloneMakeNoMatrix(t *testing.T) {
	for _, c := range []matrixCase{
		{"who,chess,go / ann,1,0 / bob,0,1 / cy,1,0", "ann-chess bob-go chess-cy"},
		{"plant,x1,x2,x3 / a,12,3,0 / b,0,1,8 / c,2,0,7", "a-x1 a-x2 b-x2 b-x3 c-x1 c-x3"},
		{"5,6,7,8 / 0,1,0,0 / 0,0,1,0 / 0,0,0,0 / 0,0,0,0", "5-6 6-7 8"},
		{",p,q / a,3,4 / b,5,6", "a-p a-q b-p b-q"},
		{"1,0,0,0 / 0,0,0,1", "!`sides=row,column`"},
	} {
		checkMatrices(t, options{}, []matrixCase{{c.table, "!`format=matrix`"}})
		checkMatrices(t, options{Format: "matrix"}, []matrixCase{c})
	}
}

func TestADistanceOfZeroIsAPair(t *testing.T) {
	const copies = "a-b=0 a-c=2 b-c=2"
	checkMatrices(t, options{Scores: scores{Distance: "value"}}, []matrixCase{
		{",a,b,c / a,0,0,2 / b,0,0,2 / c,2,2,0", copies},
		{",a,b,c / a,0,0,0 / b,0,0,0 / c,2,2,0", copies},
		{",a,b,c / a,0,0,2 / b,,0,2 / c,NA,,0", copies},
		{",p,q,r / a,0,1, / b,2,,0", "a-p=0 a-q=1 b-p=2 b-r=0"},
		{",a,b,c,d / a,0,5,0,0 / b,5,0,7,0 / c,0,7,0,4 / d,0,0,4,0", "!`null=0`"},
		{"%%MatrixMarket matrix array real symmetric / 3 3 / 0 / 0 / 2 / 0 / 2 / 0", "1-2=0 1-3=2 2-3=2"},

		{"\t3 / a / b\t0 / c\t2\t2", copies},
		{"3 / a 0 / b 0 0 / c 2 2 0", copies},
		{"    3 / a          0.0 0.0 /   2.0 / b          0.0 0.0 /   2.0 / c          2.0 2.0 /   0.0", copies},
		{"3 / a 0 2 / b 2 / c", copies},
		{"3 / a 0 0 2 / b 0 2 / c 0", copies},
		{"3 / E. coli\t / S. enterica 2\t0.5 / c\t1\tNA", "E. coli-S. enterica 2=0.5 E. coli-c=1"},
		{"4 / a / b 0 / c 2 2", "!declares 4 rows and has 3"},
		{"4 / a / b 0 / c 2 2 / d 1 1", "!fits no square"},
	})
	checkMatrices(t, options{Scores: byValue}, []matrixCase{{"3 / a / b\t0.00 / c\t98.5\tNA", "a-c=98.5 b"}})
	checkMatrices(t, options{}, []matrixCase{{"3 / a / b 0 / c 2 2", "!`distance=value`"}})
}

func TestNullSettlesAMatrix(t *testing.T) {
	const sparse, means = ",a,b,c,d / a,0,5,0,0 / b,5,0,7,0 / c,0,7,0,4 / d,0,0,4,0", ",p,q,r / a,1,0,0 / b,0,1,1 / Mean,0.5,0.5,0"
	checkMatrices(t, options{Null: []string{"0"}, Scores: scores{Distance: "value"}}, []matrixCase{{sparse, "a-b=5 b-c=7 c-d=4"}})
	checkMatrices(t, options{Null: []string{"Mean"}}, []matrixCase{{means, "a-p b-q b-r"}})
	checkMatrices(t, options{Null: []string{"none"}}, []matrixCase{{means, "Mean-p Mean-q a-p b-q b-r"}})
	checkMatrices(t, options{Null: []string{"-1"}, Scores: scores{Distance: "value"}}, []matrixCase{{"3 / a / b -1 / c 0 2", "a-c=0 b-c=2"}})
}

func TestTotalsAreNoVertices(t *testing.T) {
	checkMatrices(t, options{}, []matrixCase{
		{",p,q,r / a,1,0,0 / b,0,1,1 / Total,1,1,1", "a-p b-q b-r"},
		{"x,a,b,All / a,0,2,2 / b,2,0,2 / All,2,2,4", "a-b"},
		{",Total,p,q / a,3,1,2 / b,4,0,4", "a-p a-q b-q"},
		{",p,q,r / a,1,0,0 / b,0,1,1 / Mean,0.5,0.5,0.5", "!`null=\"Mean\"`"},
		{",p,q,r / a,1,2,0 / b,3,1,1 / Gesamt,4,3,1", "!could be the totals"},
	})
}

func TestAMatrixObeysTheDecimalMark(t *testing.T) {
	checkMatrices(t, options{Decimal: "comma", Scores: byValue}, []matrixCase{{";a;b;c / a;0;1.200;0,5 / b;1.200;0;0 / c;0,5;0;0", "a-b=1200 a-c=0.5"}})
	checkMatrices(t, options{Decimal: "point", Scores: byValue}, []matrixCase{{";a;b;c / a;0;1,200;0.5 / b;1,200;0;0 / c;0.5;0;0", "a-b=1200 a-c=0.5"}})
}

func TestABadTitleLosesNoRowsOfAMatrix(t *testing.T) {
	const table = `"Trade" in 2020 / ,a,b,c / a,0,2,0 / b,2,0,5 / c,0,5,0`
	for _, sides := range []string{"", "none"} {
		checkMatrices(t, options{Scores: scores{Sides: sides}}, []matrixCase{{table, "!line 1"}})
	}
}

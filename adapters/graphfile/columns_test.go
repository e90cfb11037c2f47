package graphfile_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/adapters/graphfile"
)

// readAloud returns the graph, or "!" if it is refused, and the error or whatever is logged.
func readAloud(t *testing.T, content string, o options) (graph, said string) {
	var log bytes.Buffer
	g, err := graphfile.Read(hclog.WithContext(t.Context(), hclog.New(&hclog.LoggerOptions{Output: &log})), strings.NewReader(content), "input", o)
	if err != nil {
		return "!", err.Error()
	}
	return render(g.(whole)), log.String()
}

// checkAloud reads cases of a table with " / " between its rows, its graph or "!", and a part of what is said about it.
func checkAloud(t *testing.T, o options, cases [][3]string) {
	t.Helper()
	for _, c := range cases {
		graph, said := readAloud(t, strings.ReplaceAll(c[0], " / ", "\n")+"\n", o)
		if graph != c[1] || !strings.Contains(said, c[2]) || c[2] == "" && said != "" {
			t.Errorf("%.200q:\n got %.200s, saying %q\nwant %s, saying %q", c[0], graph, said, c[1], c[2])
		}
	}
}

func TestEndsByTheirNames(t *testing.T) {
	checkAloud(t, options{}, [][3]string{
		{"id,left_id,right_id,score / 1,5,6,0.9 / 2,6,7,0.8", "5-6 6-7", ""},
		{"p,unique_id_l,unique_id_r,name_l,name_r / 0.9,1,2,a,b / 0.8,2,3,b,a", "1-2 2-3", ""},
		{"batch,from_account,to_account / 1,1,2 / 1,2,3 / 2,3,1", "1-2 1-3 2-3", ""},
		{"day,hour,from_station,to_station / 1,1,a,b / 1,2,b,c / 2,1,c,d", "a-b b-c c-d", ""},
		{"starttime,start station name,start station id,end station name,end station id / 2020-01-01,A,1,B,2 / 2020-01-01,B,2,A,3", "1-2 2-3", ""},
		{"date,home_team,away_team,home_score,away_score / 1872-11-30,sco,eng,0,0 / 1873-03-08,eng,wal,4,2", "eng-sco eng-wal", ""},
		{"step,amount,nameOrig,nameDest / 1,9.5,C1,M1 / 1,181.0,C2,C3", "C1-M1 C2-C3", ""},
		{"id,qid1,qid2,question1,question2 / 0,1,2,Why?,How? / 1,3,4,Who?,How?", "1-2 3-4", ""},
		{"Source Label,Target Label,Source,Target / a,b,1,2 / a,b,3,4", "1-2 3-4", ""},
		{"p:START_ID,role,f:END_ID / p1,lead,f1 / p1,lead,f2", "f1-p1 f2-p1", ""},
		{"| src | dst | / |---|---| / | a | b |", "a-b", ""},
		{"weight,n1,n2 / 1,1,2 / 2,2,3", "1-2 2-3", ""},
		{"entity1,relation,entity2 / a,is,b / b,has,c", "a-b b-c", ""},
		{"row,col,data / 0,1,2 / 1,2,1 / 2,0,2", "0-1 0-2 1-2", ""},
		{"#IID1 IID2 kin / a b 0.2", "a-b", ""},
		{"p,unique_id_l,unique_id_r,user_l,user_r / 0.9,1,2,a,b / 0.8,2,3,b,a", "1-2 2-3", ""},
		{"dataset_l,dataset_r,id_l,id_r,mail_l,mail_r / a,b,1,1,p,q / a,c,1,1,p,r / b,c,1,1,q,r", "a:1-b:1 a:1-c:1 b:1-c:1", ""},
	})
}

func TestTheFirstTwoColumnsIfOnlyNumbersFollow(t *testing.T) {
	checkAloud(t, options{}, [][3]string{
		{"1 2 0.5 / 2 3 1.5", "1-2 2-3", ""},
		{"1.1 1.2 / 1.2 1.3", "1.1-1.2 1.2-1.3", ""},
		{"mentor,student,year / ann,bob,2020 / bob,cy,2021", "ann-bob bob-cy", ""},
		{"source,other,score / a,b,0.5", "a-b", ""},
		{"id,parent_id,depth / 1,,0 / 2,1,1 / 3,1,1", "1-2 1-3", ""},
		{`from,to / "Ash, B.",Ash / "Elm, C.",Ash`, "Ash-Ash, B. Ash-Elm, C.", ""},
		{"0,1 / a,b / b,c", "a-b b-c", ""},
		{"0,1 / 1,2" + strings.Repeat(" / 2,3", 12), "0-1 1-2 2-3", ""},
		{",,w / a,b,0.5 / b,c,0.25", "a-b b-c", ""},
		{"0,1,2" + strings.Repeat(" / 0,3,0.5", 12), "!", "`header=yes`"},
		{"0,1" + strings.Repeat(" / 5,6", 12), "!", "`header=yes`"},
		{"*Nodes 2 / 1 a / 2 b / *Links / 1 2", "!", "Infomap"},
	})
}

func TestAnyOtherTableIsRefusedUntilItsEndsAreNamed(t *testing.T) {
	for _, c := range []struct{ content, cause, from, to, want string }{
		{"customer,product,from_store,to_store / a,p,x,y / a,q,y,x", "may only describe", "customer", "product", "a-p a-q"},
		{"day,From Bank,payer,To Bank,paid / 2020-01-01,1,a,2,b", "may only describe", "payer", "paid", "a-b"},
		{"p,record_l,record_r,name_l,name_r / 0.9,1,2,a,b", "several pairs", "record_l", "record_r", "1-2"},
		{"record_l,record_r,cluster_id_l,cluster_id_r / 1,2,7,7 / 3,4,7,7", "several pairs", "1", "2", "1-2 3-4"},
		{"FID1,IID1,FID2,IID2 / f,a,g,a", "several pairs", "FID1,IID1", "FID2, IID2", "f:a-g:a"},
		{"user,item,review / a,x,good / a,y,bad", `"review" does not hold numbers`, "user", "item", "a-x a-y"},
		{"order_id,customer_id,product_id / 1,5,6 / 2,5,7", "named like an end too", "2", "3", "5-6 5-7"},
		{"nr;who;whom / 1;7;8 / 2;8;9 / 3;9;7", "a row key", "who", "whom", "7-8 7-9 8-9"},
		{"n,who,whom / 10,7,8 / 20,8,9 / 30,9,7", "a row key", "2", "3", "7-8 7-9 8-9"},
		{"year,who,whom / 2020,1,2 / 2020,2,3", "describes an edge", "who", "whom", "1-2 2-3"},
		{"emp_id,name,manager_id / 1,Ann, / 2,Bob,1", "a table of vertices", "1", "3", "1-2"},
		{"0.9,1,2 / 0.8,2,3 / 0.7,3,4", "holds fractions", "2", "3", "1-2 2-3 3-4"},
		{"2020-01-01 1 2 / 2020-01-02 2 3", "holds dates", "2", "3", "1-2 2-3"},
		{"10,red,20,z / 20,blue,30,z", "a relation", "1", "3", "10-20 20-30"},
		{"a\tis\tw / b\tis\tx", "a relation", "1", "3", "a-w b-x"},
		{"a pp b / b pd c", "has vertices too", "1", "3", "a-b b-c"},
	} {
		checkAloud(t, options{}, [][3]string{{c.content, "!", c.cause}, {c.content, "!", "`from` and `to`"}})
		checkAloud(t, options{From: c.from, To: c.to}, [][3]string{{c.content, c.want, ""}})
	}
}

func TestTwoIDSpaces(t *testing.T) {
	checkAloud(t, options{}, [][3]string{
		{":START_ID(P),:END_ID(F) / 1,1 / 1,2", "F:1-P:1 F:2-P:1", ""},
		{":END_ID(F),:START_ID(P) / 2,1", "F:2-P:1", ""},
		{":START_ID(P),:END_ID(P) / 1,2", "1-2", ""},
		{"Person.id|Tag.id / 1|1", "Person:1-Tag:1", ""},
		{"Person.id|Person.id / 1|2", "1-2", ""},
		{"source_dataset_l,unique_id_l,source_dataset_r,unique_id_r / a,1,b,1 / b,1,c,1", "a:1-b:1 b:1-c:1", ""},
		{"left_source,left_id,right_source,right_id / a,1,b,1", "!", "`from=\"left_source,left_id\"`"},
		{"id_1,id_2,source_1,source_2 / 1,2,a,b", "1-2", ""},
		{"user_id,movie_id / 1,2 / 2,3", "!", "`sides=\"user,movie\"`"},
		{"user_id,movie_id / 1,7 / 2,8", "1-7 2-8", ""},
		{"user_id,friend_id / 1,2 / 2,3", "1-2 2-3", ""},
		{"source,source_type,target,target_type / 1,user,1,item / 1,user,2,item", "!", "two kinds"},
		{"rec_id_1,rec_id_2,score / 0,1,0.5 / 1,1,0.9", "!", "paired with itself"},
		{"id_1,id_2,score / 0,1,0.5 / 1,1,0.9", "0-1", ""},
		{"user_id,movie_id / " + strings.Repeat("1,7 / ", 100000) + "7,8", "!", "the id 7 is in both"},
	})
	checkAloud(t, options{Scores: scores{Sides: "none"}}, [][3]string{
		{"Person.id|Tag.id / 1|2", "1-2", ""},
		{"user_id,movie_id / 1,2 / 2,3", "1-2 2-3", ""},
	})
	checkAloud(t, options{Scores: twoSides}, [][3]string{{":END_ID(F),:START_ID(P) / 2,1", "A:1-B:2", ""}})
}

// Only the first rows of these are seen before the layout is chosen.
func TestLargeMatrices(t *testing.T) {
	const n = 200
	for _, c := range []struct{ header, label bool }{{false, false}, {true, false}, {true, true}} {
		var content strings.Builder
		for i := -1; i < n; i++ {
			var cells []string
			if c.label {
				cells = append(cells, strings.TrimPrefix(fmt.Sprint(i), "-1"))
			}
			for j := range n {
				switch {
				case i < 0:
					cells = append(cells, fmt.Sprint(j))
				case i-j == 1 || j-i == 1:
					cells = append(cells, "2.5")
				default:
					cells = append(cells, "0.0")
				}
			}
			if i >= 0 || c.header {
				fmt.Fprintln(&content, strings.Join(cells, ","))
			}
		}
		if got, want := counts(t, must(read("input", content.String(), options{}))), fmt.Sprint(n, n-1, 2); got != want {
			t.Errorf("%+v: the path has the counts %s, want %s", c, got, want)
		}
	}
}

func TestMissingEnds(t *testing.T) {
	checkAloud(t, options{}, [][3]string{
		{"from,to / a, / ,b / c,d", "a b c-d", ""},
		{"id,parent / 1,NULL / 2,1 / 3,NA", "1-2 3", ""},
		{"a\t\\N / b\ta", "a-b", ""},
		{`"from","to" / "a","b" / "c",NA / "NA","a"`, "!", "`null=none`"},
		{"from,to / US,NA / NA,ZA", "!", "`null=none`"},
		{`"from","to" / "a","b" / "c",NA`, "a-b c", ""},
		{"from,to / a,. / b,.", "!", "`null=\".\"`"},
		{"from,to / 1,2 / 1,-1 / 2,-1", "!", "line 3: \"-1\" may mark"},
		{"from,to / 1,-2 / 1,-1", "-1-1 -2-1", ""},
		{"from,to,n / a,b,1 / Grand Total,,1 / c,d,1", "!", "`where=\"from!=Grand Total\"`"},
		{"from,to,n / a,b,1 / Total,1 pair,1", "!", `line 3: "Total" looks like a total`},
		{"from,to,n / Total,all,1 / a,b,1", "!", "`check-ids=no`"},
		{"from,to,n / a,b,1 / a,Total,1 / c,d,1", "!", "`where=\"to!=Total\"`"},
		{"from,to / a,b /  / Checked by Ann,", "!", "a total or a note"},
		{"from,to / a, / b,", "!", "no row has both ends"},
		{"from,to / 1,2 / 2,3 / 3,4 / 4,1 / Survey of 2020,", "!", "a word among numbers"},
		{"from,to,n / a,b,1 / ,,2", "a-b", ""},
	})
	checkAloud(t, options{Null: []string{"NA", "-1"}}, [][3]string{
		{"from,to / a,NA / b,-1", "a b", ""},
		{"from,to / 1,2.0 / 3,-1.0", "1-2 3", ""},
		{"from,to / a,NULL", "!", "`null="},
	})
	checkAloud(t, options{Null: []string{"none"}}, [][3]string{{"from,to / 1,NA / 2,-1 / 1,2", "-1-2 1-2 1-NA", ""}})
	checkAloud(t, options{Scores: scores{Weight: "w", Sides: "A,B"}}, [][3]string{{"from,to,w / 1,2,3 / ,4,", "A:1-B:2=3 B:4", ""}})
}

func TestMissingNeighbours(t *testing.T) {
	const padded = "0 1 2 / 1 0 -1 / 2 0 -1"
	checkAloud(t, options{Format: "adjlist"}, [][3]string{{padded, "!", "`null=\"-1\"`"}, {"a b / c NULL", "!", "`null=none`"}})
	checkAloud(t, options{Format: "adjlist", Null: []string{"-1"}}, [][3]string{{padded, "0-1 0-2", ""}})
	checkAloud(t, options{Format: "adjlist", Null: []string{"none"}}, [][3]string{{"a NULL", "NULL-a", ""}})
}

func TestIDsOfTwoThings(t *testing.T) {
	checkAloud(t, options{}, [][3]string{
		{"order_id,order_item_id / 1,2 / 2,3", "!", "`sides=none`"},
		{"uid,iid / 1,2 / 2,3", "!", "`sides=none`"},
		{"# user_id movie_id / 1 2 / 2 3", "!", "`sides=none`"},
		{"rec_id_1,rec_id_2,sim / 0,0,0.9 / 1,2,0.4", "!", "`sides=none`"},
		{"author_id,coauthor_id / 1,2 / 2,3", "1-2 2-3", ""},
		{"# Directed graph / 1 2 / 2 2 / 2 3", "1-2 2-3", ""},
		{"1 2 0.5 / 2 2 1 / 2 3 0.2", "1-2 2-3", ""},
	})
}

func TestDamagedIDs(t *testing.T) {
	const uuid = "550e8400-e29b-41d4-a716-446655440000"
	upper := strings.ToUpper(uuid)
	checkAloud(t, options{}, [][3]string{
		{"from,to / a," + uuid + " / b," + upper, "!", "is also written as " + uuid},
		{"from,to / a," + upper, upper + "-a", ""},
		{"from,to" + strings.Repeat(" / 1234567890123450,1234567890123460", 5), "!", "a spreadsheet had rounded"},
		{"from,to / 1234567890123450,1234567890123460", "1234567890123450-1234567890123460", ""},
	})
	checkAloud(t, options{CheckIDs: "no"}, [][3]string{{"from,to / Total,Shell", "Shell-Total", ""}})
	checkAloud(t, options{}, [][3]string{
		{"id,parent / 1, / 2,1.0 / 3,2.0", "1-2 2-3", ""},
		{"from;to / 1;2,0 / 2;3,0", "1-2 2-3", ""},
		{"1.000000000000000000e+00 2.000000000000000000e+01", "1-20", ""},
		{"from,to / 1.0,1.1 / 1.1,2.0", "1.0-1.1 1.1-2.0", ""},
		{"from,to / 1,9007199254740993.0", "!", "rounded or reformatted"},
		{"from,to / 1,1.23457E+11", "!", "rounded or reformatted"},
		{`from,to / 999,"1,000"`, "!", "rounded or reformatted"},
		{"from;to / 1.001;1.002", "!", "rounded or reformatted"},
		{"from,to / TP53,1-Mar", "!", "rounded or reformatted"},
		{"from,to / 1234567890123450000,2234567890123450000", "!", "ends in zeros"},
		{"from,to / 007,12 / 12,7", "!", `"007" is also written as 7`},
		{"from,to / a,2 / b,c / c,2.0", "!", `"2.0" is also written as 2`},
		{"from,to / 16,a / 0x10,b", "!", "the same id"},
		{"from,to / 007,012 / 192.168.100.200,12e45", "007-012 12e45-192.168.100.200", ""},
		{`from,to / a,"b;c" / b,c`, "!", "a list of vertices"},
		{"from,to / " + strings.Repeat("1,2.0 / ", 20000) + "1,2.5", "!", "line 20002"},
	})
	checkAloud(t, options{CheckIDs: "no"}, [][3]string{{"from,to / 1,2.0 / 01,1e+05", "01-1e+05 1-2.0", ""}})
}

func TestTheColumnRuleServesJSONLinesAndWorkbooks(t *testing.T) {
	sample{content: workbook(rows("p id_l id_r", "0.5 1 2", "0.7 2 3")), want: "1-2 2-3"}.check(t)
	sample{content: workbook(rows("p who whom", "0.5 1 2", "0.7 2 3")), want: "!holds fractions"}.check(t)
	sample{content: workbook(rows("from to", "1 2", "3")), want: "1-2 3"}.check(t)
	sample{content: workbook(rows("name a b", "a 0 1", "b 1 0")), want: "a-b"}.check(t)
	lines := func(row string) string { return fmt.Sprintf(row+" / "+row, 1, 2, 2, 3) }
	checkAloud(t, options{}, [][3]string{
		{lines(`{"p":0.5,"unique_id_l":%d,"unique_id_r":%d}`), "1-2 2-3", ""},
		{lines(`{"p":0.5,"who":%d,"whom":%d}`), "!", `"who", "whom"`},
		{lines(`{"source":%d,"target":%d.0}`) + ` / {"source":4,"target":null}`, "1-2 2-3 4", ""},
		{lines(`{"user_id":%d,"movie_id":%d}`), "!", "`sides="},
	})
}

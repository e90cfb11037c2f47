package graphfile_test

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/adapters/graphfile"
)

var endFlags = regexp.MustCompile("`from=\"?([^`\"]+)\"?` `to=\"?([^`\"]+)\"?`")

// suggestedEnds returns the first ends that a message offers to paste.
func suggestedEnds(message string) (options, bool) {
	m := endFlags.FindStringSubmatch(message)
	if m == nil {
		return options{}, false
	}
	return options{From: m[1], To: m[2]}, true
}

// readAloud returns the graph, or "!" if it is refused, and the error or the warnings.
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
		{"customer,product,from_store,to_store / a,p,x,y / a,q,y,x", "x-y", `"from_store" and "to_store" are taken`},
		{"hero,villain,from_city,to_city,n / a,b,x,y,1 / b,c,y,x,2 / c,a,x,x,3", "a-b a-c b-c", `"hero" and "villain" are taken`},
	})
}

func TestOfSeveralPairsTheOneThatTellsRecordsApart(t *testing.T) {
	checkAloud(t, options{}, [][3]string{
		{"p,unique_id_l,unique_id_r,user_l,user_r / 0.9,1,2,a,b / 0.8,2,3,b,a", "1-2 2-3", "are taken"},
		{"p,record_l,record_r,name_l,name_r / 0.9,1,2,a,b / 0.8,2,3,b,a", "1-2 2-3", "are taken"},
		{"p,record_l,record_r,cluster_id_l,cluster_id_r / 0.9,1,2,7,7 / 0.8,3,4,7,7", "1-2 3-4", "are taken"},
		{"dataset_l,dataset_r,id_l,id_r,mail_l,mail_r / a,b,1,1,p,q / a,c,1,1,p,r / b,c,1,1,q,r", "a:1-b:1 a:1-c:1 b:1-c:1", ""},
		{"FID1,IID1,FID2,IID2 / f,a,g,b / f,a,g,c / f,d,g,c", "a-b a-c c-d", "are taken"},
		{"city1,city2,trade1,trade2 / a,b,10,11 / a,c,12,13 / b,c,14,15", "a-b a-c b-c", "are taken"},
		{"day,From Bank,payer,To Bank,paid / 2020-01-01,1,a,2,b / 2020-01-01,2,b,1,c / 2020-01-02,1,c,1,a", "1-2", "are taken"},
	})
}

// In a sparse graph the ends share few values, and two columns of small counts share many.
func TestCountsBesideTheEndsAreNoRivals(t *testing.T) {
	for header, row := range map[string]string{
		"person,contact,sent,received": "p%d,p%d,%d,%d",
		"who,whom,sent,received":       "%d,%d,%d,%d",
		"regulator,gene,chr1,chr2":     "g%d,g%d,%d,%d",
		"author,paper,cites,refs":      "a%d,p%d,%d,%d",
	} {
		content := header
		for i := range 200 {
			content += "\n" + fmt.Sprintf(row, 7*(i/2), 690+3*i, i%25, (i+3)%25)
		}
		graph, said := readAloud(t, content, options{})
		names := strings.Split(header, ",")
		if want, _ := readAloud(t, content, options{From: names[0], To: names[1]}); graph != want {
			t.Errorf("%s: got %.50s, saying %s", header, graph, said)
		}
	}
}

func TestColumnsAsPandasWritesThem(t *testing.T) {
	checkAloud(t, options{}, [][3]string{
		{"0,1 / a,b / b,c", "a-b b-c", ""},
		{"0,1,2" + strings.Repeat(" / 0,3,0.5", 12), "0-1 0-3", "pandas heads columns so"},
		{"0,1" + strings.Repeat(" / 5,6", 12), "0-1 5-6", "pandas heads columns so"},
		{"0,1 / 1,2" + strings.Repeat(" / 2,3", 12), "0-1 1-2 2-3", ""},
		{",,w / a,b,0.5 / b,c,0.25", "a-b b-c", "columns 1 and 2 are taken"},
	})
}

func TestEndsByTheirValues(t *testing.T) {
	checkAloud(t, options{}, [][3]string{
		{"1 2 0.5 / 2 3 1.5", "1-2 2-3", ""},
		{"1.1 1.2 / 1.2 1.3", "1.1-1.2 1.2-1.3", ""},
		{"mentor,student,year / ann,bob,2020 / bob,cy,2021", "ann-bob bob-cy", `"mentor" and "student" are taken`},
		{"id,parent_id,name / 1,,root / 2,1,a / 3,1,b / 4,2,c", "1-2 1-3 2-4", `"id" and "parent_id" are taken`},
		{"10,red,20,z / 20,blue,30,z / 30,green,10,z", "10-20 10-30 20-30", "columns 1 and 3 are taken"},
		{"1 pp 2 / 2 pp 3 / 3 pd 4", "1-2 2-3 3-4", "columns 1 and 3 are taken"},
		{"1 Up 1 / 1 Jaws 2 / 2 Heat 2 / 2 Up 1", "1-Jaws 1-Up 2-Heat 2-Up", "columns 1 and 2 are taken"},
		{"row,col,data / 0,1,2 / 1,2,1 / 2,0,2", "0-1 0-2 1-2", ""},
		{"key,value / 1,7 / 2,8", "1-7 2-8", ""},
		{"id,dept_id,name / 1,7,ann / 2,7,bob / 3,8,cy", "1-7 2-7 3-8", `"id" and "dept_id" are taken`},
		{"entity1,relation,entity2 / a,is,b / b,has,c", "a-b b-c", ""},
		{"geneId,symbol,diseaseId,disease" + strings.Repeat(" / 1,a,7,x / 2,b,7,x / 3,c,8,y", 4), "!", "an id and its label"},
		{"a pp b c / b pp c d / c pp d a", "!", "`format=sif`"},
		{"id,label / 1,ann / 2,bob", "!", "a table of vertices"},
		{`from,to / "Ash, B.",Ash / "Elm, C.",Ash`, "Ash-Ash, B. Ash-Elm, C.", ""},
		{"user,item,review / a,x,good / a,y,bad / b,x,fine / c,y,dull / d,x,long", "a-x a-y b-x c-y d-x", `"user" and "item" are taken`},
		{"# 0 / 1 2 / 2 3 / # 1 / 2 4", "1-2 2-3 2-4", "LGL"},
		{"*Nodes 2 / 1 a / 2 b / *Links / 1 2", "!", "Infomap"},
		{"node_id,x,y / 1,0.5,0.3 / 2,0.1,0.9", "!", `"x" holds fractions`},
		{"Source,Type,Weight / a,Directed,1 / b,Directed,2 / c,Directed,1", "!", `"Type" is named for`},
		{",degree,score / ann,2,0.5 / bob,1,0.1 / cy,4,0.2", "!", "`from`"},
	})
}

func TestARefusalGivesTheFlagsThatReadTheTable(t *testing.T) {
	for _, c := range [][3]string{
		{"0.9,1,2 / 0.8,2,3 / 0.7,3,4", "1-2 2-3 3-4", "holds fractions"},
		{"2020-01-01 1 2 / 2020-01-02 2 3", "1-2 2-3", "holds dates"},
		{"creationDate|PersonId|TagId / 2010-03-13T07:37:21|1|7 / 2010-03-13T07:37:22|2|8", "1-7 2-8", "holds dates"},
		{"order_id,customer_id,product_id / 1,5,6 / 2,5,7 / 3,8,7", "5-6 5-7 7-8", "a row key"},
		{"emp_id,name,manager_id / 1,Ann, / 2,Bob,1 / 3,Cy,1", "1-2 1-3", "a row key"},
		{"nr;von;nach / 1;a;b / 2;b;c / 3;c;a", "a-b a-c b-c", "a row key"},
		{"season,episode,speaker,listener / 1,1,a,b / 1,1,b,c / 1,2,c,a", "a-b a-c b-c", "values in common"},
		{"a\tis\tw / b\tis\tx / c\thas\ty / d\tis\tz", "a-w b-x c-y d-z", "as of relations"},
	} {
		checkAloud(t, options{}, [][3]string{{c[0], "!", c[2]}})
		_, said := readAloud(t, strings.ReplaceAll(c[0], " / ", "\n"), options{})
		o, _ := suggestedEnds(said)
		checkAloud(t, o, [][3]string{{c[0], c[1], ""}})
	}
}

func TestARefusalSuggestsNothingThatWouldMisread(t *testing.T) {
	for content, misleading := range map[string]string{
		",id,who,whom\n0,7,1,2\n1,8,2,3\n2,9,3,1\n3,10,3,4\n": "matrix",
		"0.9,1,2\n0.8,2,3\n0.7,3,4\n":                         "matrix",
		"id,city,name\n7,1,ann\n8,2,bob\n9,3,cy\n":            "`from=",
		"e1\tis\ta\tb\tx\ne2\tis\tb\tc\tx\ne3\tis\tc\ta\tx\n": "sif",
		"Id,Label,X,Y\n1,,0,5\n2,,5,7\n3,,7,0\n":              "`from=",
		"[[1,2],[0,2],[0,1,3],[2]]":                           "`format=",
		"source target\na b\nc\n":                             "adjlist",
		"New York Boston\nNew York Salem Dover\n":             "adjlist",
		"target,weight,since\na,1.5,2021-03-04\n":             "`from=",
		"node,neighbors\n1,\"[2, 3]\"\n2,\"[3]\"\n":           "adjlist",
	} {
		if graph, said := readAloud(t, content, options{}); graph != "!" || strings.Contains(said, misleading) {
			t.Errorf("%q gives %s, saying %s", content, graph, said)
		}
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
		{"left_source,left_id,right_source,right_id / a,1,b,1", "a:1-b:1", ""},
		{"id_1,id_2,source_1,source_2 / 1,2,a,b", "1-2", ""},
		{"user_id,movie_id / 1,2 / 2,3", "1-2 2-3", "`sides=\"user,movie\"`"},
		{"user_id,movie_id / 1,7 / 2,8", "1-7 2-8", ""},
		{"user_id,friend_id / 1,2 / 2,3", "1-2 2-3", ""},
		{"source,source_type,target,target_type / 1,user,1,item / 1,user,2,item", "1-2", "two kinds"},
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
		{`"from","to" / "a","b" / "c",NA / "NA","a"`, "NA-a a-b c", `"NA" is read as a name`},
		{"from,to / US,NA / NA,ZA", "NA-US NA-ZA", `"NA" is read as a name`},
		{"from,to / a, / b,", "a b", "no row has both ends"},
		{"from,to / 1,2 / 2,3 / 3,4 / 4,1 / Survey of 2020,", "1-2 1-4 2-3 3-4 Survey of 2020", "mostly numbers"},
		{"from,to,n / a,b,1 / ,,2", "a-b", "both ends are missing"},
	})
	checkAloud(t, options{Scores: scores{Weight: "w", Sides: "A,B"}}, [][3]string{{"from,to,w / 1,2,3 / ,4,", "A:1-B:2=3 B:4", ""}})
}

func TestIDsSavedAsFloats(t *testing.T) {
	checkAloud(t, options{}, [][3]string{
		{"id,parent / 1, / 2,1.0 / 3,2.0", "1-2 2-3", ""},
		{"from;to / 1;2,0 / 2;3,0", "1-2 2-3", ""},
		{"1.000000000000000000e+00 2.000000000000000000e+01", "1-20", ""},
		{"from,to / 1.0,1.1 / 1.1,2.0", "1.0-1.1 1.1-2.0", "is read as a name"},
		{"from,to / 1,9007199254740993.0", "1-9007199254740993.0", "is read as a name"},
		{"from,to / " + strings.Repeat("1,2.0 / ", 20000) + "1,2.5", "!", "line 20002"},
	})
	checkAloud(t, options{Format: "csv"}, [][3]string{{"from,to / 1,2.0", "1-2.0", ""}})
}

func TestTheColumnRuleServesJSONLinesAndWorkbooks(t *testing.T) {
	sample{content: workbook(rows("p id_l id_r", "0.5 1 2", "0.7 2 3")), want: "1-2 2-3"}.check(t)
	sample{content: workbook(rows("p who whom", "0.5 1 2", "0.7 2 3")), want: "!holds fractions"}.check(t)
	sample{content: workbook(rows("from to", "1 2", "3")), want: "1-2 3"}.check(t)
	sample{content: workbook(rows("name a b", "a 0 1", "b 1 0")), want: "a-b"}.check(t)
	lines := func(row string) string { return fmt.Sprintf(row+" / "+row, 1, 2, 2, 3) }
	checkAloud(t, options{}, [][3]string{
		{lines(`{"p":0.5,"unique_id_l":%d,"unique_id_r":%d}`), "1-2 2-3", ""},
		{lines(`{"p":0.5,"who":%d,"whom":%d}`), "!", "`from=\"who\"` `to=\"whom\"`"},
		{lines(`{"source":%d,"target":%d.0}`) + ` / {"source":4,"target":null}`, "1-2 2-3 4", ""},
		{lines(`{"user_id":%d,"movie_id":%d}`), "1-2 2-3", "`sides="},
	})
}

package main

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"path/filepath"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"

	"github.com/nearsight/nearsight/lca"
)

// chart has logarithmic axes, and for each x one figure a series.
type chart struct {
	title, x, y string
	series      []series
	xs          []int
	figures     [][]float64
}

// series has the colour of its problem, the same in every plot, and a line that tells it from the
// others of that problem.
type series struct {
	name    string
	problem lca.Problem
	line    int
}

var problemColors = map[lca.Problem]color.Color{
	lca.MIS:   color.RGBA{0x00, 0x72, 0xb2, 0xff},
	lca.Match: color.RGBA{0xd5, 0x5e, 0x00, 0xff},
	lca.Color: color.RGBA{0x00, 0x9e, 0x73, 0xff},
}

func plotSize(r *run) {
	c := chart{
		title: "Cost against size, on random graphs of mean degree 10",
		x:     "Vertices", y: "Time (first MIS question = 1)",
		series: []series{{"whole-graph MIS pass", lca.MIS, 1}, {"one cold matching question", lca.Match, 0}, {"one cold MIS question", lca.MIS, 0}},
	}
	var unit float64
	for n := r.scaled(1000); n <= r.scaled(10_000_000); n *= 10 {
		g := r.random(n)
		question := r.timeQuestion(g, misPass.query)
		unit = cmp.Or(unit, question)
		c.xs = append(c.xs, n)
		c.figures = append(c.figures, []float64{r.timePass(misPass, g) / unit, r.timeQuestion(g, matchPass.query) / unit, question / unit})
	}
	r.draw(c)
}

func plotDegree(r *run) {
	n := r.scaled(200_000)
	c := chart{
		title: "Cost against degree, on random graphs of " + count(n) + " vertices",
		x:     "Mean degree", y: "Lists read by one cold question",
		series: []series{{"matching", lca.Match, 0}, {"MIS", lca.MIS, 0}, {"the bound for MIS, 1 + m/n", lca.MIS, 1}, {"product colouring", lca.Color, 0}},
	}
	for degree := 2; degree <= 128; degree *= 2 {
		g := r.build(n, randomEdges(n, degree))
		lists := func(q lca.Query) float64 {
			mean, _, err := r.coldLists(g, q, 20_000)
			return must(mean, err)
		}
		c.xs = append(c.xs, degree)
		c.figures = append(c.figures, []float64{lists(matchPass.query), lists(misPass.query),
			1 + float64(r.info(g).Edges)/float64(n), lists(lca.NewQuery(lca.Color, lca.Product))})
	}
	r.draw(c)
}

// draw reports the chart's figures as a table and, with -write, as a plot.
func (r *run) draw(c chart) {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = c.title, c.x, c.y
	p.X.Scale, p.Y.Scale = plot.LogScale{}, plot.LogScale{}
	p.Legend.Top, p.Legend.Left, p.Legend.XOffs = true, true, 3*vg.Millimeter
	p.Title.Padding, p.Legend.Padding = 3*vg.Millimeter, vg.Millimeter
	var ticks plot.ConstantTicks
	var rows []string
	lines := make([]plotter.XYs, len(c.series))
	for i, x := range c.xs {
		ticks = append(ticks, plot.Tick{Value: float64(x), Label: count(x)})
		cells := []string{count(x)}
		for j, y := range c.figures[i] {
			cells, lines[j] = append(cells, number(y)), append(lines[j], plotter.XY{X: float64(x), Y: y})
		}
		rows = append(rows, row(cells...))
	}
	p.X.Tick.Marker, p.Y.Tick.Marker = ticks, plot.TickerFunc(decades)
	header := []string{c.x}
	for i, s := range c.series {
		line, points, err := plotter.NewLinePoints(lines[i])
		check(err)
		line.Color, line.Dashes, line.Width = problemColors[s.problem], plotutil.Dashes(s.line), 1.5
		points.Color, points.Shape = line.Color, plotutil.Shape(i)
		p.Add(line, points)
		p.Legend.Add(s.name, line, points)
		header = append(header, s.name)
	}
	p.Y.Min, p.Y.Max = math.Pow(10, math.Floor(math.Log10(p.Y.Min))), math.Pow(10, math.Ceil(math.Log10(p.Y.Max)))
	image := "cost-by-" + r.name + ".svg"
	if r.out != "" {
		check(p.Save(17*vg.Centimeter, 10*vg.Centimeter, filepath.Join(r.out, "docs", image)))
	}
	r.blocks = append(r.blocks, block{r.name,
		fmt.Sprintf("![%s](%s)\n\n%s:\n\n%s", c.title, image, c.y, table(header, rows))})
}

// decades marks each power of ten on an axis that starts and ends at one.
func decades(low, high float64) (ticks []plot.Tick) {
	for e := math.Round(math.Log10(low)); e <= math.Round(math.Log10(high)); e++ {
		ticks = append(ticks, plot.Tick{Value: math.Pow(10, e), Label: number(math.Pow(10, e))})
	}
	return ticks
}

"""Writes one weighted, named graph with other programs, into the current folder.

Usage: python3 write.py networkx igraph openpyxl pyarrow duckdb
"""
import datetime
import decimal
import json
import sys

EDGES = [
    ("Ash", "Birch", 0.75), ("Ash", "Cedar tree", 2.0), ("Birch", "Cedar tree", 1.0), ("Cedar tree", "Épicéa", 3.5),
    ("Épicéa", "Fir, Douglas", 0.125), ("Fir, Douglas", "007", 4.0), ("007", "Birch", 2.5),
]
NAMES = sorted({name for edge in EDGES for name in edge[:2]})
RANKS = {name: i + 1 for i, name in enumerate(NAMES)}


def networkx():
    import networkx as nx

    g = nx.Graph()
    g.add_nodes_from((name, {"rank": rank}) for name, rank in RANKS.items())
    g.add_weighted_edges_from(EDGES)
    nx.write_gexf(g, "networkx.gexf")
    nx.write_gml(g, "networkx.gml")
    nx.write_graphml(g, "networkx.graphml")
    nx.write_weighted_edgelist(g, "networkx.edgelist", delimiter="\t")
    for kind in "node_link", "adjacency", "cytoscape":
        with open(f"networkx.{kind}.json", "w") as file:
            json.dump(getattr(nx, kind + "_data")(g), file, sort_keys=True)
    nx.nx_pydot.write_dot(g, "networkx.dot")
    nx.set_node_attributes(g, {name: str(rank) for name, rank in RANKS.items()}, "rank")  # It writes only strings to Pajek.
    nx.write_pajek(g, "networkx.net")


def igraph():
    import igraph as ig

    g = ig.Graph.TupleList(EDGES, weights=True)
    g.vs["rank"] = [RANKS[name] for name in g.vs["name"]]
    g.write_dot("igraph.dot")
    g.write_gml("igraph.gml")
    g.write_graphml("igraph.graphml")
    g.write_graphmlz("igraph.graphmlz")
    g.vs["id"] = g.vs["name"]  # its label in Pajek
    g.write_pajek("igraph.net")


def openpyxl():
    import openpyxl as xl

    book = xl.Workbook()
    book.active.title = "Nodes"
    for row in [("id", "rank"), *RANKS.items()]:
        book.active.append(row)
    sheet = book.create_sheet("Edges")
    for row in [("Trees that grow together",), (), ("day", "source", "target", "weight")]:
        sheet.append(row)
    for edge in EDGES:
        sheet.append((datetime.date(2020, 1, 2), *edge))
    book.save("openpyxl.xlsx")


def pyarrow():
    import pyarrow as pa
    import pyarrow.parquet as pq

    source, target, weight = zip(*EDGES)
    table = pa.table({
        "tags": [["x", "y"]] * len(EDGES), "day": [datetime.datetime(2020, 1, 2)] * len(EDGES),
        "source": pa.array(source).dictionary_encode(), "target": target, "weight": pa.array(weight, pa.float32()),
    })
    for codec in "none", "snappy", "gzip", "brotli", "lz4", "zstd":
        version = "2.0" if codec in ("gzip", "zstd") else "1.0"
        pq.write_table(table, f"pyarrow.{codec}.parquet", compression=codec, data_page_version=version, store_schema=False,
                       write_statistics=False, row_group_size=4, use_deprecated_int96_timestamps=codec == "snappy")
    pq.write_table(pa.table({"id": NAMES, "rank": [RANKS[name] for name in NAMES]}), "vertices.parquet", store_schema=False)
    pq.write_table(pa.table({
        "u64": pa.array([2**64 - 1, 1], pa.uint64()), "u32": pa.array([2**32 - 1, 2], pa.uint32()), "gaps": [3.0, 4.0],
        "na": ["NA", "two\nlines"], "pair": [{"score": decimal.Decimal("-1.50")}, {"score": None}],
        "day": [datetime.date(2020, 1, 2), datetime.date(1969, 12, 31)],
    }), "types.parquet", store_schema=False)


def duckdb():
    import duckdb as db

    db.execute("create table edges (source text, target text, weight decimal(6, 3))")
    db.executemany("insert into edges values (?, ?, ?)", EDGES)
    db.execute("copy edges to 'duckdb.parquet'; copy edges to 'duckdb.jsonl' (format json)")


for program in sys.argv[1:]:
    globals()[program]()

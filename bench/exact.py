"""Times NetworkX's maximum-weight matching on a weighted edge list, and prints JSON."""
import json
import sys
import time

import networkx as nx

graph = nx.read_weighted_edgelist(sys.argv[1], nodetype=int)
start = time.perf_counter()
pairs = nx.max_weight_matching(graph)
middle = time.perf_counter()
for part in nx.connected_components(graph):
    nx.max_weight_matching(graph.subgraph(part).copy())
end = time.perf_counter()
json.dump({"Pairs": list(pairs), "Whole": middle - start, "Parts": end - middle}, sys.stdout)

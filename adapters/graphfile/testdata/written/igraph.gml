Creator "igraph version 0.10.2 Wed Dec 23 07:24:15 2026"
Version 1
graph
[
  directed 0
  node
  [
    id 0
    name "Ash"
    rank 2
  ]
  node
  [
    id 1
    name "Birch"
    rank 3
  ]
  node
  [
    id 2
    name "Cedar tree"
    rank 4
  ]
  node
  [
    id 3
    name "Épicéa"
    rank 6
  ]
  node
  [
    id 4
    name "Fir, Douglas"
    rank 5
  ]
  node
  [
    id 5
    name "007"
    rank 1
  ]
  edge
  [
    source 1
    target 0
    weight 0.75
  ]
  edge
  [
    source 2
    target 0
    weight 2
  ]
  edge
  [
    source 2
    target 1
    weight 1
  ]
  edge
  [
    source 3
    target 2
    weight 3.5
  ]
  edge
  [
    source 4
    target 3
    weight 0.125
  ]
  edge
  [
    source 5
    target 4
    weight 4
  ]
  edge
  [
    source 5
    target 1
    weight 2.5
  ]
]

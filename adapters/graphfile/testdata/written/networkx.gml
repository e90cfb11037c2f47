graph [
  node [
    id 0
    label "007"
    rank 1
  ]
  node [
    id 1
    label "Ash"
    rank 2
  ]
  node [
    id 2
    label "Birch"
    rank 3
  ]
  node [
    id 3
    label "Cedar tree"
    rank 4
  ]
  node [
    id 4
    label "Fir, Douglas"
    rank 5
  ]
  node [
    id 5
    label "&#201;pic&#233;a"
    rank 6
  ]
  edge [
    source 0
    target 4
    weight 4.0
  ]
  edge [
    source 0
    target 2
    weight 2.5
  ]
  edge [
    source 1
    target 2
    weight 0.75
  ]
  edge [
    source 1
    target 3
    weight 2.0
  ]
  edge [
    source 2
    target 3
    weight 1.0
  ]
  edge [
    source 3
    target 5
    weight 3.5
  ]
  edge [
    source 4
    target 5
    weight 0.125
  ]
]

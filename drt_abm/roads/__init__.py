"""This package holds the road network, dynamic nodes, congestion and path planning (CA-PP).

`network` and `places` describe the roads, and `conditions` their times through the day. `router` turns these into
`graph.Roads`, the arrays that the kernels read. `time_dependent` says how long a drive takes. It asks `travel`, which
uses either a search (`ca_pp`) or a table of times (`rows`).
"""

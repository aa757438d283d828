"""The modified Newton method. Begin with `loop`.

`run.solve` is the entry point. A method gives each direction, `line_search` the step along it, and
`stopping` the end. There `optimality` says what the point is, and `recovery` seeks a lower one.
"""

"""The Newton loop and its parts.

`run.solve` sets up an evaluator, a method and a monitor, and hands them to `loop`. A method, either
`classic` (e04lb) or `auto`, plans each step; `line_search` takes it; `stopping` says when to look;
`verdict` says what the point is; and `outcome` and `messages` write the result.
"""

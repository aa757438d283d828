"""Ways to guess which bounds hold at the minimum of g·d + ½ dᵀH d in a box, for convex H.

A projected Newton step moves the edge of the active set of a discretized field by about one cell,
so that alone it needs hundreds of factorizations. Each way gives a feasible step that lies exactly
on the bounds that it takes to be active, or None, and leaves the last digits to Newton.
"""

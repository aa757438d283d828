"""What a batch has found so far: its best point, and its distinct minima."""

from typing import Any, NamedTuple

import numpy as np
import orjson

from app.jsonio import dumps
from solver.search.minima import distinct_minima, is_better


class Findings(NamedTuple):
    best: bytes = b"null"
    better_unconfirmed: bytes = b"null"
    minima: bytes = b"[]"


def summarize(box: bytes, member_events: list[bytes]) -> Findings:
    """The best point is the best confirmed one, or failing that the best of any."""
    bounds = orjson.loads(box)
    members = [m for m in map(orjson.loads, member_events) if m["f"] is not None]
    if not members:
        return Findings()
    sign = -1 if bounds["maximize"] else 1
    best = min(members, key=lambda m: (not m["success"], sign * m["f"], m["index"]))
    lower, upper = (
        np.nan_to_num(np.array(bounds[side], dtype=np.float64), nan=absent)
        for side, absent in (("lower", -np.inf), ("upper", np.inf))
    )
    # In a sweep, members may differ in size; only those of the batch's own can be compared.
    solved = {m["index"]: m for m in members if m["success"] and len(m["x"]) == lower.size}
    points = [(index, np.array(m["x"]), m["f"]) for index, m in solved.items()]
    minima = [
        {"x": m.x, "f": m.f, "count": m.count, "index": m.index, "job": solved[m.index]["job"]}
        for m in distinct_minima(points, lower, upper, bounds["maximize"])
    ]
    leader = min(members, key=lambda m: (sign * m["f"], m["index"]))
    is_hidden = is_better(
        (leader["x"], leader["f"]), (best["x"], best["f"]), lower, upper, bounds["maximize"]
    )
    return Findings(_shown(best), _shown(leader) if is_hidden else b"null", dumps(minima))


def _shown(member: dict[str, Any]) -> bytes:
    return dumps({name: member[name] for name in ("index", "job", "success", "x", "f")})

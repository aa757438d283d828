"""The processor time of the whole service, for ten times the variables or the formula."""

from benchmarks.harness import fresh_service, solve_over_http


def vectors(size):
    """A chain of springs that stiffen, between bounds."""
    text = "sum(diff(x)^2 + diff(x)^4) + sum((x - sin(range(len(x))))^2)"
    return {"objective": text, "x0": [0] * size, "lower": -0.3, "upper": 0.3}


def written_out(size):
    """A like chain, with each term and its numbers in the text."""
    terms = (
        f"{1 + i / size:.4f}*(x[{i + 1}] - x[{i}])^4 + (x[{i}] - {i % 17 / 10 - 0.8:.1f})^2"
        for i in range(size)
    )
    return {"objective": " + ".join(terms), "x0": [0] * (size + 1), "lower": -0.35, "upper": 0.35}


def processor_seconds(service):
    return sum(sum(process.cpu_times()[:2]) for process in service.processes())


def run():
    for make, size in ((vectors, 25_000), (written_out, 3_300)):
        costs = []
        for problem in map(make, (size, 10 * size)):
            with fresh_service() as service:
                before = processor_seconds(service)
                result, _ = solve_over_http(service.client, problem)
                costs.append(processor_seconds(service) - before)
            assert result["success"]
            name = f"{len(problem['x0']):7,} variables in {len(problem['objective']):9,} bytes"
            print(f"{name}: {costs[-1]:.2f} s, {result['nf']} evaluations")
        print(f"ten times the size costs {costs[1] / costs[0]:.1f} times the processor time")

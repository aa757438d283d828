"""The README's example from varied starts: one client's round trip, and sixteen's throughput."""

from statistics import median

from benchmarks.harness import (
    fresh_service,
    jobs_per_second,
    solve_over_http,
    timed,
    varied_examples,
)


def run():
    with fresh_service() as service:
        client, solves, pings = service.client, [], []
        # In blocks, since a ping that follows a solve is slower, and would flatter the ratio.
        for block in range(20):
            for problem in varied_examples(50, seed=block):
                result, seconds = solve_over_http(client, problem)
                assert result["success"]
                solves.append(seconds)
            pings += [timed(client.get, "/healthz")[1] for _ in range(50)]
        solve, ping = median(solves), median(pings)
        print(
            f"median solve {solve * 1e3:.2f} ms, /healthz {ping * 1e3:.2f} ms: {solve / ping:.1f}x"
        )
        print(f"16 clients: {jobs_per_second(service, 4000):.0f} jobs a second")

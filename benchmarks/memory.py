"""A worker's peak memory on the obstacle problem, at two sizes ten times apart (Linux)."""

from pathlib import Path

from benchmarks.harness import fresh_service, solve_over_http
from benchmarks.large import obstacle


def peak_megabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def run():
    growths = []
    for side in (100, 316):
        with fresh_service(workers=1) as service:
            [worker] = service.children("solver")
            idle = peak_megabytes(worker)
            assert solve_over_http(service.client, obstacle(side).request())[0]["success"]
            peak = peak_megabytes(worker)
        growths.append(peak - idle)
        print(f"{side**2:7,} variables: peak {peak:.0f} MB, of which {idle:.0f} MB when idle")
    print(f"ten times the size costs {growths[1] / growths[0]:.1f} times the memory beyond idle")

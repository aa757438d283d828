"""A worker's peak memory on large problems, each at two sizes ten times apart (Linux)."""

from benchmarks.harness import fresh_service, peak_megabytes
from benchmarks.large import allocation, obstacle, tomography, with_service

SIZES = {obstacle: (100, 316), allocation: (20_000, 200_000), tomography: (5_000, 50_000)}


def run():
    for make, sizes in SIZES.items():
        growths = []
        for problem in map(make, sizes):
            with fresh_service(workers=1) as service:
                [worker] = service.children("solver")
                idle = peak_megabytes(worker)
                assert with_service(service.client, problem.form())["success"]
                peak = peak_megabytes(worker)
            growths.append(peak - idle)
            name = f"{make.__name__:10} {problem.x0.size:7,} variables"
            print(f"{name}: peak {peak:.0f} MB, of which {idle:.0f} MB when idle")
        print(
            f"ten times the size costs {growths[1] / growths[0]:.1f} times the memory beyond idle"
        )

"""What this process counts, for Prometheus."""

from prometheus_client import Counter, Gauge, Histogram

_SECONDS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3600)

QUEUE_DEPTH = Gauge("boxnewton_queue_depth", "Jobs waiting for a worker, in the whole service.")
RUNNING_JOBS = Gauge("boxnewton_running_jobs", "Jobs being solved, in the whole service.")
ASKING_JOBS = Gauge("boxnewton_asking_jobs", "Jobs waiting for a tell, in the whole service.")
WORKERS = Gauge("boxnewton_workers", "Solver processes of this process.", ["state"])
OPEN_STREAMS = Gauge("boxnewton_open_streams", "Event streams open to this process.")
IN_USE = Gauge("boxnewton_in_use", "How much is held of what keys share.", ["resource"])
IN_LINE = Gauge("boxnewton_in_line", "Requests that wait for their turn at it.", ["resource"])
WAIT_SECONDS = Histogram(
    "boxnewton_wait_seconds", "From acceptance to the first attempt.", buckets=_SECONDS
)
SOLVE_SECONDS = Histogram(
    "boxnewton_solve_seconds", "A worker's time on an attempt.", buckets=_SECONDS
)
TERMINATIONS = Counter(
    "boxnewton_terminations", "Runs by why they stopped, or 'failed'.", ["termination"]
)
COMPILING_JOBS = Counter(
    "boxnewton_compiling_jobs", "Jobs whose structure their worker had not compiled before."
)
WORKER_RESTARTS = Counter(
    "boxnewton_worker_restarts", "Child processes that died or were killed.", ["role"]
)

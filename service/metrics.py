"""Prometheus metrics. No label takes a value that a caller chose."""

from prometheus_client import Counter, Gauge, Histogram

_BUCKETS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 180, 600)

REQUESTS = Counter("optiharvest_http_requests", "Calls answered.", ["method", "route", "status"])
REQUEST_SECONDS = Histogram(
    "optiharvest_http_request_duration_seconds", "Time to answer a call.", ["route"], buckets=_BUCKETS
)
JOBS_FINISHED = Counter("optiharvest_jobs_finished", "Jobs ended by this process.", ["analysis", "status"])
JOB_SECONDS = Histogram(
    "optiharvest_job_duration_seconds", "Time from a job's start to its end.", ["analysis"], buckets=_BUCKETS
)
WORKER_RESTARTS = Counter("optiharvest_worker_restarts", "Worker processes replaced by this process.")

STORED_JOBS = Gauge("optiharvest_jobs", "Jobs in the store.", ["status"])
WORKERS = Gauge("optiharvest_workers", "Workers that are up, on all machines.")
STORE_UP = Gauge("optiharvest_store_up", "Whether the store answered this scrape.")

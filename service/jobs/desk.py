"""The name under which release 0.1 offered what `create_app` takes."""

from service.jobs.manager import JobManager

Desk = JobManager

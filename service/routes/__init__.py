"""The HTTP routes, one file a resource."""

from service.routes import analyses, health, jobs, models, tables

ROUTERS = [
    analyses.router,
    health.router,
    jobs.router,
    models.router,
    tables.router,
]

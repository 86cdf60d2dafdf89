"""The HTTP routes, one file a resource."""

from service.routes import analyses, health, jobs, models, reports, tables, workbench

ROUTERS = [
    analyses.router,
    health.router,
    jobs.router,
    models.router,
    reports.router,
    tables.router,
    workbench.router,
]

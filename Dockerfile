FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY optiharvest optiharvest
COPY solvers solvers
COPY service service
RUN python -m venv /opt/optiharvest && /opt/optiharvest/bin/pip install --no-cache-dir '.[cluster]'

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home optiharvest && install -d -o optiharvest /data
COPY --from=build /opt/optiharvest /opt/optiharvest
ENV PATH=/opt/optiharvest/bin:$PATH \
    OPTIHARVEST_DATABASE_URL=sqlite:////data/optiharvest.db \
    OPTIHARVEST_CACHE_DIR=/data/cache
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
# It refuses to start without OPTIHARVEST_API_KEYS or OPTIHARVEST_ALLOW_UNAUTHENTICATED=true.
CMD ["optiharvest", "serve", "--host", "0.0.0.0", "--port", "8000"]

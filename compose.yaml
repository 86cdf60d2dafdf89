# OPTIHARVEST_API_KEYS=... POSTGRES_PASSWORD=... docker compose up --build
# The password becomes part of a URL, so keep it to letters and digits.

x-optiharvest: &optiharvest
  build: .
  restart: unless-stopped
  # Longer than OPTIHARVEST_DRAIN_SECONDS.
  stop_grace_period: 35s
  depends_on:
    database: { condition: service_healthy }
    broker: { condition: service_healthy }

x-shared-settings: &shared-settings
  OPTIHARVEST_DATABASE_URL: postgresql://optiharvest:${POSTGRES_PASSWORD:?Choose a password}@database/optiharvest
  OPTIHARVEST_BROKER_URL: redis://broker:6379/0

services:
  api:
    <<: *optiharvest
    environment:
      <<: *shared-settings
      OPTIHARVEST_API_KEYS: ${OPTIHARVEST_API_KEYS:?Give one or more keys, separated by commas}
      OPTIHARVEST_CORS_ORIGINS: ${OPTIHARVEST_CORS_ORIGINS:-}
    ports:
      - 127.0.0.1:8000:8000

  worker:
    <<: *optiharvest
    command: [optiharvest, worker]
    environment:
      <<: *shared-settings
      OPTIHARVEST_WORKERS: ${OPTIHARVEST_WORKERS:-2}
    # A worker has no port; the API's /readyz counts the workers that are up.
    healthcheck: { disable: true }
    deploy: { replicas: 2 }

  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: optiharvest
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Choose a password}
    volumes:
      - jobs:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=optiharvest]
      interval: 5s
      retries: 12

  # It holds nothing that the database lacks, so it needs no volume.
  broker:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
      retries: 12

volumes:
  jobs:

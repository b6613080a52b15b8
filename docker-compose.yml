# PostgreSQL, the API and a worker. docs/operations.md says how to start it, and what .env holds.
x-poolwise: &poolwise
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  env_file: .env
  environment:
    POOLWISE_DATABASE_URL: postgresql://poolwise@db/poolwise
    PGPASSWORD: ${POSTGRES_PASSWORD:?put POSTGRES_PASSWORD in .env}
    POOLWISE_FIRST_KEY: ${POOLWISE_FIRST_KEY:?put POOLWISE_FIRST_KEY in .env}
  depends_on:
    migrate:
      condition: service_completed_successfully

services:
  db:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: poolwise
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while it first sets itself up, the server answers on its socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=poolwise]
      interval: 3s
      retries: 20

  migrate:
    <<: *poolwise
    command: [migrate]
    restart: "no"
    healthcheck:
      disable: true
    depends_on:
      db:
        condition: service_healthy

  api:
    <<: *poolwise
    command: [serve, --host, 0.0.0.0, --no-worker]
    ports:
      - ${PUBLISH:-127.0.0.1:8000}:8000

  worker:
    <<: *poolwise
    command: [worker]
    healthcheck:
      disable: true

volumes:
  database:

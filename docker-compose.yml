# Put POSTGRES_PASSWORD and EXUBERANCE_PASSWORD in a file named .env, with any other settings. Then:
#
#     docker compose up --build --detach --scale worker=4
#
# See docs/running.md.
name: exuberance

x-exuberance: &exuberance
  build: .
  init: true
  env_file:
    - path: .env
      required: false

x-environment: &environment
  EXUBERANCE_DATABASE_URL: postgresql://exuberance@postgres/exuberance
  # Apart from the address, so that it needs no escaping.
  PGPASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database}
  EXUBERANCE_LOG_FORMAT: ${EXUBERANCE_LOG_FORMAT:-json}

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    command: [postgres, -c, max_connections=300]
    shm_size: 256mb
    environment:
      POSTGRES_USER: exuberance
      POSTGRES_DB: exuberance
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while it first sets itself up, Postgres answers on its socket and then restarts.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=exuberance]
      interval: 5s
      retries: 12

  migrate:
    <<: *exuberance
    command: [migrate]
    environment: *environment
    depends_on:
      postgres:
        condition: service_healthy

  server:
    <<: *exuberance
    command: [serve, --no-workers]
    restart: unless-stopped
    environment:
      <<: *environment
      EXUBERANCE_PORT: "8000"
      EXUBERANCE_PASSWORD: ${EXUBERANCE_PASSWORD:?Choose a password for the dashboard}
    ports:
      - ${LISTEN:-127.0.0.1:8000}:8000
    depends_on: &migrated
      migrate:
        condition: service_completed_successfully
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - >-
          import http.client, os;
          server = http.client.HTTPConnection("127.0.0.1", int(os.environ["EXUBERANCE_PORT"]));
          server.request("GET", "/readyz");
          raise SystemExit(server.getresponse().status != 200)
      interval: 10s
      timeout: 8s
      start_period: 60s

  worker:
    <<: *exuberance
    command: [worker]
    restart: unless-stopped
    deploy:
      replicas: 2
    environment:
      <<: *environment
      EXUBERANCE_HEARTBEAT_FILE: /tmp/heartbeat
    depends_on: *migrated
    healthcheck:
      test: [CMD-SHELL, 'find "$$EXUBERANCE_HEARTBEAT_FILE" -mmin -1 | grep -q .']
      interval: 10s
      start_period: 60s

volumes:
  postgres:

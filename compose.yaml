# Not run in CI. Set POSTGRES_PASSWORD and BASEPOINT_HOSTS, and put an HTTPS proxy before port 8000.
x-basepoint: &basepoint
  build: .
  init: true
  restart: unless-stopped
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_started }
  environment:
    DATABASE_URL: postgres://basepoint@postgres/basepoint
    PGPASSWORD: ${POSTGRES_PASSWORD:?}
    REDIS_URL: redis://redis:6379/0
    BASEPOINT_HOSTS: ${BASEPOINT_HOSTS:?}
    BASEPOINT_HTTPS: ${BASEPOINT_HTTPS:-true}
    # The port is published on loopback only, so only the proxy can say that a request was HTTPS.
    FORWARDED_ALLOW_IPS: "*"
  volumes:
    - state:/state

services:
  web:
    <<: *basepoint
    command: [serve, --host, 0.0.0.0, --workers, "0"]
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]

  worker:
    <<: *basepoint
    command: [worker]
    deploy:
      replicas: 2

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: basepoint
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, basepoint]
      interval: 2s
      retries: 30
    volumes:
      - postgres:/var/lib/postgresql/data

  # It saves nothing: work owed is in the database, and the sweep sends it again.
  redis:
    image: valkey/valkey:8
    restart: unless-stopped
    command: [valkey-server, --save, ""]

volumes:
  postgres:
  state:

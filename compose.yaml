# PostgreSQL, two replicas behind nginx, and any number of workers. See docs/deployment.md.
x-boxnewton: &boxnewton
  build: .
  restart: unless-stopped
  stop_grace_period: 15s
  environment:
    BOXNEWTON_DATABASE: postgresql://boxnewton@postgres/boxnewton
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    BOXNEWTON_API_KEYS: ${BOXNEWTON_API_KEYS:?choose at least one API key}
    BOXNEWTON_CORS_ORIGINS: ${BOXNEWTON_CORS_ORIGINS:-}
  depends_on:
    postgres:
      condition: service_healthy

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: boxnewton
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=boxnewton]
      interval: 2s
      retries: 30

  replica-1: &replica
    <<: *boxnewton
    command: [serve, --workers, "0"]

  replica-2: *replica

  worker:
    <<: *boxnewton
    command: [worker]
    deploy:
      replicas: 2
      resources:
        limits:
          cpus: "1"

  proxy:
    image: nginx:stable
    restart: unless-stopped
    ports:
      - 8000:8000
    volumes:
      - ./deploy/nginx.conf:/etc/nginx/conf.d/default.conf:ro
    depends_on:
      replica-1: {condition: service_healthy, restart: true}
      replica-2: {condition: service_healthy, restart: true}

volumes:
  postgres:

# docker compose up --build --detach --scale worker=4
# docs/cluster.md shows how to submit a sweep.
services:
  coordinator:
    image: &image ${DPOLAR_IMAGE:-dpolar}
    build:
      context: .
      args:
        BINARY: ${DPOLAR_BINARY:-compiled}
        COMPILER: ${DPOLAR_COMPILER:-rust:1.95-bookworm}
    command: coordinator --store /store --listen 0.0.0.0:7420 --http 0.0.0.0:7421
    environment:
      DPOLAR_COORDINATOR: 127.0.0.1:7420
      DPOLAR_TOKEN: &token ${DPOLAR_TOKEN:?set DPOLAR_TOKEN to a secret}
    ports:
      - 127.0.0.1:${DPOLAR_PORT-7420}:7420
      - 127.0.0.1:${DPOLAR_HTTP_PORT-7421}:7421
    volumes:
      - store:/store
    healthcheck:
      test: [CMD, /dpolar, health]
      interval: 3s
      timeout: 5s
      retries: 5
    restart: unless-stopped

  worker:
    image: *image
    command: worker --threads ${DPOLAR_THREADS:-1}
    environment:
      DPOLAR_COORDINATOR: coordinator:7420
      DPOLAR_TOKEN: *token
    depends_on:
      coordinator:
        condition: service_healthy
    # A point fails once it has killed 12 workers in a row, and Docker never resets its count of
    # restarts. So there is no limit: a worker that is refused tries again about once a minute.
    restart: on-failure

volumes:
  store:

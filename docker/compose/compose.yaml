# The web page example as three containers. Run `docker compose up --build` here, then open http://127.0.0.1:8080.
#
#   browser -> gateway (also serves the page) -> books (rpcgate + Node)
#                                             -> text  (rpcgate + Python)
name: rpcgate-example

x-hardened: &hardened
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped
  stop_grace_period: 25s # Longer than a drain, which can take 1.8 times limits.drain_timeout.

services:
  gateway:
    <<: *hardened
    build: ../..
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - ./gateway.yaml:/etc/rpcgate/rpcgate.yaml:ro
      - ../../config/examples/web-page/public:/etc/rpcgate/public:ro
    depends_on:
      books: { condition: service_healthy }
      text: { condition: service_healthy }

  books:
    <<: *hardened
    build: { context: ../.., args: { RUNTIME: "node:22-slim" } }
    command: [serve, --listen, "http://0.0.0.0:8080", --dialect, kkrpc, --, node, /app/books.mjs]
    volumes:
      - ../../config/examples/web-page/books.mjs:/app/books.mjs:ro

  text:
    <<: *hardened
    build: { context: ../.., args: { RUNTIME: "python:3.13-slim" } }
    command: [serve, --listen, "http://0.0.0.0:8080", --dialect, kkrpc, --, python3, /app/text.py]
    volumes:
      - ../../config/examples/web-page/text.py:/app/text.py:ro

# aria2's JSON-RPC interface, for callers in any dialect. README.md says how to run it.
listeners:
  - url: ${GATEWAY_URL:-http://127.0.0.1:8080}

upstreams:
  aria2:
    dialect: jsonrpc
    url: ws://127.0.0.1:${ARIA2_PORT:-6800}/jsonrpc
    params: by-position

# Only these two methods are published: aria2.shutdown, for one, is not.
routes:
  - {match: downloads.add, upstream: aria2, rewrite: aria2.addUri, params: [token, uris]}
  - {match: downloads.status, upstream: aria2, rewrite: aria2.tellStatus, params: [token, gid], idempotent: true}

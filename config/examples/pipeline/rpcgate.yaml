# Three workers in three dialects, none of which knows of the others. README.md says how to run it.
listeners:
  - url: ${GATEWAY_URL:-http://127.0.0.1:8080}

upstreams:
  users: {dialect: jsonrpc, command: [python3, users.py]}
  orders: {dialect: kkrpc, command: [node, orders.mjs]}
  parcels: {dialect: xrpc, command: [node, parcels.mjs]}

routes:
  - {match: users.find, upstream: users, rewrite: find}
  - {match: orders.of, upstream: orders, rewrite: ofUser}
  # Cap'n Web passes arguments by position and xRPC takes them by name: `params` gives the names.
  - {match: parcels.track, upstream: parcels, rewrite: track, params: [parcel]}

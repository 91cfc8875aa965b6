# A stdio MCP server on a WebSocket. README.md says how to run it.
listeners:
  - url: ${GATEWAY_URL:-http://127.0.0.1:8080}
    endpoints: {/mcp: jsonrpc}

upstreams:
  everything:
    dialect: jsonrpc
    command: [node, server.mjs]
    # An MCP server keeps the state of one client, and sends that client requests and notifications of its own.
    session: per-client
    timeout: 5m

routes:
  - {match: "*", upstream: everything}

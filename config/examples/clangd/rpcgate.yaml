# A language server on a WebSocket. README.md says how to run it.
listeners:
  - url: ${GATEWAY_URL:-http://127.0.0.1:8080}
    endpoints: {/lsp: jsonrpc}

upstreams:
  clangd:
    dialect: jsonrpc
    command: [clangd, --log=error]
    framing: content-length
    # Each editor gets a server of its own.
    session: per-client

routes:
  - {match: "*", upstream: clangd}

# Every key of the config file. docs/configuration.md has the rules.
# Check a file with `rpcgate check -c FILE`, and run it with `rpcgate serve -c FILE`.
#
# In a value, ${NAME} and ${NAME:-default} read the environment, and $${ is a literal ${.
# Relative paths start at this file's folder.

# Where calls come in. Without this section: http://127.0.0.1:8080.
listeners:
  - url: http://127.0.0.1:${RPCGATE_PORT:-8080} # HTTP and WebSocket; port 0 takes any free port
    origins: [https://app.example] # pages that may call, besides the listener's own; "*" for all
    hosts: [api.example] # Host names that a loopback listener accepts, besides loopback ones

  - url: http://127.0.0.1:8081
    endpoints: # replaces the default paths
      /api: jsonrpc

  # A supervised child that calls in on its stdout and reads the answers on its stdin.
  - command: [node, plugin.mjs]
    dialect: kkrpc
    cwd: plugins
    env: { PLUGIN_NAME: reports }

# Where calls go, by name.
upstreams:
  books:
    dialect: kkrpc # kkrpc, jsonrpc or xrpc
    command: [node, worker.mjs] # the program and its arguments; no shell is involved
    cwd: . # the default
    env: { MODE: fast } # added to the gateway's environment
    instances: 2 # children; a call goes to the least busy. Default: 1
    timeout: 30s # the default

  billing:
    dialect: jsonrpc
    url: http://127.0.0.1:9000/rpc # or ws://
    params: by-name # jsonrpc only: as-sent (the default), by-name or by-position

# Which methods may be called. The first match wins, and a method with no route is refused.
routes:
  - match: book.list # an exact name
    upstream: books
    params: [page, per_page] # names in order, to convert between named and positional params
    timeout: 5s # default: the upstream's

  - match: settings.* # a prefix; "*" alone matches every method
    upstream: books
    ops: [call, get, set] # default: [call, get]; set and new must be listed to be allowed

  - match: invoice.*
    upstream: billing
    rewrite: billing.v2.* # the name that the upstream sees; * stands for what * matched

# These are the defaults.
limits:
  message_size: 16MiB # of one request or reply
  depth: 256 # nesting within a message; at most 1000
  batch: 10000 # calls in one batch
  calls_per_connection: 10000 # unanswered at one time
  send_buffer: 32MiB # waiting for one peer to read it
  request_timeout: 30s # to send one whole HTTP request
  idle_timeout: 5m # of a connection that does nothing
  drain_timeout: 10s # for running calls to finish after SIGTERM

debug: false # true lets stack traces reach callers

log:
  level: info # debug, info, warning or error

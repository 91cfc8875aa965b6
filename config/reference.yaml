# yaml-language-server: $schema=rpcgate.schema.json
#
# Every key of the config file. docs/configuration.md has the rules.
# Check a file with `rpcgate check -c FILE`, and run it with `rpcgate serve -c FILE`.
#
# In a value, ${NAME} and ${NAME:-default} read the environment, and $${ is a literal ${.
# Relative paths start at this file's folder.
# Lines that start with "#>" need files or secrets of your own; remove the mark to use them.

$schema: rpcgate.schema.json # for editors; the gateway ignores it

# Where calls come in. Without this section: http://127.0.0.1:8080.
listeners:
  - url: http://127.0.0.1:${RPCGATE_PORT:-8080} # HTTP and WebSocket; port 0 takes any free port
    origins: [https://app.example] # pages that may call, besides the listener's own; "*" for all
    credentials: true # the listed origins may use cookies. Default: false
    trusted_proxies: [10.0.0.0/8] # whose X-Forwarded-For and X-Forwarded-Proto count
    hosts: [api.example] # Host names that a loopback listener accepts, besides loopback ones
    admin: listener # who may read /metrics and the console's state; or {claims: {role: admin}}
    console: true # the page at /console. Default: on for a loopback listener only
    #> static: ./public # files served at /
    #> fallback: index.html # the file in `static` for page loads that match no other
    errors: pass # or mask: callers get "internal error" and an id in place of a worker's exception

  - url: http://127.0.0.1:8081
    endpoints: # replaces /rpc, /jsonrpc, /kkrpc, /capnweb and /xidl
      /api: jsonrpc

  #> - url: https://0.0.0.0:8443
  #>   tls:
  #>     cert: cert.pem
  #>     key: key.pem
  #>     client_ca: ca.pem # callers need a certificate that it signed
  #>   auth: # a caller needs one of the tokens, or a valid JWT
  #>     cookie: session # the token may also come in this cookie
  #>     bearer: ["${API_TOKEN}"]
  #>     jwt:
  #>       public_key: issuer.pem # or jwks_url: https://login.example/keys, or secret: "${JWT_SECRET}"
  #>       algorithms: [RS256] # with a secret the default is [HS256]
  #>       issuer: https://login.example
  #>       audience: books
  #>       leeway: 30s # for clocks that differ. Default: 0s

  # tcp://, unix://, udp:// and "stdio:" carry one dialect.
  - url: tcp://127.0.0.1:9100
    dialect: kkrpc
    framing: lines # the default; or content-length, length-prefix or json
    codec: json # the default; or msgpack, or superjson for kkrpc
    features: [streams, refs] # kkrpc only: what callers may be sent. Default: both

  - url: udp://127.0.0.1:9100 # xrpc and jsonrpc only
    dialect: jsonrpc
    version: "2.0" # jsonrpc only: the default; or "1.0", or none
    allow_remote: false # must be true beyond loopback, where a sender's address can be forged

  # A supervised child that calls in on its stdout and reads the answers on its stdin.
  - command: [node, plugin.mjs]
    dialect: kkrpc
    cwd: plugins
    env: { PLUGIN_NAME: reports }

# Where calls go, by name.
upstreams:
  books:
    dialect: kkrpc # or kkrpc-0, jsonrpc, xrpc, capnweb, xidl
    command: [node, worker.mjs] # the program and its arguments; no shell is involved
    cwd: . # the default
    env: { MODE: fast } # added to the gateway's environment
    inherit_env: [TZ] # only these variables, with PATH, HOME and the locale. Default: true, for all
    instances: 2 # children in all; a call goes to the least busy. Default: one per thread
    timeout: 30s # the default
    probe: ping # a method with no params; an instance gets calls once it has answered. Default: none
    max_memory: 512MiB # a child past this resident size is replaced. Default: none
    features: [streams, refs] # kkrpc only: what it may be sent. Default: neither
    context: true # adds _ctx and _req to named params. Default: false
    may_call: [invoice.*] # routes that it may call itself. Default: none

  billing:
    dialect: jsonrpc
    urls: [https://billing-1.example/rpc, https://billing-2.example/rpc] # the least busy goes first
    params: by-name # jsonrpc only: as-sent (the default), by-name or by-position
    headers: { X-Client: rpcgate }
    forward_headers: [Accept-Language] # the caller's headers to pass on. Default: none
    batch: true # sends a caller's batch on as one batch. Default: false
    max_connections: 64 # to each HTTP server; further calls wait. Default: 1024
    #> ca: ca.pem # who signed its certificate. Default: the system's authorities
    #> tls: # may hold ca too
    #>   cert: cert.pem # for mutual TLS
    #>   key: key.pem
    #>   verify: true # the default; false accepts any certificate

  language:
    dialect: jsonrpc
    command: [clangd]
    framing: content-length
    version: "2.0"
    session: per-client # a child for each caller's connection. Default: shared
    on_loss: auto # when that child is lost: close the caller's connection, reconnect, or auto to choose by what it carried
    eager: false # true starts the child when the caller connects, not at its first call

  sensors:
    dialect: xidl
    url: tcp://127.0.0.1:9000 # http, https, ws, wss, tcp, unix or udp
    codec: msgpack
    streams: runtime # xidl only, also on listeners: profile (the default) or runtime

# Which methods may be called. The first match wins, and a method with no route is refused.
routes:
  - match: book.list # an exact name
    upstream: books
    description: Lists a page of books. # for OpenAPI, OpenRPC and the console
    params: [page, per_page, _ctx] # names in order, to convert between named and positional params
    timeout: 5s # default: the upstream's
    idempotent: true # may be retried on another instance. Default: false
    access: listener # the default; or public, upstreams, {claims: {role: admin}}, {ask: METHOD}
    #> cookie_from: token # this member of the result moves into the auth cookie
    rate_limit: 100/s # for each caller; also 600/m or 5/10s
    schema: # a JSON Schema for the params by name; or the path of a JSON or YAML file
      type: object
      required: [page]
      properties:
        page: { type: integer, minimum: 1 }
        per_page: { type: integer, maximum: 100 }

  - match: book.add
    upstream: books
    jtd: # a JSON Type Definition in place of a schema
      properties: { title: { type: string } }

  - match: book.import
    upstream: books
    params: [rows, onStep]
    stream: client # or server, bidi; needed only where the frames cannot tell
    stream_param: rows # by name or index. Default: the last
    callback: onStep # by name or index

  - match: settings.* # a prefix; "*" alone matches every method
    upstream: books
    ops: [call, get, set] # default: [call, get]; set and new must be listed to be allowed

  - match: invoice.*
    upstream: billing
    rewrite: billing.v2.* # the name that the upstream sees; * stands for what * matched

  - { match: Sensor.readings, upstream: sensors, stream: server }
  - { match: "*", upstream: language }

# These are the defaults.
limits:
  message_size: 16MiB # of one request or reply
  depth: 256 # nesting within a message; at most 1000
  batch: 10000 # calls in one batch
  calls_per_connection: 10000 # unanswered at one time
  references_per_connection: 100000 # objects, callbacks, streams and graph nodes
  send_buffer: 32MiB # waiting for one peer to read it
  # memory: 1GiB # held for all callers. Default: half the cgroup's limit, else a quarter of the machine's memory
  connections: 20000 # of callers, in all
  children: 256 # in all
  request_timeout: 30s # for a caller to send a request's head, or each 64 KiB of a body or message
  idle_timeout: 5m # of a connection that does nothing
  drain_timeout: 10s # for running calls to finish after SIGTERM

threads: 1 # event loops
debug: false # true lets stack traces reach callers

log:
  level: info # debug, info, warning or error
  format: text # or json
  calls: false # true logs a line per call

# A site with a login, per-user data and an admin method, on one listener. README.md says how to run it.
listeners:
  - url: ${GATEWAY_URL:-http://127.0.0.1:8080}
    static: public
    fallback: index.html
    errors: mask
    admin: {claims: {role: admin}}
    auth:
      cookie: session
      jwt: {secret: "${JWT_SECRET}"}

upstreams:
  app:
    dialect: jsonrpc
    command: [node, worker.mjs]
    context: true

routes:
  - match: user.register
    upstream: app
    access: public
    cookie_from: token
    rate_limit: 30/m
    schema: &credentials
      type: object
      required: [name, password]
      properties:
        name: {type: string, pattern: "^[a-z]{2,20}$"}
        password: {type: string, minLength: 8, maxLength: 200}
  - {match: user.login, upstream: app, access: public, cookie_from: token, rate_limit: 30/m, schema: *credentials}
  - {match: user.logout, upstream: app, access: public, cookie_from: token}
  - {match: user.me, upstream: app}

  - {match: note.list, upstream: app}
  - match: note.add
    upstream: app
    schema:
      type: object
      required: [text]
      properties:
        text: {type: string, minLength: 1, maxLength: 1000}
  # The gateway asks the worker whose note it is, so note.remove has no check of its own.
  - {match: note.remove, upstream: app, access: {ask: note.isMine}}
  - {match: note.isMine, upstream: app, access: upstreams}

  - {match: admin.*, upstream: app, access: {claims: {role: admin}}}

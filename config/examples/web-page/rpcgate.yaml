# A web page calls a Node worker and a Python worker. README.md says how to run it.
listeners:
  - url: ${GATEWAY_URL:-http://127.0.0.1:8080}
    # The page comes from another port, so its origin must be listed.
    origins:
      - ${PAGE_ORIGIN:-http://127.0.0.1:8000}
      - http://localhost:8000

upstreams:
  books:
    dialect: kkrpc
    command: [node, books.mjs]
  text:
    dialect: kkrpc
    command: [python3, text.py]
    instances: 2 # It answers one call at a time.

routes:
  # The page sends params by name, and kkrpc takes them by position: `params` gives the order.
  - match: book.list
    upstream: books
    params: [page, per_page]
  - match: text.count
    upstream: text
    rewrite: count_words
    params: [text, top]

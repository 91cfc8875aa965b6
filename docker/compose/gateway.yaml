listeners:
  - url: http://0.0.0.0:8080
    static: ./public

upstreams:
  books: { dialect: kkrpc, url: "ws://books:8080/kkrpc" }
  text: { dialect: kkrpc, url: "ws://text:8080/kkrpc" }

routes:
  - { match: book.list, upstream: books, params: [page, per_page] }
  - { match: text.count, upstream: text, rewrite: count_words, params: [text, top] }

import { createServer } from "node:http";

/** Serves JSON over HTTP. `handle` gets a request's value and a function that sends the answer. */
export function serveJson(port, handle) {
  const server = createServer({ keepAliveTimeout: 300_000 }, (request, response) => {
    const chunks = [];
    request.on("data", (chunk) => chunks.push(chunk));
    request.on("end", () =>
      handle(JSON.parse(Buffer.concat(chunks)), (answer) => {
        response.setHeader("Content-Type", "application/json");
        response.end(JSON.stringify(answer));
      }),
    );
  });
  server.listen(Number(port), "127.0.0.1");
}

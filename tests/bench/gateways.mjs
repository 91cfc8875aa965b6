// rpcgate and its peers, each set up as someone who cared about speed would.
import { eventually } from "../e2e/support/wait.mjs";
import { nodeProgram, scratch, scratchFile, Server } from "./processes.mjs";

export const worker = (dialect) => nodeProgram("worker.mjs", dialect);

export const httpUpstream = () => Server.start("no gateway", (port) => nodeProgram("http-upstream.mjs", port));

/** Every setting that is not given keeps its default. */
export async function rpcgate({ name = "rpcgate", upstream, routes = ["*"], threads = 1 } = {}) {
  const server = await Server.start(name, (port) => {
    const config = {
      listeners: [{ url: `http://127.0.0.1:${port}` }],
      upstreams: { echo: upstream ?? { dialect: "kkrpc", command: worker("kkrpc") } },
      routes: routes.map((match) => ({ match, upstream: "echo" })),
      threads,
    };
    return [process.env.RPCGATE, "serve", "-c", scratchFile(`rpcgate-${port}.json`, JSON.stringify(config))];
  });
  await eventually(`${name} is ready`, async () => (await fetch(server.url("/readyz"))).ok);
  return server;
}

export function nginx(upstream) {
  const temporaryPaths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((use) => `${use}_temp_path ${use};`);
  // The buffers are large enough that no body goes to a file.
  const config = (port) => `
    daemon off;
    master_process off;
    pid nginx-${port}.pid;
    events { worker_connections 900; }
    http {
      access_log off;
      ${temporaryPaths.join(" ")}
      client_body_buffer_size 128k;
      proxy_buffer_size 128k;
      proxy_buffers 4 128k;
      keepalive_requests 100000000;
      upstream echo { server 127.0.0.1:${upstream.port}; keepalive 128; keepalive_requests 100000000; }
      server {
        listen 127.0.0.1:${port};
        location / { proxy_pass http://echo; proxy_http_version 1.1; proxy_set_header Connection ""; }
      }
    }`;
  const file = (port) => scratchFile(`nginx-${port}.conf`, config(port));
  return Server.start("nginx", (port) => ["nginx", "-p", scratch, "-e", "stderr", "-c", file(port)]);
}

export function haproxy(upstream) {
  const config = (port) => `
    global
      nbthread 1
      maxconn 400
    listen echo
      mode http
      bind 127.0.0.1:${port}
      http-reuse always
      timeout connect 30s
      timeout client 5m
      timeout server 30s
      server echo 127.0.0.1:${upstream.port}\n`;
  return Server.start("HAProxy", (port) => ["haproxy", "-db", "-f", scratchFile(`haproxy-${port}.cfg`, config(port))]);
}

export const nodeBridge = () => Server.start("Node bridge", (port) => nodeProgram("bridge.mjs", port, ...worker("kkrpc")));

export function websocketd() {
  const options = (port) => ["--address=127.0.0.1", `--port=${port}`, "--loglevel=error"];
  return Server.start("websocketd", (port) => ["websocketd", ...options(port), ...worker("kkrpc")]);
}

// Hands its stdin and stdout to the test that listens on a Unix socket: relay.mjs PATH
import net from "node:net";

const socket = net.connect(process.argv[2]);
process.stdin.pipe(socket).pipe(process.stdout);
socket.on("close", () => process.stdin.destroy());

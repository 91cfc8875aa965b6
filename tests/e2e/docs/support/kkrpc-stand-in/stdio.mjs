import { lineLink } from "../../../support/links.mjs";

export const nodeStdioTransport = () => lineLink(process.stdin, process.stdout);

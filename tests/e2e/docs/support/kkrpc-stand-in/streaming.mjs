import { serveObject } from "../../../peers/kkrpc.mjs";

export const expose = (api, transport) => serveObject(transport, api);

// Starts the reference MCP server on stdio, wherever npm has installed it.
import "@modelcontextprotocol/server-everything/dist/index.js";

"""A JSON-RPC worker with one method: find(name)."""

import json
import sys
from typing import Any

USERS = {"ada": {"id": 7, "name": "Ada Lovelace"}}


def outcome_of(name: str) -> dict[str, Any]:
    if name not in USERS:
        return {"error": {"code": 404, "message": f"no user is called {name}"}}
    return {"result": USERS[name]}


for line in sys.stdin:
    request = json.loads(line)
    if "id" in request:
        print(json.dumps({"jsonrpc": "2.0", "id": request["id"], **outcome_of(*request["params"])}), flush=True)

"""A kkrpc worker with Python's usual pitfalls: json.dumps writes a bare NaN, and print does not flush."""

import json
import sys

for line in sys.stdin:
    request = json.loads(line)
    method = request["p"][0]
    value = float("nan") if method == "nan" else method
    print(json.dumps({"t": "r", "id": request["id"], "v": value}), flush=method != "unflushed")

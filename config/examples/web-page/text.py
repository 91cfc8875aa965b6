"""A kkrpc worker without packages: a JSON request per line of stdin, a JSON reply per line of stdout."""

from __future__ import annotations

import json
import re
import sys
import traceback
from collections import Counter
from collections.abc import Callable
from typing import Any


def count_words(text: str, top: int = 3) -> dict[str, object]:
    words = re.findall(r"\w+", text.casefold())
    if not words:
        raise ValueError("the text has no words")
    return {"words": len(words), "commonest": Counter(words).most_common(top)}


METHODS: dict[str, Callable[..., object]] = {"count_words": count_words}


def unwrap(argument: object) -> object:
    """An argument comes bare or in a value envelope."""
    if isinstance(argument, dict) and argument.get("__kkrpc_next_arg__") == "value":
        return argument.get("v")
    return argument


def reply_to(request: dict[str, Any]) -> str:
    reply = {"t": "r", "id": request["id"]}
    try:
        name = ".".join(request["p"])
        if request["op"] != "call" or name not in METHODS:
            # The gateway knows this wording, and reports it as "method not found".
            raise LookupError(f"{name} is not a function")
        result = METHODS[name](*map(unwrap, request.get("a", [])))
        # By default Python writes a bare NaN, which is not JSON.
        return json.dumps({**reply, "v": result}, allow_nan=False)
    except Exception as error:
        fault = {"n": type(error).__name__, "m": str(error), "s": traceback.format_exc()}
        return json.dumps({**reply, "e": fault})


def main() -> None:
    # Bytes, because the wire is UTF-8 whatever the locale.
    for line in sys.stdin.buffer:
        request = json.loads(line)
        if request["t"] == "q":
            # Without the flush, the reply would wait in Python's buffer.
            print(reply_to(request), flush=True)


if __name__ == "__main__":
    main()

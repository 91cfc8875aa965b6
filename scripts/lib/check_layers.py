"""Checks that the folders under src include only what the architecture allows."""

import posixpath
import re
import sys
from pathlib import Path, PurePosixPath

# Each may include those before it.
LAYERS = ["json", "core", "codec", "schema", "dialect", "transport", "api", "config", "gateway", "cli"]
# The JSON-RPC family shares one envelope.
SHARED_DIALECTS = {("xrpc", "jsonrpc"), ("xidl", "jsonrpc")}
# The table of dialects includes them all.
DIALECT_TABLE = PurePosixPath("dialect/dialect.cpp")
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)')


def dialect_of(path: PurePosixPath) -> str | None:
    return path.parts[1] if path.parts[0] == "dialect" and len(path.parts) > 2 else None


def objection(file: PurePosixPath, included: PurePosixPath) -> str | None:
    layer, other = file.parts[0], included.parts[0]
    if layer not in LAYERS:
        return f"{layer} is not a layer"
    if re.match(r"boost/(asio|beast)", str(included)) and layer != "transport":
        return "only transport may include Asio and Beast"
    if other not in LAYERS:
        return None
    if LAYERS.index(other) > LAYERS.index(layer):
        return f"{layer} may not include {other}, which comes after it"
    if (layer, other) == ("transport", "dialect"):
        return "a transport knows no dialect"
    own, theirs = dialect_of(file), dialect_of(included)
    if layer == "dialect" and theirs not in (None, own) and file != DIALECT_TABLE:
        return None if (own, theirs) in SHARED_DIALECTS else f"{own or file} may not include the dialect {theirs}"
    return None


def main(src: Path) -> int:
    status = 0
    for path in sorted(src.rglob("*.[ch]pp")):
        file = PurePosixPath(path.relative_to(src))
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
            if not (match := INCLUDE.match(line)):
                continue
            is_relative = (path.parent / match[1]).is_file()
            included = posixpath.normpath(file.parent / match[1] if is_relative else match[1])
            if cause := objection(file, PurePosixPath(included)):
                print(f"{path}:{number}: {cause}")
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))

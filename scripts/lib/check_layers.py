"""Checks that includes under src run one way: between layers, and between the folders inside a layer."""

import posixpath
import re
import sys
from pathlib import Path, PurePosixPath

# Each may include those before it.
LAYERS = ["json", "core", "codec", "schema", "dialect", "transport", "telemetry", "api", "config", "gateway", "cli"]
# The same rule holds for these layers' folders. "" stands for the files that lie directly in the layer.
FOLDERS = {
    "transport": ["", "loop", "tls", "framing", "net", "http", "websocket", "child"],
    "api": ["", "describe"],
    "gateway": ["", "link", "caller", "upstream", "routing", "site", "listener", "lifecycle"],
}
# These pairs are refused although their order would allow them.
STRANGERS = {("transport", "dialect"), ("telemetry", "dialect"), ("telemetry", "transport")}
# The JSON-RPC family shares one envelope.
SHARED_DIALECTS = {("xrpc", "jsonrpc"), ("xidl", "jsonrpc")}
# A table includes all the folders of its layer.
TABLES = {PurePosixPath("dialect/dialect.cpp"), PurePosixPath("transport/transports.cpp")}
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)')


def folder_of(path: PurePosixPath) -> str:
    return path.parts[1] if len(path.parts) > 2 else ""


def objection_inside(layer: str, own: str, other: str) -> str | None:
    if layer == "dialect" and other not in ("", own) and (own, other) not in SHARED_DIALECTS:
        return f"{own or 'the shared code'} may not include the dialect {other}"
    if (order := FOLDERS.get(layer)) is None:
        return None
    if unknown := {own, other} - set(order):
        return f"{layer}/{unknown.pop()} has no place in the order of folders"
    if order.index(other) > order.index(own):
        return f"{layer}/{own} may not include {layer}/{other}, which comes after it"
    return None


def objection(file: PurePosixPath, included: PurePosixPath) -> str | None:
    layer, other = file.parts[0], included.parts[0]
    if layer not in LAYERS:
        return f"{layer} is not a layer"
    if re.match(r"boost/(asio|beast)", str(included)) and layer != "transport":
        return "only transport may include Asio and Beast"
    if other == "rapidjson" and file.suffix != ".cpp":
        return "no header may include RapidJSON"
    if other not in LAYERS or (other == layer and file in TABLES):
        return None
    if other == layer:
        return objection_inside(layer, folder_of(file), folder_of(included))
    if LAYERS.index(other) > LAYERS.index(layer):
        return f"{layer} may not include {other}, which comes after it"
    return f"{layer} may not include {other}" if (layer, other) in STRANGERS else None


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

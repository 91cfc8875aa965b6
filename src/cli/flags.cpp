#include <array>

#include "cli/settings.hpp"

namespace rpcgate::cli {
namespace {

using enum Flag::Section;
using enum Flag::Form;

constexpr Flag kCodecFlag{"--codec", upstream, "codec",
                          single,    "CODEC",  "json, msgpack, or superjson for kkrpc"};
constexpr Flag kFramingFlag{"--framing", upstream,
                            "framing",   single,
                            "FRAMING",   "lines, content-length (language servers), length-prefix or json"};
constexpr Flag kFeaturesFlag{"--features", upstream, "features",
                             commas,       "LIST",   "kkrpc: what it may be sent, from streams,refs"};
constexpr Flag kStreamsFlag{"--streams", upstream, "streams", single, "MODE", "XIDL: profile or runtime"};
constexpr Flag kParamStyleFlag{"--param-style", upstream, "params",
                               single,          "STYLE",  "JSON-RPC: as-sent, by-name or by-position"};
constexpr Flag kTimeoutFlag{"--timeout", upstream,   "timeout",
                            single,      "DURATION", "How long a call may take; the default is 30s"};
constexpr Flag kMessageSizeFlag{"--message-size", top,    "limits.message_size",
                                single,           "SIZE", "The largest message; the default is 16MiB"};

constexpr auto kListenFlags = std::to_array<Flag>({
    {"--listen", listener, "url", single, "URL", "Where to listen; the default is http://127.0.0.1:8080"},
    {"--origin", listener, "origins", repeated, "ORIGIN",
     "A browser origin that may call, or * for all; may be repeated"},
    {"--host", listener, "hosts", repeated, "NAME",
     "A Host name to accept besides loopback ones; may be repeated"},
});

constexpr auto kWorkerFlags = std::to_array<Flag>({
    {"--listen-dialect", listener, "dialect", single, "DIALECT",
     "What callers speak on tcp, unix, udp or stdio"},
    {"--token", listener, "auth.bearer", repeated, "TOKEN",
     "A bearer token that callers need; '${NAME}' reads a variable"},
    {"--static", listener, "static", single, "FOLDER", "Files to serve at /"},
    {"--cert", listener, "tls.cert", single, "FILE", "The certificate of an https listener"},
    {"--key", listener, "tls.key", single, "FILE", "Its private key"},
    {"--dialect", upstream, "dialect", single, "DIALECT", "What the worker or server speaks"},
    {"--url", upstream, "url", single, "URL", "An upstream server, in place of a command after --"},
    {"--header", upstream, "headers", headers, "'NAME: VALUE'",
     "With --url: an HTTP header; may be repeated"},
    {"--ca", upstream, "ca", single, "FILE",
     "With --url: the authority that signed the server's certificate"},
    kCodecFlag,
    kFramingFlag,
    kFeaturesFlag,
    kStreamsFlag,
    kParamStyleFlag,
    {"--session", upstream, "session", single, "MODE", "shared, or per-client for a worker per connection"},
    {"--instances", upstream, "instances", single, "N", "How many workers to start"},
    kTimeoutFlag,
    {"--ops", route, "ops", commas, "LIST",
     "What callers may do, from call,get,set,new; the default is call,get"},
    kMessageSizeFlag,
    {"--threads", top, "threads", single, "N", "How many event loops to run"},
    {"--log-level", top, "log.level", single, "LEVEL", "debug, info, warning or error"},
    {"--log-format", top, "log.format", single, "FORMAT", "text or json"},
    {"--log-calls", top, "log.calls", on, "", "Log a line per call"},
    {"--debug", top, "debug", on, "", "Let stack traces reach callers"},
});

constexpr auto kCallFlags = std::to_array<Flag>({
    {"URL", upstream, "url", single, "",
     "http, https, ws, wss, tcp, unix or udp; or stdio: for a command after --"},
    {"--dialect", upstream, "dialect", single, "DIALECT",
     "What the endpoint speaks; else guessed from the URL's path"},
    {"--header", upstream, "headers", headers, "'NAME: VALUE'", "An HTTP header; may be repeated"},
    kTimeoutFlag,
    {"--ca", upstream, "ca", single, "FILE", "The authority that signed the server's certificate"},
    {"--cert", upstream, "tls.cert", single, "FILE", "A client certificate"},
    {"--key", upstream, "tls.key", single, "FILE", "Its private key"},
    kCodecFlag,
    kFramingFlag,
    kFeaturesFlag,
    kStreamsFlag,
    kParamStyleFlag,
    {"--params", route, "params", commas, "LIST",
     "The names of the arguments, for a dialect that needs them"},
    {"--stream", route, "stream", single, "MODE",
     "server, client or bidi. The last two send a JSON value per line of stdin"},
    {"--stream-param", route, "stream_param", single, "PARAM",
     "The index or name of the stream from stdin; else it is last"},
    kMessageSizeFlag,
});

}  // namespace

std::span<const Flag> listen_flags() { return kListenFlags; }
std::span<const Flag> worker_flags() { return kWorkerFlags; }
std::span<const Flag> call_flags() { return kCallFlags; }

}  // namespace rpcgate::cli

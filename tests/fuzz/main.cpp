// One program for all targets. FUZZ_TARGET names the one to run; without it, their names are printed.

#include <cstdint>
#include <functional>
#include <map>
#include <string>

#include "fuzz/targets.hpp"

namespace rpcgate::fuzz {
namespace {

using Run = std::function<void(std::string_view)>;

std::map<std::string, Run> all_targets() {
  using transport::FramingKind;
  std::map<std::string, Run> targets{
      {"websocket-server", std::bind_front(fuzz_websocket, true)},
      {"websocket-client", std::bind_front(fuzz_websocket, false)},
      {"http-request", std::bind_front(fuzz_http, true)},
      {"http-response", std::bind_front(fuzz_http, false)},
      {"content-coding", fuzz_content_coding},
      {"events", fuzz_events},
      {"refusal", fuzz_refusal},
      {"url", fuzz_url},
      {"ip-address", fuzz_ip_address},
      {"regexp", fuzz_regexp},
      {"base64", fuzz_base64},
      {"traceparent", fuzz_traceparent},
      {"scanner", fuzz_json},
      {"charset", fuzz_charset},
      {"media-type", fuzz_media_type},
      {"page-request", fuzz_page_request},
      {"schema", fuzz_schema},
      {"schema-pattern", fuzz_pattern},
      {"key-file", fuzz_key_file},
      {"config", fuzz_config},
      {"framing-lines", std::bind_front(fuzz_framing, FramingKind::lines)},
      {"framing-content-length", std::bind_front(fuzz_framing, FramingKind::content_length)},
      {"framing-json", std::bind_front(fuzz_framing, FramingKind::json)},
      {"framing-length-prefix", std::bind_front(fuzz_framing, FramingKind::length_prefix)},
  };
  for (const codec::Codec* codec : codec::all_codecs()) {
    targets[concat("codec-", codec->name)] = std::bind_front(fuzz_codec, *codec);
  }
  for (const dialect::Dialect& dialect : dialect::all_dialects()) {
    targets[concat("peer-", dialect.name)] = std::bind_front(fuzz_peer, std::cref(dialect));
  }
  return targets;
}

const Run& chosen_target() {
  static const Run kRun = [] {
    const std::map<std::string, Run> targets = all_targets();
    const char* name = std::getenv("FUZZ_TARGET");
    if (name != nullptr && targets.contains(name)) return targets.at(name);
    for (const auto& [known, run] : targets) std::cout << known << '\n';
    std::cout.flush();
    std::_Exit(name == nullptr ? 0 : 2);
  }();
  return kRun;
}

}  // namespace
}  // namespace rpcgate::fuzz

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  rpcgate::fuzz::chosen_target();
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  rpcgate::fuzz::chosen_target()({reinterpret_cast<const char*>(data), size});
  return 0;
}

#include "config/wire.hpp"

#include <algorithm>
#include <functional>

#include "config/values.hpp"

namespace rpcgate::config {
namespace {

using Dialects = std::vector<const dialect::Dialect*>;
using transport::FramingKind;
using transport::Scheme;

/// The dialects that pass a test, for messages: `xrpc, jsonrpc`.
template <class Test>
std::string dialects_where(const Test& test) {
  std::string names;
  for (const dialect::Dialect& each : dialect::all_dialects()) {
    if (std::invoke(test, &each)) names += concat(names.empty() ? "" : ", ", each.name);
  }
  return names;
}

template <class Test>
void require_dialect_where(const YamlNode& node, const Dialects& dialects, const Test& test) {
  if (std::ranges::none_of(dialects, test))
    node.fail("applies only to ", dialects_where(test), "; remove it");
}

const codec::Codec* read_codec(const YamlNode& node, const Dialects& dialects) {
  const codec::Codec* found = codec::find_codec(node.text());
  if (found == nullptr) {
    std::vector<std::string_view> names;
    for (const codec::Codec* each : codec::all_codecs()) names.push_back(each->name);
    node.fail_unknown("codec", names);
  }
  if (found->name == "superjson") require_dialect_where(node, dialects, &dialect::Dialect::takes_superjson);
  return found;
}

KeyNames dialect_keys() {
  KeyNames keys;
  for (const dialect::Dialect& each : dialect::all_dialects()) {
    for (const dialect::Option& option : each.options) {
      if (std::ranges::count(keys, option.key) == 0) keys.push_back(option.key);
    }
  }
  return keys;
}

void turn_off(const dialect::Option& option, dialect::Options& options) {
  for (const dialect::Choice* choice : option.choices) options.set(*choice, false);
}

const dialect::Choice& read_word(const YamlNode& node, const dialect::Option& option) {
  const std::string text = node.text();
  std::vector<std::string_view> words;
  for (const dialect::Choice* choice : option.choices) {
    if (choice->word == text) return *choice;
    words.push_back(choice->word);
  }
  node.fail_unknown("value", words);
}

void read_option(const YamlNode& node, const dialect::Option& option, bool can_close,
                 dialect::Options& options) {
  turn_off(option, options);
  for (const YamlNode& item : option.is_list ? node.items() : std::vector{node}) {
    const dialect::Choice& choice = read_word(item, option);
    if (!can_close && !choice.needs_byte_stream_because.empty())
      item.fail(choice.needs_byte_stream_because,
                ", so they need a command, tcp, unix, stdio or a WebSocket");
    options.set(choice, true);
  }
}

FramingKind read_framing(const YamlNode& node, bool is_binary) {
  const auto framing = read_choice<FramingKind>(node, {{"lines", FramingKind::lines},
                                                       {"content-length", FramingKind::content_length},
                                                       {"length-prefix", FramingKind::length_prefix},
                                                       {"json", FramingKind::json}});
  if (is_binary && (framing == FramingKind::lines || framing == FramingKind::json)) {
    node.fail(node.text(),
              " cannot mark the frames of a binary codec; remove it to put a length before each");
  }
  return framing;
}

}  // namespace

Carrier carrier_of(Scheme scheme) {
  if (scheme == Scheme::http || scheme == Scheme::https) return Carrier::requests;
  if (scheme == Scheme::ws || scheme == Scheme::wss) return Carrier::websocket;
  return scheme == Scheme::udp ? Carrier::datagrams : Carrier::bytes;
}

bool takes_headers(const transport::Url& url) {
  return url.is_http() || carrier_of(url.scheme) == Carrier::websocket;
}

KeyNames with_wire_keys(KeyNames keys) {
  keys.insert(keys.end(), {"codec", "framing"});
  std::ranges::copy(dialect_keys(), std::back_inserter(keys));
  return keys;
}

dialect::Options upstream_defaults(const dialect::Dialect& dialect) {
  dialect::Options options;
  for (const dialect::Option& option : dialect.options) {
    if (option.upstreams_opt_in) turn_off(option, options);
  }
  return options;
}

void read_wire(const YamlNode& map, const Dialects& dialects, const std::vector<Carrier>& carriers,
               Wire& wire) {
  const auto is_bytes = [](Carrier each) { return each == Carrier::bytes; };
  const bool all_bytes = std::ranges::all_of(carriers, is_bytes);
  const bool has_websocket = std::ranges::count(carriers, Carrier::websocket) != 0;
  if (std::ranges::count(carriers, Carrier::datagrams) != 0 && !dialects.front()->fits_datagrams) {
    map.find("dialect")->fail("this dialect needs a connection; UDP carries only ",
                              dialects_where(&dialect::Dialect::fits_datagrams));
  }
  if (const auto node = map.find("codec")) wire.codec = read_codec(*node, dialects);
  const bool is_binary = wire.codec != nullptr && wire.codec->binary;
  if (is_binary && std::ranges::any_of(carriers, is_bytes)) wire.framing = FramingKind::length_prefix;
  if (const auto node = map.find("framing")) {
    if (!all_bytes) node->fail("applies only to a command, tcp, unix or stdio; remove it");
    wire.framing = read_framing(*node, is_binary);
  }
  for (const std::string_view key : dialect_keys()) {
    const std::optional<YamlNode> node = map.find(key);
    if (!node) continue;
    const auto option_of = [key](const dialect::Dialect* each) { return each->find_option(key); };
    require_dialect_where(*node, dialects, option_of);
    for (const dialect::Dialect* each : dialects) {
      if (const dialect::Option* option = option_of(each))
        read_option(*node, *option, all_bytes || has_websocket, wire.options);
    }
  }
}

}  // namespace rpcgate::config

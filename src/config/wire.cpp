#include "config/wire.hpp"

#include <algorithm>

#include "config/values.hpp"

namespace rpcgate::config {
namespace {

using Dialects = std::vector<const dialect::Dialect*>;
using transport::FramingKind;
using transport::Scheme;

void require_flag(const YamlNode& node, const Dialects& dialects, bool dialect::Dialect::*flag) {
  if (std::ranges::none_of(dialects, [&](const auto* each) { return each->*flag; })) {
    node.fail("applies only to ", dialects_with(flag), "; remove it");
  }
}

const codec::Codec* read_codec(const YamlNode& node, const Dialects& dialects) {
  const codec::Codec* found = codec::find_codec(node.text());
  if (found == nullptr) {
    std::vector<std::string_view> names;
    for (const codec::Codec* each : codec::all_codecs()) names.push_back(each->name);
    node.fail_unknown("codec", names);
  }
  if (found->name == "superjson") require_flag(node, dialects, &dialect::Dialect::takes_superjson);
  return found;
}

void read_features(const YamlNode& list, dialect::Options& options) {
  options.streams = options.refs = false;
  for (const YamlNode& item : list.items()) {
    *read_choice<bool*>(item, {{"streams", &options.streams}, {"refs", &options.refs}}) = true;
  }
}

FramingKind read_framing(const YamlNode& node, bool is_binary) {
  const auto framing = read_choice<FramingKind>(node, {{"lines", FramingKind::lines},
                                                       {"content-length", FramingKind::content_length},
                                                       {"length-prefix", FramingKind::length_prefix}});
  if (is_binary && framing == FramingKind::lines) {
    node.fail("lines cannot mark the frames of a binary codec; remove it to put a length before each");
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

void read_wire(const YamlNode& map, const Dialects& dialects, const std::vector<Carrier>& carriers,
               Wire& wire) {
  const auto is_bytes = [](Carrier each) { return each == Carrier::bytes; };
  const bool all_bytes = std::ranges::all_of(carriers, is_bytes);
  if (std::ranges::count(carriers, Carrier::datagrams) != 0 && !dialects.front()->fits_datagrams) {
    map.find("dialect")->fail("this dialect needs a connection; UDP carries only ",
                              dialects_with(&dialect::Dialect::fits_datagrams));
  }
  if (const auto node = map.find("codec")) wire.codec = read_codec(*node, dialects);
  const bool is_binary = wire.codec != nullptr && wire.codec->binary;
  if (is_binary && std::ranges::any_of(carriers, is_bytes)) wire.framing = FramingKind::length_prefix;
  if (const auto node = map.find("framing")) {
    if (!all_bytes) node->fail("applies only to a command, tcp, unix or stdio; remove it");
    wire.framing = read_framing(*node, is_binary);
  }
  if (const auto node = map.find("features")) {
    require_flag(*node, dialects, &dialect::Dialect::has_features);
    read_features(*node, wire.options);
  }
  if (const auto node = map.find("streams")) {
    require_flag(*node, dialects, &dialect::Dialect::has_stream_modes);
    wire.options.runtime_streams = read_choice<bool>(*node, {{"profile", false}, {"runtime", true}});
    if (wire.options.runtime_streams && !all_bytes) {
      node->fail("runtime streams end with a half-close, so they need a command, tcp, unix or stdio");
    }
  }
}

std::string dialects_with(bool dialect::Dialect::*flag) {
  std::string names;
  for (const dialect::Dialect& each : dialect::all_dialects()) {
    if (each.*flag) names += concat(names.empty() ? "" : ", ", each.name);
  }
  return names;
}

}  // namespace rpcgate::config

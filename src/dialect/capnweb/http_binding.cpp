#include "dialect/capnweb/http_binding.hpp"

#include <algorithm>

#include "json/lines.hpp"
#include "json/walk.hpp"

namespace rpcgate::dialect::capnweb {
namespace {

void read_batch_lines(std::string_view rest, IncomingBody& body) {
  while (!rest.empty()) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(line.size() + 1, rest.size()));
    if (!json::trim(line).empty() && !body.deliver(body.decode(std::string(line)))) return;
  }
}

void read_batch_array(std::string bytes, IncomingBody& body) {
  const codec::Decoded whole = body.decode(std::move(bytes));
  if (whole.fault || !whole.message.is(Kind::array)) {
    body.deliver(whole);
    return;
  }
  for (const Value& message : whole.message.items()) {
    if (!body.deliver({.message = message})) return;
  }
}

}  // namespace

std::string_view BatchBinding::media_type(const codec::Codec& codec) const {
  return codec.binary ? codec.media_type : "text/plain; charset=utf-8";
}

void BatchBinding::append(OutgoingBody& body, const codec::Codec& codec, const Value& message) const {
  if (codec.binary) {
    // The message is also encoded now, so that a refusal falls on the message that caused it.
    std::string trial;
    codec.encode(message, trial);
    body.deferred.push_back(message);
    body.size += trial.size();
    return;
  }
  const std::size_t after_newline = body.bytes.empty() ? 0 : body.bytes.size() + 1;
  HttpBinding::append(body, codec, message);
  json::make_one_line(body.bytes, after_newline);
  body.size = body.bytes.size();
}

void BatchBinding::finish(OutgoingBody& body, const codec::Codec& codec) const {
  if (!body.deferred.empty()) codec.encode(Value::array(std::exchange(body.deferred, {})), body.bytes);
}

void BatchBinding::read(std::string bytes, const codec::Codec& codec, IncomingBody& body) const {
  codec.binary && !bytes.empty() ? read_batch_array(std::move(bytes), body) : read_batch_lines(bytes, body);
}

}  // namespace rpcgate::dialect::capnweb

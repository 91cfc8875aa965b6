#pragma once

#include "dialect/http_binding.hpp"

namespace rpcgate::dialect::capnweb {

/// Cap'n Web's HTTP batch. A body holds any number of messages: one a line or, in a binary codec, an array.
class BatchBinding final : public HttpBinding {
 public:
  using HttpBinding::HttpBinding;

  std::string_view media_type(const codec::Codec& codec) const override;
  void append(OutgoingBody& body, const codec::Codec& codec, const Value& message) const override;
  void finish(OutgoingBody& body, const codec::Codec& codec) const override;
  void read(std::string bytes, const codec::Codec& codec, IncomingBody& body) const override;
  bool pipelines_calls() const override { return true; }
};

}  // namespace rpcgate::dialect::capnweb

#pragma once

#include "core/value.hpp"

/// URL, Headers, Request and Response, from the parts of their expressions and back. The checks are those of
/// JavaScript's constructors: a value that one of them refused would end a shared upstream's whole session.
/// Each reader throws a Refusal.
namespace rpcgate::dialect::capnweb {

Value read_url(const Value& text);
Value read_headers(const Value& pairs);
/// `body` has been evaluated.
Value read_request(const Value& url, const Value& init, const Value& body);
Value read_response(const Value& body, const Value& init);

/// The `init` of a Request or Response, without its body.
Value write_init(const Rich& message);

}  // namespace rpcgate::dialect::capnweb

#pragma once

#include "core/promise.hpp"

namespace rpcgate::dialect {

/// Times the calls on one WritableStream. Its writer sends many ahead and its owner takes them one by one, so
/// only the oldest can be late.
class WriteQueue final : public RefCounted {
 public:
  /// Runs `start_timeout` when the calls before this one have ended. If one times out, so do those behind it.
  void add(const Rc<Promise>& result, Task start_timeout);
  /// Until that call ends, each write that succeeds starts its timeout afresh.
  void report_progress_to(const Rc<Promise>& call);

 private:
  Rc<Promise> last_;
  Rc<Promise> writing_call_;
};

}  // namespace rpcgate::dialect

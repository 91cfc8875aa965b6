#include "transport/dial.hpp"

#include "transport/connect.hpp"
#include "transport/websocket.hpp"

namespace rpcgate::transport {
namespace {

class Dial final : public Operation {
 public:
  Dial(EventLoop& loop, const Url& url, const ChannelOptions& options, DialHandler handler) {
    step_ = connect_tcp(loop.reactor(), url, options.limits,
                        [this, &loop, url, options, handler = std::move(handler)](
                            Rc<DescriptorStream> stream, std::string_view error) mutable {
                          if (!stream) return handler(nullptr, error);
                          step_ = open_websocket(loop, std::move(stream), url, options, std::move(handler));
                        });
  }

 private:
  OperationHandle step_;
};

}  // namespace

OperationHandle dial(EventLoop& loop, const Url& url, const ChannelOptions& options, DialHandler handler) {
  return std::make_unique<Dial>(loop, url, options, std::move(handler));
}

}  // namespace rpcgate::transport

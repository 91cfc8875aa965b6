#include "gateway/site/content.hpp"

#include <algorithm>

namespace rpcgate::gateway {
namespace {

/// The exchange keeps this alive until all is sent or the reader has left.
class ContentTransfer final : public RefCounted {
 public:
  ContentTransfer(transport::HttpExchange& exchange, Content content, std::size_t offset, std::size_t length)
      : exchange_(exchange), content_(std::move(content)), offset_(offset), left_(length) {}

  void send_more() {
    const Rc<ContentTransfer> alive(this);
    const Rc<transport::HttpExchange> exchange(&exchange_);
    while (left_ > 0 && exchange->stream_backlog() <= transport::Channel::kCongestedBacklog) {
      const std::string chunk = content_.read(offset_, std::min(left_, Content::kChunk));
      offset_ += chunk.size();
      left_ = chunk.empty() ? 0 : left_ - chunk.size();
      exchange->write_stream(chunk);
    }
    if (left_ == 0) exchange->end_stream();
  }

 private:
  transport::HttpExchange& exchange_;
  Content content_;
  std::size_t offset_;
  std::size_t left_;
};

}  // namespace

void send_content(transport::HttpExchange& exchange, transport::HttpResponse response, Content content,
                  std::size_t offset, std::size_t length) {
  if (length <= Content::kChunk) {
    response.body = content.read(offset, length);
    return exchange.respond(std::move(response));
  }
  const bool has_body = exchange.head().method() != "HEAD";
  const auto transfer = make_rc<ContentTransfer>(exchange, std::move(content), offset, has_body ? length : 0);
  exchange.begin_stream(
      std::move(response), [transfer] { transfer->send_more(); }, length);
  transfer->send_more();
}

}  // namespace rpcgate::gateway

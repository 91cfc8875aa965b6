#pragma once

#include <boost/asio/async_result.hpp>
#include <boost/asio/buffer.hpp>
#include <boost/asio/execution.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/beast/core/error.hpp>
#include <boost/beast/core/role.hpp>
#include <string_view>
#include <vector>

#include "core/function.hpp"
#include "transport/byte_stream.hpp"

namespace rpcgate::transport {

/// Presents a ByteStream to Beast as an Asio stream that its owner drives by hand.
///
/// Writes only queue, so they never wait. Reads and completions happen in step(), not in the io_context: all
/// messages of one read are handled in one turn, with no system call between them.
class BeastWire {
 public:
  using ErrorCode = boost::beast::error_code;

  class Executor {
   public:
    explicit Executor(BeastWire& wire) noexcept : wire_(&wire) {}

    template <class Body>
    void execute(Body body) const {
      wire_->ready_.emplace_back(std::move(body));
    }
    boost::asio::execution_context& query(boost::asio::execution::context_t) const noexcept {
      return wire_->context_;
    }
    static constexpr auto query(boost::asio::execution::blocking_t) noexcept {
      return boost::asio::execution::blocking_t::never_t();
    }
    bool operator==(const Executor&) const noexcept = default;

   private:
    BeastWire* wire_;
  };
  using executor_type = Executor;

  BeastWire(boost::asio::io_context& context, ByteStream& stream) : context_(context), stream_(stream) {}

  /// Drops all that Beast writes from now on, because no frame may follow a close frame.
  void mute() { muted_ = true; }
  bool muted() const { return muted_; }
  BeastWire(const BeastWire&) = delete;
  BeastWire& operator=(const BeastWire&) = delete;

  /// Runs one completion, or feeds a waiting read from the front of `input`. False if it can do neither.
  bool step(std::string_view& input) {
    if (!ready_.empty()) {
      const Task task = std::move(ready_.front());
      ready_.erase(ready_.begin());
      task();
    } else if (reader_ && !input.empty()) {
      std::exchange(reader_, {})(input);
    } else {
      return false;
    }
    return true;
  }

  Executor get_executor() noexcept { return Executor(*this); }

  template <class Buffers, class Handler>
  void async_read_some(const Buffers& buffers, Handler&& handler) {
    reader_ = [buffers, handler = std::forward<Handler>(handler)](std::string_view& input) mutable {
      const std::size_t count =
          boost::asio::buffer_copy(buffers, boost::asio::buffer(input.data(), input.size()));
      input.remove_prefix(count);
      std::move(handler)(ErrorCode(), count);
    };
  }

  template <class Buffers, class Handler>
  void async_write_some(const Buffers& buffers, Handler&& handler) {
    ready_.emplace_back([count = write_some(buffers), handler = std::forward<Handler>(handler)]() mutable {
      std::move(handler)(ErrorCode(), count);
    });
  }

  template <class Buffers>
  std::size_t write_some(const Buffers& buffers) {
    std::size_t count = 0;
    const auto end = boost::asio::buffer_sequence_end(buffers);
    for (auto next = boost::asio::buffer_sequence_begin(buffers); next != end; ++next) {
      const boost::asio::const_buffer piece = *next;
      if (!muted_) stream_.write({static_cast<const char*>(piece.data()), piece.size()});
      count += piece.size();
    }
    return count;
  }

  template <class Buffers>
  std::size_t write_some(const Buffers& buffers, ErrorCode& error) {
    error = {};
    return write_some(buffers);
  }

  // Beast's blocking writes ask that these exist. Nothing calls them.
  template <class Buffers>
  std::size_t read_some(const Buffers& buffers);
  template <class Buffers>
  std::size_t read_some(const Buffers& buffers, ErrorCode& error);

  // Closing is left to the owner, who learns of it when the read fails.
  friend void beast_close_socket(BeastWire&) {}
  template <class Handler>
  friend void async_teardown(boost::beast::role_type, BeastWire& wire, Handler&& handler) {
    wire.ready_.emplace_back(
        [handler = std::forward<Handler>(handler)]() mutable { std::move(handler)(ErrorCode()); });
  }

 private:
  boost::asio::io_context& context_;
  ByteStream& stream_;
  bool muted_ = false;
  std::vector<Task> ready_;
  Function<void(std::string_view& input)> reader_;
};

}  // namespace rpcgate::transport

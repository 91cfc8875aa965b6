#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "transport/http/content_coding.hpp"
#include "transport/http/event_parser.hpp"
#include "transport/http/parser.hpp"

namespace rpcgate::transport {

/// Reads a server's final reply to one request. It skips interim replies, and undoes compression.
class ReplyReader {
 public:
  using Progress = HttpParser::Progress;
  enum class Expect {
    body,
    events,  ///< A successful text/event-stream is given as events, and any other reply as a body.
    upgrade  ///< Status 101 is final.
  };

  /// `limit` bounds the body, or each event.
  ReplyReader(Expect expect, std::size_t limit)
      : parser_(HttpParser::Kind::response, limit), expect_(expect), limit_(limit) {}

  /// Takes what it can from the front of `input`. Only a body is ever `too_large`.
  Progress read(std::string_view& input);
  /// The connection has ended. Gives `partial` if that cuts the reply short.
  Progress finish();

  /// To be called after each read, until it gives nothing.
  std::optional<ServerEvent> next_event();
  /// Null unless the reply is given as events.
  const EventParser* events() const { return events_.get(); }

  bool has_head() const { return has_head_; }
  /// Why the reply is malformed.
  const std::string& error() const { return error_; }

  HttpHead head;
  std::string body;

 private:
  Progress read_head(std::string_view& input);
  void prepare_body();
  /// Stops reading events if the body turns out to be a plain message under their label.
  void check_label();
  Progress read_compressed(std::string_view& input);
  Progress end_body();
  Progress malformed(std::string cause);

  HttpParser parser_;
  Expect expect_;
  std::size_t limit_;
  std::unique_ptr<Inflater> inflater_;
  std::unique_ptr<EventParser> events_;
  std::size_t events_read_ = 0;  ///< How much of `body` has been split into events.
  std::string error_;
  bool has_head_ = false;
  bool has_seen_text_ = false;
  bool has_compressed_bytes_ = false;
};

}  // namespace rpcgate::transport

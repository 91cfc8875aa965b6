#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace rpcgate::transport {

struct ServerEvent {
  std::string type;  ///< Empty for the default type.
  std::string data;
  std::string id;  ///< Empty unless this event has one.

  bool operator==(const ServerEvent&) const = default;
};

/// Reads server-sent events, however their text is cut. An event that lacks its blank line is never given.
class EventParser {
 public:
  /// `limit` bounds an event's data together with the line under way.
  explicit EventParser(std::size_t limit) : limit_(limit) {}

  /// Takes text from the front of `input`, up to the end of the next event.
  std::optional<ServerEvent> read(std::string_view& input);
  /// An event was past the limit, and nothing more is read.
  bool overflowed() const { return overflowed_; }
  /// The size of the unfinished event. Comments do not count.
  std::size_t pending() const { return event_.data.size() + (line_.starts_with(':') ? 0 : line_.size()); }

 private:
  std::optional<ServerEvent> end_line();
  void add_field(std::string_view line);

  std::size_t limit_;
  std::string line_;
  ServerEvent event_;
  bool is_first_line_ = true;
  bool follows_return_ = false;
  bool overflowed_ = false;
};

}  // namespace rpcgate::transport

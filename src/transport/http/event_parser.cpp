#include "transport/http/event_parser.hpp"

#include <algorithm>
#include <utility>

namespace rpcgate::transport {

std::optional<ServerEvent> EventParser::read(std::string_view& input) {
  while (!input.empty() && !overflowed_) {
    if (std::exchange(follows_return_, false) && input.front() == '\n') input.remove_prefix(1);
    const auto end = std::ranges::find_if(input, [](char byte) { return byte == '\r' || byte == '\n'; });
    const std::string_view part(input.begin(), end);
    overflowed_ = event_.data.size() + line_.size() + part.size() > limit_;
    if (overflowed_) break;
    line_ += part;
    input.remove_prefix(part.size());
    if (input.empty()) break;
    follows_return_ = input.front() == '\r';
    input.remove_prefix(1);
    if (std::optional<ServerEvent> event = end_line()) return event;
  }
  input = {};
  return std::nullopt;
}

std::optional<ServerEvent> EventParser::end_line() {
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  std::string line = std::exchange(line_, {});
  if (std::exchange(is_first_line_, false) && line.starts_with(kByteOrderMark))
    line.erase(0, kByteOrderMark.size());
  if (!line.empty()) {
    add_field(line);
    return std::nullopt;
  }
  ServerEvent event = std::exchange(event_, {});
  if (event.data.empty()) return std::nullopt;
  event.data.pop_back();
  return event;
}

void EventParser::add_field(std::string_view line) {
  const std::string_view name = line.substr(0, line.find(':'));
  std::string_view value = line.substr(std::min(name.size() + 1, line.size()));
  if (value.starts_with(' ')) value.remove_prefix(1);
  if (name == "data") event_.data.append(value).push_back('\n');
  if (name == "event") event_.type = value;
  if (name == "id") event_.id = value;
}

}  // namespace rpcgate::transport

#include "gateway/link/output_sifter.hpp"

#include "json/extent.hpp"
#include "json/walk.hpp"

namespace rpcgate::gateway {
namespace {

bool ends_with_one_of(std::string_view line, std::string_view letters) {
  line = json::trim(line);
  return !line.empty() && letters.find(line.back()) != std::string_view::npos;
}

}  // namespace

bool OutputSifter::may_hold_message(std::string_view frame) {
  return frame.find('"', frame.find_first_of("{[")) != std::string_view::npos ||
         ends_with_one_of(frame, "{[");
}

bool OutputSifter::is_continued_by(std::string_view line) const {
  if (!in_message()) return false;
  // Pretty-printers indent what is nested.
  if (!line.starts_with("{\"") && !line.starts_with("[\"") && !line.starts_with("[{")) return true;
  json::Extent extent;
  return extent.take(line) < json::trim(line).size() || extent.state() != json::Extent::State::whole;
}

void OutputSifter::sift(std::string_view frame) {
  // A first line that ends otherwise has been cut short, and its call should not wait for more.
  const bool may_go_on = joins_lines_ && (in_message() || ends_with_one_of(frame, "{[,"));
  feed(frame);
  may_go_on ? feed("\n") : flush();
}

void OutputSifter::flush() { pass(framing_.finish()); }

void OutputSifter::feed(std::string_view text) {
  while (!text.empty()) pass(framing_.read(text));
}

void OutputSifter::pass(std::optional<transport::Frame> piece) {
  held_.set(framing_.buffered().size());
  if (piece) receiver_(std::move(*piece), framing_.label_size());
}

}  // namespace rpcgate::gateway

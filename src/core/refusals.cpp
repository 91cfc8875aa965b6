#include "core/refusals.hpp"

namespace rpcgate {

std::string send_buffer_limit(const Limits& limits) {
  return concat("limits.send_buffer (", format_size(limits.send_buffer), ")");
}

std::string memory_limit(const Limits& limits) {
  return concat("limits.memory (", format_size(limits.memory), ")");
}

Fault largest_holder(const Limits& limits) {
  return make_fault(Code::overloaded, memory_limit(limits),
                    " is reached, and this caller holds the most; try again later");
}

Fault upstream_backed_up(std::string_view upstream, const Limits& limits) {
  return make_fault(Code::overloaded, upstream, " has left more than ", send_buffer_limit(limits),
                    " unread; try again later");
}

Fault inherited_member(std::string_view method, std::string_view member) {
  return make_fault(Code::method_not_found, "no route for '", excerpt(method),
                    "': JavaScript values inherit '", member,
                    "'; if the worker has such a method, give it an exact route");
}

Fault batch_answers_too_large(const Limits& limits) {
  return make_fault(Code::too_large, "the batch's answers exceed ", send_buffer_limit(limits), "; split it");
}

Fault batch_too_long(std::string_view entries, const Limits& limits) {
  return make_fault(Code::too_large, "the batch has more than ", limits.batch, " ", entries,
                    " (limits.batch); split it");
}

}  // namespace rpcgate

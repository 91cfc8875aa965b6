#include "dialect/refusals.hpp"

namespace rpcgate::dialect {
namespace {

Fault needs_lasting_link(const PeerSetup& setup, std::string_view what) {
  return make_fault(Code::untranslatable, what, " cannot be carried by ", setup.dialect.name,
                    " over plain HTTP; it needs a lasting connection");
}

}  // namespace

void require_lasting_link(const PeerSetup& setup, std::string_view what) {
  if (setup.one_shot) throw Refusal(needs_lasting_link(setup, what));
}

Value unreachable_reference(const PeerSetup& setup) {
  return Value(broken_target(needs_lasting_link(setup, "a function or reference")));
}

void refuse_live(const PeerSetup& setup, const Value& live, std::string_view advice) {
  if (const Rc<Target> target = live.target(); target && target->broken()) throw Refusal(target->broken());
  require_lasting_link(setup, describe(live));
  refuse(Code::untranslatable, describe(live), " cannot be carried by ", setup.dialect.name,
         advice.empty() ? "" : " here; ", advice);
}

void refuse_op(std::string_view dialect, const Call& call) {
  refuse(Code::untranslatable, dialect, " has no way to ",
         call.op == Op::construct ? "construct" : name_of(call.op), " '", excerpt(join_path(call.path)),
         "' (op ", name_of(call.op), "); call a method instead");
}

FaultRef unreadable_reply(const FaultRef& cause) {
  if (cause->code == Code::too_large)
    return make_fault(Code::too_large, "the reply was refused: ", cause->message);
  return make_fault(Code::bad_upstream_reply, "the reply could not be read: ", cause->message);
}

Fault missing_callback() {
  return make_fault(Code::upstream_unavailable, "its owner has gone, or it was released");
}

Fault missing_method(const Path& path) {
  return make_fault(Code::method_not_found, "the upstream has no method '", excerpt(join_path(path)), "'");
}

}  // namespace rpcgate::dialect

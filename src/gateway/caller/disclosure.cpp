#include "gateway/caller/disclosure.hpp"

#include "codec/json.hpp"
#include "core/rewrite.hpp"

namespace rpcgate::gateway {
namespace {

constexpr std::string_view kMaskedMessage = "internal error";
constexpr std::int64_t kJsonRpcServerError = -32000;

/// Whether the fault's code says only that something broke, and so was not chosen for callers to act on.
bool has_incidental_code(const Fault& fault, const Value& code) {
  // Node gives a failed system call a code, such as ENOENT, and puts the file's path in the message.
  if (fault.fields["syscall"].defined() || fault.fields["errno"].defined()) return true;
  // Node's own errors have these codes, and its libraries follow the pattern.
  if (code.is(Kind::string)) return code.text().starts_with("ERR_") || code.equals("MODULE_NOT_FOUND");
  // JSON-RPC has no error without a code, so its libraries report an uncaught exception with one of these.
  const std::optional<std::int64_t> number = code.as_integer();
  return number == 0 || number == static_cast<int>(Code::internal_error) ||
         (number == kJsonRpcServerError && !fault.stack.empty());
}

bool is_exception(const Fault& fault) {
  if (fault.code != Code::foreign || fault.fields["validations"].is(Kind::object)) return false;
  // This is how the gateway itself tells a producer that its stream was cancelled.
  if (fault.name == "AbortError" && fault.instance.empty()) return false;
  const Value code = fault.thrown ? (*fault.thrown)["code"] : fault.fields["code"];
  return code.nullish() || has_incidental_code(fault, code);
}

/// What is said in place of one of the gateway's own faults. Empty if the fault cannot quote a worker.
std::string_view plain_message_for(const Fault& fault) {
  if (fault.code == Code::bad_upstream_reply) return "the upstream's reply could not be read";
  if (fault.code == Code::upstream_unavailable) return "the upstream is unavailable";
  if (fault.instance.empty()) return {};
  if (fault.code == Code::untranslatable) return "the upstream could not send its result";
  return fault.code == Code::overloaded ? "the upstream is overloaded" : "";
}

/// A fault that another gateway has masked keeps its id, so that one search finds it in both logs.
std::string error_id_for(Runtime& runtime, const Fault& fault) {
  constexpr std::size_t kLongestId = 40;
  std::string given = fault.message == kMaskedMessage ? fault.fields["data"]["id"].text() : "";
  const bool is_id = !given.empty() && given.size() <= kLongestId &&
                     given.find_first_not_of("0123456789abcdefghijklmnopqrstuvwxyz-") == std::string::npos;
  // The last part keeps one id from being the start of another, which a search would find too.
  return is_id ? given : concat(runtime.unique_id(), "-e");
}

void log_cause(Log& log, LogLevel level, const Caller& caller, const Fault& fault, std::string_view id) {
  const Value subject = caller.principal().claims["sub"];
  const std::string user = excerpt(subject.is(Kind::string) ? subject.text() : caller.principal().identity);
  const std::string name = excerpt(fault.name);
  const std::string message = excerpt(fault.message, 2 * kKiB);
  const std::string stack = excerpt(fault.stack, 4 * kKiB);
  const bool has_details = fault.code == Code::foreign && !fault.fields.members().empty();
  const std::string details = has_details ? excerpt(codec::to_json(fault.fields), kKiB) : "";
  std::vector<LogField> fields{{"id", id},         {"method", fault.method},
                               {"user", user},     {"instance", fault.instance},
                               {"fault", name},    {"remote", caller.info().address()},
                               {"error", message}, {"fields", details},
                               {"stack", stack}};
  std::erase_if(fields, [](const LogField& field) { return field.value.empty(); });
  log.write_with(level, "fault", "a call failed", fields);
}

Fault masked_fault(const Fault& fault, const Caller& caller, const std::string& id) {
  const std::string_view plain = plain_message_for(fault);
  Fault masked =
      plain.empty() ? make_fault(Code::internal_error, kMaskedMessage) : make_fault(fault.code, plain);
  // An error in this dialect is a message and nothing else.
  if (caller.dialect().name == "kkrpc-0") masked.message += concat(" (id ", id, ')');
  masked.fields = with_member(masked.fields, "id"_json, Value::string(id));
  masked.fields = with_member(masked.fields, "data"_json, Value::object({{"id"_json, Value::string(id)}}));
  masked.retry_after = fault.retry_after;
  return masked;
}

bool is_masked_already(const Fault& fault) {
  return fault.code != Code::foreign && fault.instance.empty() && fault.stack.empty() &&
         fault.fields["id"].defined();
}

FaultRef with_error_id(const FaultRef& fault, const std::string& id) {
  if (fault->thrown || fault->fields["id"].defined()) return fault;
  Fault marked = *fault;
  marked.fields = with_member(marked.fields.defined() ? marked.fields : Value::literal("{}"), "id"_json,
                              Value::string(id));
  return marked;
}

FaultRef without_trace(const FaultRef& fault) {
  if (fault->stack.empty()) return fault;
  Fault bare = *fault;
  bare.stack.clear();
  return bare;
}

}  // namespace

FaultRef disclose_fault(Environment& environment, const Caller& caller, Disclosure disclosure,
                        const FaultRef& fault) {
  if (&*fault == &*environment.caller_left || is_masked_already(*fault)) return fault;
  const bool is_thrown = is_exception(*fault);
  const bool masks = disclosure == Disclosure::masked;
  const bool hides = masks && (is_thrown || !plain_message_for(*fault).empty());
  const LogLevel level = hides ? LogLevel::error : is_thrown ? LogLevel::info : LogLevel::debug;
  std::string id;
  if (hides || (!fault->instance.empty() && environment.log.enabled(level))) {
    id = error_id_for(environment.runtime, *fault);
    log_cause(environment.log, level, caller, *fault, id);
    if (HttpSide* http = caller.http()) http->add_response_header(kErrorIdHeader, id);
  }
  if (hides) return masked_fault(*fault, caller, id);
  if (masks) return without_trace(fault);
  return disclosure == Disclosure::with_id && is_thrown && !id.empty() ? with_error_id(fault, id) : fault;
}

}  // namespace rpcgate::gateway

#include "core/param_place.hpp"
#include "core/rewrite.hpp"
#include "core/stream.hpp"
#include "gateway/link/param_forms.hpp"
#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {
namespace {

void check_callback(const Value& given, const Signature& signature) {
  const Value callback = ParamPlace(given, signature, signature.callback).get();
  if (callback.nullish() || callback.is(Kind::target)) return;
  refuse(Code::untranslatable, "the route's callback parameter is ", describe(callback),
         "; pass a function or, from JSON-RPC or xRPC on a lasting connection, the name of a notification");
}

/// An array in place of the route's stream stands for that stream's items.
Value with_stream(Runtime& runtime, const Value& given, const Signature& signature) {
  const ParamPlace place(given, signature, signature.stream_param);
  const Value items = place.get();
  if (items.is(Kind::array)) return place.with(Value(make_rc<Stream>(runtime, items.items())));
  if (!items.nullish() && !given.has(kStreams))
    refuse(Code::invalid_params, "the route's stream parameter is ", describe(items),
           "; pass a stream, a flow id or an array of items");
  return given;
}

}  // namespace

Step params(const Setup& setup) {
  return [&runtime = setup.environment.runtime, &signature = setup.route.method.signature,
          &upstream = setup.route.upstream](Request& request) {
    Call& call = request.call;
    if (!call.stream) call.stream = signature.stream;
    if (!takes_params(call.op)) return;
    if (signature.callback) check_callback(call.params, signature);
    if (signature.takes_stream()) call.params = with_stream(runtime, call.params, signature);
    call.params = convert_params(call.params, signature, *upstream.wire.dialect, upstream.param_style);
  };
}

}  // namespace rpcgate::gateway::steps

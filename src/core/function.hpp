#pragma once

#include <concepts>
#include <memory>
#include <type_traits>
#include <utility>

namespace rpcgate {

template <class Signature>
class Function;

/// A move-only std::function, which C++20 lacks.
template <class Result, class... Args>
class Function<Result(Args...)> {
 public:
  Function() = default;
  template <class Body>
  requires(!std::same_as<Body, Function> && std::is_invocable_r_v<Result, Body&, Args...>) Function(Body body)
      : callable_(new Holder<Body>(std::move(body))) {}
  /// Makes the body in its final place, for one that cannot move.
  template <class Body, class... Parts>
  explicit Function(std::in_place_type_t<Body> /*type*/, Parts&&... parts)
      : callable_(new Holder<Body>(std::forward<Parts>(parts)...)) {}

  explicit operator bool() const { return callable_ != nullptr; }
  Result operator()(Args... args) const { return callable_->call(std::forward<Args>(args)...); }

 private:
  struct Callable {
    virtual ~Callable() = default;
    virtual Result call(Args... args) = 0;
  };
  template <class Body>
  struct Holder final : Callable {
    template <class... Parts>
    explicit Holder(Parts&&... parts) : body(std::forward<Parts>(parts)...) {}
    Result call(Args... args) override { return body(std::forward<Args>(args)...); }
    Body body;
  };

  std::unique_ptr<Callable> callable_;
};

using Task = Function<void()>;

template <class Signature>
class FunctionRef;

/// Borrows a callable for the length of one call, without allocating.
template <class Result, class... Args>
class FunctionRef<Result(Args...)> {
 public:
  template <class Body>
  FunctionRef(const Body& body)
      : body_(&body), call_([](const void* held, Args... args) -> Result {
          return (*static_cast<const Body*>(held))(std::forward<Args>(args)...);
        }) {}

  Result operator()(Args... args) const { return call_(body_, std::forward<Args>(args)...); }

 private:
  const void* body_;
  Result (*call_)(const void*, Args...);
};

}  // namespace rpcgate

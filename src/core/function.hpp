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

  explicit operator bool() const { return callable_ != nullptr; }
  Result operator()(Args... args) const { return callable_->call(std::forward<Args>(args)...); }

 private:
  struct Callable {
    virtual ~Callable() = default;
    virtual Result call(Args... args) = 0;
  };
  template <class Body>
  struct Holder final : Callable {
    explicit Holder(Body&& held) : body(std::move(held)) {}
    Result call(Args... args) override { return body(std::forward<Args>(args)...); }
    Body body;
  };

  std::unique_ptr<Callable> callable_;
};

using Task = Function<void()>;

}  // namespace rpcgate

#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <utility>

namespace rpcgate {

/// Base of objects owned through Rc. The count is not atomic: an object stays on the loop that made it.
class RefCounted {
 public:
  RefCounted() = default;
  RefCounted(const RefCounted&) = delete;
  RefCounted& operator=(const RefCounted&) = delete;
  virtual ~RefCounted() = default;

 private:
  template <class T>
  friend class Rc;
  mutable std::uint32_t owners_ = 0;
};

/// A shared owner. `Rc(this)` is safe anywhere but in a constructor or destructor.
template <class T>
class Rc {
 public:
  Rc() = default;
  Rc(std::nullptr_t) {}
  explicit Rc(T* object) : object_(object) {
    if (object_) ++object_->owners_;
  }
  Rc(const Rc& other) : Rc(other.object_) {}
  Rc(Rc&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  template <class U>
  requires std::convertible_to<U*, T*> Rc(Rc<U> other) : object_(std::exchange(other.object_, nullptr)) {}

  // The old object dies after the new one is in place, since it may be the owner of this handle.
  Rc& operator=(Rc other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Rc() {
    if (object_ && --object_->owners_ == 0) destroy(object_);
  }

  T* get() const { return object_; }
  T* operator->() const { return object_; }
  T& operator*() const { return *object_; }
  explicit operator bool() const { return object_ != nullptr; }
  /// Whether this handle is the only owner of its object.
  bool unique() const { return object_ && object_->owners_ == 1; }
  friend bool operator==(const Rc& left, const Rc& right) { return left.object_ == right.object_; }

 private:
  template <class U>
  friend class Rc;

  // Out of line, the common path stays small and GCC sees no use after free in chains of owners.
  [[gnu::noinline]] static void destroy(const RefCounted* object) { delete object; }

  T* object_ = nullptr;
};

template <class T, class... Args>
Rc<T> make_rc(Args&&... args) {
  return Rc<T>(new T(std::forward<Args>(args)...));
}

}  // namespace rpcgate

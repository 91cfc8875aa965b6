#pragma once

#include <cstddef>

namespace rpcgate {

/// A list whose links live in its items, so that adding one allocates nothing. It owns no item. `Item`
/// derives from Hook, and leaves the list when it is destroyed.
template <class Item>
class IntrusiveList {
 public:
  class Hook {
   public:
    Hook() = default;
    Hook(const Hook&) = delete;
    Hook& operator=(const Hook&) = delete;
    ~Hook() { unlink(); }

    /// Does nothing if the item is in no list.
    void unlink() {
      if (!list_) return;
      (previous_ ? previous_->next_ : list_->first_) = next_;
      (next_ ? next_->previous_ : list_->last_) = previous_;
      --list_->size_;
      list_ = nullptr;
    }

   private:
    friend class IntrusiveList;

    IntrusiveList* list_ = nullptr;
    Hook* previous_ = nullptr;
    Hook* next_ = nullptr;
  };

  IntrusiveList() = default;
  IntrusiveList(const IntrusiveList&) = delete;
  IntrusiveList& operator=(const IntrusiveList&) = delete;
  ~IntrusiveList() {
    for (Hook* hook = first_; hook; hook = hook->next_) hook->list_ = nullptr;
  }

  bool empty() const { return size_ == 0; }
  std::size_t size() const { return size_; }
  /// Null if the list is empty.
  Item* front() const { return static_cast<Item*>(first_); }

  /// The item must be in no list.
  void push_back(Hook& item) {
    item.list_ = this;
    item.previous_ = last_;
    item.next_ = nullptr;
    (last_ ? last_->next_ : first_) = &item;
    last_ = &item;
    ++size_;
  }

  /// `visit` must not change the list.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (Hook* hook = first_; hook; hook = hook->next_) visit(static_cast<Item&>(*hook));
  }

 private:
  Hook* first_ = nullptr;
  Hook* last_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace rpcgate

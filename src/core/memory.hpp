#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "core/counter.hpp"
#include "core/function.hpp"
#include "core/intrusive_list.hpp"
#include "core/limits.hpp"
#include "core/rc.hpp"

/// The bookkeeping of `limits.memory`. Each buffer has a Charge on one connection's MemoryHolder, and the
/// holders of a loop add up in its MemoryLedger. The gateway's MemoryGovernor acts on the sum of the ledgers.
namespace rpcgate {

class MemoryWatcher;

/// What the connections of one loop hold. Other loops may read `held()`, and nothing else.
class MemoryLedger final : public RefCounted {
 public:
  const Counter& held() const { return held_; }

  void add(std::size_t bytes) {
    held_.add(static_cast<std::int64_t>(bytes));
    if (held_.value() <= next_report_) return;
    next_report_ = held_.value() + kReportStep;
    if (on_growth) on_growth();
  }
  void release(std::size_t bytes) {
    held_.add(-static_cast<std::int64_t>(bytes));
    next_report_ = std::min(next_report_, held_.value() + kReportStep);
  }

  /// Called for each 64 KiB of net growth, so small calls that come and go never cause it. It is called in
  /// the middle of other work, and must not touch a connection.
  Task on_growth;
  /// Whether the sum of all ledgers is near the limit.
  bool is_tight = false;
  /// Their tasks make a caller give up what it holds. Of several for one holder, the newest is used first.
  IntrusiveList<MemoryWatcher> evictors;
  /// Their tasks go on reading from a caller, after MemoryHolder::take_read() has said no.
  IntrusiveList<MemoryWatcher> readers;

 private:
  static constexpr std::int64_t kReportStep = 64 * kKiB;

  Counter held_;
  std::int64_t next_report_ = kReportStep;
};

/// What one connection makes the gateway hold. It lives until the last of that is freed.
class MemoryHolder final : public RefCounted {
 public:
  /// A holder of no more than this is neither slowed nor evicted.
  static constexpr std::size_t kSmall = 32 * kKiB;

  explicit MemoryHolder(Rc<MemoryLedger> ledger) : ledger_(std::move(ledger)) {}

  MemoryLedger& ledger() const { return *ledger_; }
  std::size_t bytes() const { return bytes_; }
  /// Only callers are slowed and evicted, since an upstream's connection may serve all of them.
  bool is_caller() const { return is_caller_; }

  /// Whether the connection may be read from now.
  bool take_read() {
    if (!ledger_->is_tight || !is_caller_ || bytes_ <= kSmall) return true;
    if (granted_reads_ == 0) return false;
    --granted_reads_;
    return true;
  }
  void grant_reads(unsigned count) { granted_reads_ = count; }

 private:
  friend class Charge;
  friend class MemoryWatcher;

  Rc<MemoryLedger> ledger_;
  std::size_t bytes_ = 0;
  unsigned granted_reads_ = 0;
  bool is_caller_ = false;
};

/// Counts bytes against a holder for as long as it lives. Without a holder it counts nothing.
class Charge {
 public:
  Charge() = default;
  explicit Charge(Rc<MemoryHolder> holder, std::size_t bytes = 0) : holder_(std::move(holder)) { set(bytes); }
  Charge(Charge&& other) noexcept
      : holder_(std::move(other.holder_)), bytes_(std::exchange(other.bytes_, 0)) {}
  Charge& operator=(Charge other) noexcept {
    std::swap(holder_, other.holder_);
    std::swap(bytes_, other.bytes_);
    return *this;
  }
  ~Charge() {
    if (bytes_ == 0) return;
    holder_->bytes_ -= bytes_;
    holder_->ledger_->release(bytes_);
  }

  const Rc<MemoryHolder>& holder() const { return holder_; }

  void set(std::size_t bytes) {
    if (bytes == bytes_ || !holder_) return;
    const std::size_t before = std::exchange(bytes_, bytes);
    holder_->bytes_ = holder_->bytes_ - before + bytes;
    bytes > before ? holder_->ledger_->add(bytes - before) : holder_->ledger_->release(before - bytes);
  }

 private:
  Rc<MemoryHolder> holder_;
  std::size_t bytes_ = 0;
};

/// A task that waits on behalf of a holder, in one of its ledger's lists. It leaves the list before it runs,
/// and may destroy its watcher as its last act. Without a holder it never runs.
class MemoryWatcher : public IntrusiveList<MemoryWatcher>::Hook {
 public:
  MemoryWatcher(Rc<MemoryHolder> holder, Task task) : holder_(std::move(holder)), task_(std::move(task)) {}

  const Rc<MemoryHolder>& holder() const { return holder_; }

  /// This also marks the holder as a caller.
  void await_eviction() {
    if (!holder_) return;
    unlink();
    holder_->is_caller_ = true;
    holder_->ledger_->evictors.push_back(*this);
  }
  void await_read() {
    if (!holder_) return;
    unlink();
    holder_->ledger_->readers.push_back(*this);
  }
  void run() {
    unlink();
    task_();
  }

 private:
  Rc<MemoryHolder> holder_;
  Task task_;
};

}  // namespace rpcgate

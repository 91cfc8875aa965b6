#pragma once

#include <cstddef>
#include <memory>
#include <utility>

#include "core/fault.hpp"
#include "core/function.hpp"
#include "core/memory.hpp"
#include "core/queue.hpp"
#include "core/runtime.hpp"

namespace rpcgate {

class Promise;
class Sink;
class Source;

/// A reader's `return(value)` or `throw(value)`, as a JavaScript generator takes it.
struct Interruption {
  bool throws = false;
  Value value;
};

/// Items on their way from a Source to a Sink. It ends once: by completion, by a fault after the items so
/// far, or by cancellation. It is cold until its sink starts. Dropping the last handle cancels it, and the
/// source hears of that at the end of the turn.
class Stream final : public RefCounted {
 public:
  /// The bytes that may wait for a stalled reader, apart from items that were already on their way.
  static constexpr std::size_t kBudget = 512 * kKiB;

  Stream(Runtime& runtime, Rc<Source> source);
  /// A stream that is already complete.
  Stream(Runtime& runtime, const std::vector<Value>& items);
  ~Stream() override;

  /// A stream has one reader in its life.
  bool claimed() const { return claimed_; }
  /// Refuses a stream that has had a reader.
  void require_unclaimed() const;
  /// `watcher` is called when the reader takes or asks for items, when the input ends, and when the stream
  /// becomes starved: its reader would take an item, and the producer has given none.
  void watch(Function<void(bool starved)> watcher) { watcher_ = std::move(watcher); }
  /// Counts the items that come to wait in it against `holder`.
  void charge_items_to(Rc<MemoryHolder> holder) { holder_ = std::move(holder); }

 private:
  friend class Sink;
  friend class Source;

  void enqueue(Value item);
  void set_bytes(std::size_t bytes);
  void deliver();
  void end_input(FaultRef fault);
  void cancel(const FaultRef& reason);
  /// Cancels the stream from a destructor, where the source must not be called.
  void drop();
  void close();
  void cut_off_if_stalled(FaultRef fault);

  Runtime& runtime_;
  Tally open_;
  Rc<Source> source_;  ///< Null once the stream is over.
  Sink* sink_ = nullptr;
  Queue<Value> items_;
  Rc<MemoryHolder> holder_;
  std::size_t bytes_ = 0;
  FaultRef fault_;
  Value return_value_;
  Function<void(bool)> watcher_;
  std::unique_ptr<Timer> patience_;
  bool input_ended_ = false;
  bool claimed_ = false;
  bool started_ = false;
  bool delivering_ = false;
};

/// The producing end of a stream. Once that has ended, push() and finish() do nothing.
class Source : public RefCounted {
 public:
  bool open() const { return stream_ && !stream_->input_ended_; }
  /// Past `send_buffer` the stream is aborted: the producer is ignoring backpressure. So is one that has to
  /// wait while the streams that it is counted with are past their allowance.
  void push(const Value& item);
  /// Ends the stream, after the items so far.
  void finish(FaultRef fault = {});
  /// Ends the stream with a fault of the gateway's making, and tells the producer to stop.
  void abort(const FaultRef& fault);
  /// The producer is gone, so what is buffered counts against nobody. The reader gets it for as long as it
  /// keeps reading; one that stalls is cut off with the fault. The caller must hold this source.
  void abandon(const FaultRef& fault);

  std::size_t buffered_items() const { return stream_ ? stream_->items_.size() : 0; }
  std::size_t buffered_bytes() const { return stream_ ? stream_->bytes_ : 0; }
  /// Whether the final reader has taken every item so far, as far as the sink can tell.
  bool reader_caught_up() const;
  /// The bytes that may wait for this stream's reader.
  std::size_t budget() const;

 protected:
  /// Adds what this stream buffers to `total`, which must outlive it.
  void count_toward(std::size_t& total) { total_bytes_ = &total; }
  /// Keeps what a generator returned after its last item, for Sink::take_return_value().
  void set_return_value(const Value& value);

 private:
  friend class Deferred;
  friend class Sink;
  friend class Stream;

  /// The reader has started, or has taken items.
  virtual void on_demand() = 0;
  /// The reader wants no more; `reason` may be null.
  virtual void on_cancel(const FaultRef& reason) = 0;
  /// on_cancel() follows. A source that can pass it on gives a promise of its producer's `[done, value]`.
  virtual Rc<Promise> on_interrupt(const Interruption& interruption);
  /// The stream is over and holds no more items. A destructor may call this, so it must not send anything.
  virtual void on_detached() {}

  Stream* stream_ = nullptr;
  std::size_t* total_bytes_ = nullptr;
};

/// The consuming end of a stream. Destroying it cancels the stream.
class Sink : public RefCounted {
 public:
  /// Refuses a stream that has had a reader.
  explicit Sink(Rc<Stream> stream);
  ~Sink() override { stream_->drop(); }

  /// Starts the stream if it is cold, and takes items for as long as ready() holds.
  void pump();
  /// Takes items as pump() does, but leaves a cold stream cold.
  void resume();
  /// on_end() is not called after this.
  void cancel(const FaultRef& reason = {});
  /// Tells the producer why it is about to be cancelled, and gives a promise of its `[done, value]`. That is
  /// null if the producer has ended or is no generator. May throw a Refusal.
  Rc<Promise> interrupt(const Interruption& interruption);

 protected:
  /// What the producer returned after its last item; undefined for nothing.
  Value take_return_value() { return std::exchange(stream_->return_value_, {}); }
  /// The reader has acknowledged an item. That is progress even after the last item has been sent.
  void note_progress();
  /// This is called in place of on_end() for a reader that has stalled, and must not be waited for.
  virtual void on_cut_off(FaultRef fault) { on_end(std::move(fault)); }

 private:
  friend class Source;
  friend class Stream;

  virtual bool ready() const = 0;
  /// False while its reader has yet to acknowledge an item. The sink calls resume() when that changes.
  virtual bool caught_up() const { return true; }
  /// A reader with many streams allows each less than Stream::kBudget.
  virtual std::size_t budget() const { return Stream::kBudget; }
  /// May throw a Refusal, which cancels the stream and ends it with that fault.
  virtual void on_item(Value item) = 0;
  /// This follows the last item, whether or not the sink is ready. The fault is null on completion.
  virtual void on_end(FaultRef fault) = 0;

  Rc<Stream> stream_;
  /// The stream's watcher, once the stream has completed.
  Function<void(bool)> last_watcher_;
};

/// Decides how many items to ask a producer for: enough to hide the round trip, but no more than fit the
/// stream's budget, going by the size of the recent ones.
class CreditWindow {
 public:
  explicit CreditWindow(std::size_t most_items) : most_items_(most_items) {}

  /// Credit to grant now; 0 until half of the window is used, so that grants are few.
  std::size_t grant(std::size_t buffered_items, std::size_t budget = Stream::kBudget);
  /// False if the item came without credit.
  bool spend(std::size_t item_bytes);

 private:
  std::size_t most_items_;
  std::size_t outstanding_ = 0;
  std::size_t item_bytes_ = 0;
};

}  // namespace rpcgate

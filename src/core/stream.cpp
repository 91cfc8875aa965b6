#include "core/stream.hpp"

#include <algorithm>

#include "core/allowance.hpp"
#include "core/promise.hpp"

namespace rpcgate {
namespace {

/// An item also costs its handle, its buffer and the frame that it came in.
std::size_t cost_of(const Value& item) { return item.weight() + 128; }

}  // namespace

Stream::Stream(Runtime& runtime, Rc<Source> source)
    : runtime_(runtime), open_(runtime.gauges.streams_open), source_(std::move(source)) {
  source_->stream_ = this;
}

Stream::Stream(Runtime& runtime, const std::vector<Value>& items)
    : runtime_(runtime), open_(runtime.gauges.streams_open), input_ended_(true) {
  for (const Value& item : items) enqueue(item);
}

Stream::~Stream() { drop(); }

void Stream::require_unclaimed() const {
  if (claimed_)
    refuse(Code::untranslatable, "a stream can be read only once, and this one already has a reader");
}

void Stream::enqueue(Value item) {
  set_bytes(bytes_ + cost_of(item));
  item.charge_to(holder_);
  items_.push(std::move(item));
}

void Stream::set_bytes(std::size_t bytes) {
  if (source_ && source_->total_bytes_) *source_->total_bytes_ = *source_->total_bytes_ - bytes_ + bytes;
  bytes_ = bytes;
}

void Stream::deliver() {
  if (!started_ || !sink_ || delivering_) return;
  // The sink owns the stream, and an item may make the sink's owner let go of it.
  const Rc<Sink> sink(sink_);
  delivering_ = true;
  while (sink_ && !items_.empty() && sink->ready()) {
    Value item = items_.pop();
    set_bytes(bytes_ - cost_of(item));
    if (watcher_) watcher_(false);
    try {
      sink->on_item(std::move(item));
    } catch (const Refusal& refusal) {
      cancel(refusal.fault);
      return sink->on_end(refusal.fault);
    }
  }
  delivering_ = false;
  if (watcher_ && !input_ended_ && items_.empty() && sink->ready() && sink->caught_up()) watcher_(true);
  if (!input_ended_) return Rc(source_)->on_demand();
  if (!sink_ || !items_.empty()) return;
  sink->last_watcher_ = std::move(watcher_);
  close();
  sink->on_end(fault_);
}

void Stream::end_input(FaultRef fault) {
  input_ended_ = true;
  fault_ = std::move(fault);
  if (watcher_) watcher_(false);
}

void Stream::cancel(const FaultRef& reason) {
  const Rc<Source> source = input_ended_ ? nullptr : source_;
  if (source) end_input({});
  close();
  if (source) source->on_cancel(reason);
}

void Stream::drop() {
  if (!input_ended_) {
    runtime_.deferred.cancel_later(source_);
    end_input({});
  }
  close();
}

void Stream::close() {
  sink_ = nullptr;
  open_ = {};
  watcher_ = {};
  patience_.reset();
  set_bytes(0);
  if (const Rc<Source> source = std::move(source_)) {
    source->stream_ = nullptr;
    source->on_detached();
  }
  items_.pop_all();
}

void Stream::cut_off_if_stalled(FaultRef fault) {
  constexpr Duration kPatience{1000};
  if (!patience_) patience_ = std::make_unique<Timer>(runtime_.timers);
  patience_->start(kPatience, [this, fault = std::move(fault), waiting = items_.size()] {
    if (items_.size() < waiting) return cut_off_if_stalled(fault);
    const Rc<Stream> alive(this);
    const Rc<Sink> sink(sink_);
    fault_ = fault;
    close();
    if (sink) sink->on_cut_off(fault);
  });
}

std::size_t Source::budget() const {
  return stream_ && stream_->sink_ ? stream_->sink_->budget() : Stream::kBudget;
}

void Source::push(const Value& item) {
  if (!open()) return;
  const Limits& limits = stream_->runtime_.limits;
  if (stream_->bytes_ > std::max(limits.send_buffer, Stream::kBudget)) {
    return abort(make_fault(Code::overloaded, "the stream's producer ran more than ",
                            send_buffer_limit(limits), " ahead of its reader"));
  }
  const bool waits = !stream_->started_ || !stream_->items_.empty();
  if (waits && total_bytes_ && *total_bytes_ > allowance(limits)) {
    return abort(past_allowance(limits, "the stream items of this connection that wait for their readers",
                                "send fewer streams at once"));
  }
  stream_->enqueue(item.compacted());
  stream_->deliver();
}

bool Source::reader_caught_up() const {
  return !stream_ || (stream_->items_.empty() && (!stream_->sink_ || stream_->sink_->caught_up()));
}

void Source::finish(FaultRef fault) {
  if (!open()) return;
  const Rc<Stream> stream(stream_);
  stream->end_input(std::move(fault));
  stream->deliver();
}

void Source::set_return_value(const Value& value) {
  if (!open()) return;
  stream_->return_value_ = value.compacted();
  stream_->return_value_.charge_to(stream_->holder_);
}

Rc<Promise> Source::on_interrupt(const Interruption& /*interruption*/) { return nullptr; }

void Source::abort(const FaultRef& fault) {
  if (!open()) return;
  const Rc<Source> alive(this);
  finish(fault);
  on_cancel(fault);
}

void Source::abandon(const FaultRef& fault) {
  finish(fault);
  if (stream_) stream_->cut_off_if_stalled(fault);
}

Sink::Sink(Rc<Stream> stream) : stream_(std::move(stream)) {
  stream_->require_unclaimed();
  stream_->claimed_ = true;
  stream_->sink_ = this;
}

void Sink::note_progress() {
  if (const auto& watcher = last_watcher_ ? last_watcher_ : stream_->watcher_) watcher(false);
}

void Sink::pump() {
  stream_->started_ = true;
  resume();
}

void Sink::resume() {
  if (stream_->watcher_) stream_->watcher_(false);
  stream_->deliver();
}

void Sink::cancel(const FaultRef& reason) { Rc(stream_)->cancel(reason); }

Rc<Promise> Sink::interrupt(const Interruption& interruption) {
  const Rc<Source> source = stream_->source_;
  return source && source->open() ? source->on_interrupt(interruption) : nullptr;
}

std::size_t CreditWindow::grant(std::size_t buffered_items, std::size_t budget) {
  // Until an item has been seen, any of them might be huge.
  constexpr std::size_t kFirstWindow = 4;
  const std::size_t item_bytes = item_bytes_ == 0 ? Stream::kBudget / kFirstWindow : item_bytes_;
  const std::size_t window = std::clamp<std::size_t>(budget / item_bytes, 1, most_items_);
  const std::size_t used = outstanding_ + buffered_items;
  if (used > window / 2) return 0;
  outstanding_ += window - used;
  return window - used;
}

bool CreditWindow::spend(std::size_t item_bytes) {
  // A large item narrows the window at once; small ones widen it slowly.
  item_bytes_ = std::max(item_bytes + 1, item_bytes_ - item_bytes_ / 16);
  if (outstanding_ == 0) return false;
  --outstanding_;
  return true;
}

}  // namespace rpcgate

#include "core/collect.hpp"

#include "core/rewrite.hpp"
#include "core/rich.hpp"

namespace rpcgate {
namespace {

/// The streams of one value, and the size that they share.
struct Collection final : RefCounted {
  explicit Collection(Rc<Promise> result) : whole(std::move(result)) {}

  Rc<Promise> whole;
  std::size_t bytes = 0;
};

class Collector final : public Sink {
 public:
  enum class Form { array, bytes };

  Collector(Rc<Stream> stream, Form form, Rc<Collection> collection)
      : Sink(std::move(stream)),
        form_(form),
        collection_(std::move(collection)),
        part_(make_promise(collection_->whole->runtime())) {}

  /// Starts reading, and returns a pending value that the collected items will fill.
  Value start() {
    collection_->whole->then([self = Rc(this)](const Outcome& outcome) { self->cancel(outcome.fault); });
    pump();
    return Value::pending(part_);
  }

 private:
  bool ready() const override { return true; }

  void on_item(Value item) override {
    const std::size_t limit = part_->runtime().limits.message_size;
    if ((collection_->bytes += item.weight() + 1) > limit) {
      refuse(Code::too_large, "the stream has to be collected here, and exceeds limits.message_size (",
             format_size(limit), "); read it over a lasting connection, or as server-sent events");
    }
    collection_->whole->extend_timeout();
    if (form_ == Form::array) return items_.push_back(std::move(item));
    const bool is_bytes = item.rich() && item.rich()->type == Rich::Type::bytes;
    if (!is_bytes && !item.is(Kind::string))
      refuse(Code::untranslatable, "a body is a stream of bytes, but this one holds ", describe(item));
    raw_ += is_bytes ? rich::raw_bytes(*item.rich()) : item.text();
  }

  void on_end(FaultRef fault) override {
    if (fault) return part_->fail(std::move(fault));
    part_->resolve(form_ == Form::array ? Value::array(std::move(items_)) : rich::bytes(raw_));
  }

  Form form_;
  Rc<Collection> collection_;
  Rc<Promise> part_;
  std::vector<Value> items_;
  std::string raw_;
};

Value with_collectors(const Value& value, unsigned traits, const Rc<Collection>& collection) {
  const auto collector = [&](Collector::Form form) {
    return [&collection, form](const Value& part) {
      return make_rc<Collector>(part.stream(), form, collection)->start();
    };
  };
  if (!value.has(traits)) return value;
  if (value.is(Kind::stream)) return collector(Collector::Form::array)(value);
  const bool has_body = value.rich() && (value.rich()->type == Rich::Type::request ||
                                         value.rich()->type == Rich::Type::response);
  if (has_body) return replace_live(value, kStreams, collector(Collector::Form::bytes));
  return *rewrite_children(
      value, [&](const Value& child) -> Rewritten { return with_collectors(child, traits, collection); });
}

}  // namespace

void collect_streams(const Value& value, unsigned traits, const Rc<Promise>& whole) {
  whole->settle(attempt([&] { return with_collectors(value, traits, make_rc<Collection>(whole)); }));
}

void collect_bytes(Rc<Stream> chunks, const Rc<Promise>& whole) {
  whole->settle(attempt([&] {
    return make_rc<Collector>(std::move(chunks), Collector::Form::bytes, make_rc<Collection>(whole))->start();
  }));
}

}  // namespace rpcgate

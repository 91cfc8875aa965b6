#include "core/memory.hpp"

#include "core/support.hpp"

namespace rpcgate::testing {
namespace {

struct TwoHolders {
  ~TwoHolders() { CHECK(ledger->held().value() == 0); }

  Rc<MemoryLedger> ledger = make_rc<MemoryLedger>();
  Rc<MemoryHolder> first = make_rc<MemoryHolder>(ledger);
  Rc<MemoryHolder> second = make_rc<MemoryHolder>(ledger);
};

TEST_CASE_FIXTURE(TwoHolders, "a slice counts its whole frame once, against its latest holder") {
  Value id = json(R"({"id":1,"text":")" + std::string(10'000, 'x') + "\"}")["id"];
  Value::array({id, id}).charge_to(first);
  CHECK(first->bytes() > 10'000);
  CHECK(first->bytes() < 11'000);
  id.charge_to(second);
  CHECK(first->bytes() == 0);
  CHECK(second->bytes() > 10'000);
  id = id.compacted();
  CHECK(second->bytes() == 0);
}

TEST_CASE_FIXTURE(TwoHolders, "a tree that doubles at each level is charged once for each node") {
  Value tree = json("1");
  for (int level = 0; level < 100; ++level) tree = Value::array({tree, tree});
  tree.charge_to(first);
  CHECK(first->bytes() > 100 * 2 * sizeof(Value));
  CHECK(first->bytes() < 20'000);
}

TEST_CASE_FIXTURE(TwoHolders, "a ledger reports net growth, and not what comes and goes") {
  int reports = 0;
  ledger->on_growth = [&] { ++reports; };
  for (int call = 0; call < 1000; ++call) Charge(first).set(kKiB);
  CHECK(reports == 0);
  for (int burst = 0; burst < 2; ++burst) Charge(first).set(100 * kKiB);
  CHECK(reports == 2);
}

TEST_CASE_FIXTURE(TwoHolders, "only a caller that holds much waits to be read when memory is tight") {
  MemoryWatcher evictor(first, [] {});
  evictor.await_eviction();
  Charge callers(first, kKiB);
  const Charge upstreams(second, kMiB);
  ledger->is_tight = true;
  CHECK(first->take_read());
  callers.set(kMiB);
  CHECK(!first->take_read());
  CHECK(second->take_read());
  first->grant_reads(1);
  CHECK(first->take_read());
  CHECK(!first->take_read());
}

}  // namespace
}  // namespace rpcgate::testing

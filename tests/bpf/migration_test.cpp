// Copying the maps of an earlier release, whose values were shorter.

#include "state/maps/migration.h"

#include "bpf/fixture.h"
#include "os/bpf/handles.h"

namespace vx::test {
namespace {

using Migration = BpfTest;

/// A map like `current`, but whose values lack their last `missing` bytes.
std::shared_ptr<BpfMap> earlier_version_of(const BpfMap& current, uint32_t missing) {
  const MapShape shape = current.shape();
  return os::make_map(
      os::Fd(bpf_map_create(static_cast<bpf_map_type>(shape.type), "earlier", shape.key_size,
                            shape.value_size - missing, shape.max_entries, nullptr)));
}

TEST_F(Migration, AFieldThatIsNewStartsAtZero) {
  BpfMap& sessions = *object().maps().at("sessions");
  const auto former = earlier_version_of(sessions, 8);
  const vx_session session{.ifindex = 7, .max_hops = 9, .confirms = 1};
  for (const uint32_t id : {1U, 2U, 3U}) ASSERT_EQ(former->update(&id, &session, false), 0);

  migrate_map("sessions", *former, sessions);

  EXPECT_THAT(object().sessions().keys(), testing::UnorderedElementsAre(1, 2, 3));
  const vx_session copy = object().sessions().get(2).value();
  EXPECT_EQ(std::tuple(copy.ifindex, copy.max_hops, copy.confirms), std::tuple(7, 9, 0));
}

TEST_F(Migration, TheCountersOfEveryCpuKeepTheirPlaces) {
  BpfMap& counters = *object().maps().at("counters");
  const auto former = earlier_version_of(counters, 16);
  const size_t fields = former->shape().value_size / sizeof(uint64_t);
  std::vector<uint64_t> values(former->values_per_key() * fields);
  for (size_t i = 0; i < values.size(); i++) values[i] = i % fields + 1;
  const uint32_t key = 0;
  ASSERT_EQ(former->update(&key, values.data(), false), 0);

  migrate_map("counters", *former, counters);

  const auto totals = object().counter_totals();
  for (size_t i = 0; i < totals.size(); i++)
    EXPECT_EQ(totals[i].second, i < fields ? (i + 1) * former->values_per_key() : 0) << i;
}

TEST_F(Migration, AWatchKeepsWhatItHeardAndLosesItsDeadline) {
  BpfMap& watches = *object().maps().at("watches");
  const auto former = earlier_version_of(watches, 8);
  const vx_watch watch{.deadline_ns = 50, .received = 6, .last_received_ns = 20, .excused_ns = 30};
  const uint32_t id = 1;
  ASSERT_EQ(former->update(&id, &watch, false), 0);

  migrate_map("watches", *former, watches);

  const vx_watch copy = object().watches().get(id).value();
  EXPECT_EQ(std::tuple(copy.received, copy.last_received_ns, copy.deadline_ns, copy.excused_ns),
            std::tuple(6, 20, 0, 0));
}

}  // namespace
}  // namespace vx::test

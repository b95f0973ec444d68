// How a voter gives its votes, and whom the arbiter counts as members.

#include <gmock/gmock.h>

#include "literals.h"
#include "proto/arbiter/registry.h"
#include "proto/arbiter/voter.h"

namespace vx::arbiter {
namespace {

Address router(uint32_t number) { return ip("192.0.2." + std::to_string(number)); }

class Voting : public testing::Test, public Voter::Host {
 public:
  uint32_t random() override { return ++last_session_; }
  void open(uint32_t /*session*/, const Client& /*client*/) override {}
  Uptime promised_until(uint32_t session) const override {
    return promises.contains(session) ? promises.at(session) : 0s;
  }
  void stop_promising(uint32_t /*session*/) override {}
  void close(uint32_t session) override { promises.erase(session); }
  void save(Name /*name*/, const Vote* /*vote*/) override {}
  void send(const Client& /*client*/, const Message& message) override { sent.push_back(message); }
  void consider(const Owner& /*owner*/, const Request& /*request*/, Reply& /*reply*/) override {}

  /// Clients join in the order of their numbers, so a session has its client's number.
  bool join(uint32_t client, std::optional<Duration> promise = 100ms) {
    if (promise) promises[client] = now + *promise;
    return voter.receive({{client, 0, now, Open{80ms}}}, {{router(client), kPort}}, now);
  }
  Message message(uint32_t client, bool wants, std::vector<Name> names = {1}, Epoch epoch = 5) {
    now += 1us;
    return {client, client, now,
            Request{.tag = 1,
                    .wants = wants,
                    .since = now,
                    .epoch = epoch,
                    .from = {router(client)},
                    .names = std::move(names)}};
  }
  std::optional<Reply> answer(const Message& request) {
    if (!voter.receive({request}, {}, now)) return std::nullopt;
    return std::get<Reply>(sent.back().body);
  }
  Verdict ask(uint32_t client, std::vector<Name> names = {1}) {
    return answer(message(client, true, std::move(names))).value().verdict;
  }

  Uptime now = 1s;
  std::map<uint32_t, Uptime> promises;
  std::vector<Message> sent;
  Voter voter{*this, {.sessions = 3, .names = kMostNames + 2}};

 private:
  uint32_t last_session_ = 0;
};

TEST_F(Voting, AVoteStaysGivenUntilTheLastPromiseRunsOut) {
  join(1);
  join(2, 1h);
  EXPECT_EQ(ask(1), Verdict::granted);
  const Reply refusal = answer(message(2, true)).value();
  EXPECT_EQ(refusal.holder, router(1));
  EXPECT_EQ(now + refusal.wait, promises[1]);
  now = promises[1] - 2us;
  EXPECT_EQ(ask(2), Verdict::held);
  EXPECT_EQ(ask(2), Verdict::granted);
  EXPECT_FALSE(voter.find(1));  // Or its next renewal would give it a lease again.
}

TEST_F(Voting, AReleaseFreesItAtOnceAndAReplayedOneDoesNot) {
  join(1);
  join(2);
  const Message old_release = message(1, false);
  EXPECT_EQ(ask(1), Verdict::granted);
  EXPECT_FALSE(answer(old_release));
  EXPECT_EQ(ask(2), Verdict::held);
  EXPECT_TRUE(answer(message(1, false)));
  EXPECT_EQ(ask(2), Verdict::granted);
}

TEST_F(Voting, OneSharedNameMakesRivals) {
  join(1);
  join(2);
  EXPECT_EQ(ask(1, {1, 2}), Verdict::granted);
  EXPECT_EQ(ask(2, {2, 3}), Verdict::held);
  EXPECT_EQ(ask(2, {3}), Verdict::granted);
}

TEST_F(Voting, AnEpochBelongsToOneRouter) {
  join(1);
  join(2);
  EXPECT_TRUE(answer(message(1, true, {1}, 5)).value().is_own_epoch);
  answer(message(1, false));
  EXPECT_FALSE(answer(message(2, true, {1}, 5)).value().is_own_epoch);
  EXPECT_TRUE(answer(message(2, true, {1}, 6)).value().is_own_epoch);
}

TEST_F(Voting, ASessionThatNeverRenewsGetsNoVoteAndMakesWay) {
  join(1, std::nullopt);
  EXPECT_FALSE(answer(message(1, true)));
  for (const uint32_t client : {2U, 3U, 4U}) EXPECT_TRUE(join(client));
  EXPECT_FALSE(join(5));
  EXPECT_THAT(voter.clients(),
              testing::ElementsAre(testing::Key(2), testing::Key(3), testing::Key(4)));
  now += 11s;
  voter.drop_stale(now);
  EXPECT_THAT(voter.clients(), testing::IsEmpty());
}

class Members : public testing::Test {
 public:
  Registry::Outcome report(uint32_t from, const std::vector<uint32_t>& knows = {}) {
    Request request{.from = {router(from)}, .names = {1}};
    for (const uint32_t number : knows) request.members.push_back(router(number));
    return registry.note({from, 1}, request, now, is_starting);
  }

  Uptime now{};
  void save() { registry.drop_saved(registry.departing()); }
  void leave(uint32_t number) {
    registry.note({number, 1}, {.has_left = true, .from = {router(number)}, .names = {1}}, now);
  }

  bool is_starting = false;
  Registry registry{100};
};

TEST_F(Members, AThirdIsAdmittedOnceBothOthersKnowOfIt) {
  EXPECT_FALSE(report(1).refusal);
  EXPECT_FALSE(report(2).refusal);
  report(1, {1, 2});
  report(2, {1, 2});
  EXPECT_EQ(report(3).refusal, Verdict::not_admitted);
  report(1, {1, 2, 3});
  EXPECT_EQ(report(3).refusal, Verdict::not_admitted);
  report(2, {1, 2, 3});
  EXPECT_FALSE(report(3).refusal);
}

TEST_F(Members, ThoseThatHoldUpANewcomerAreRemindedEachTimeThatItAsks) {
  for (const uint32_t number : {1U, 2U}) report(number, {1, 2});
  EXPECT_THAT(report(3).outdated, testing::SizeIs(2));
  report(2, {1, 2, 3});
  EXPECT_THAT(report(3, {1, 2, 3}).outdated, testing::ElementsAre(Owner{1, 1}));
  report(1, {1, 2, 3});
  EXPECT_THAT(report(3, {1, 2, 3}).outdated, testing::IsEmpty());
}

TEST_F(Members, AreLearntFromTheFirstReportAndDroppedOnlyAfterEveryListHasExpired) {
  EXPECT_THAT(report(1, {1, 2, 3}).members, testing::SizeIs(3));
  const auto count_at = [&](Uptime time) {
    now = time;
    report(1, {1, 2, 3});
    registry.drop_stale([](uint32_t /*session*/) { return true; }, now);
    save();
    return registry.members().size();
  };
  EXPECT_EQ(count_at(74min), 3);
  EXPECT_EQ(count_at(76min), 1);
}

TEST_F(Members, ASilentPairMayStillServeSoANewcomerDoesNotReplaceIt) {
  report(1, {1, 2});
  report(2, {1, 2});
  for (const Uptime time : {1h, 2h, 29 * 24h, 31 * 24h}) {
    now = time;
    report(3);
    registry.drop_stale([](uint32_t /*session*/) { return true; }, now);
    save();
    EXPECT_EQ(report(3).refusal.has_value(), time < 30 * 24h);
  }
}

TEST_F(Members, OneThatHasLeftIsNotBroughtBackByAPeerThatStillHearsIt) {
  for (const uint32_t number : {1U, 2U, 3U}) report(number, {1, 2, 3});
  leave(3);
  save();
  const Request late{.from = {router(1)},
                     .names = {1},
                     .members = {router(1), router(2), router(3)},
                     .heard = {router(2), router(3)}};
  EXPECT_THAT(registry.note({1, 1}, late, now).members, testing::ElementsAre(router(1), router(2)));
}

TEST_F(Members, NoListIsShortenedBeforeTheFileSaysSo) {
  for (const uint32_t number : {1U, 2U, 3U}) report(number, {1, 2, 3});
  leave(3);
  EXPECT_THAT(report(1, {1, 2, 3}).members, testing::SizeIs(3));
  Registry restarted(100);
  for (const auto& [id, member] : registry.members()) restarted.restore(member);
  save();
  EXPECT_THAT(report(1, {1, 2, 3}).members, testing::SizeIs(2));
  EXPECT_EQ(restarted.note({3, 1}, {.from = {router(3)}, .names = {1}}, now).refusal,
            Verdict::not_admitted);
}

TEST_F(Members, OneThatReturnsIsNotAdmittedOnListsThatHaveBeenReplaced) {
  for (const uint32_t number : {1U, 2U, 3U}) report(number, {1, 2, 3});
  leave(3);
  save();
  for (const uint32_t number : {1U, 2U}) report(number, {1, 2, 3});
  EXPECT_EQ(report(3).refusal, Verdict::not_admitted);
  for (const uint32_t number : {1U, 2U}) report(number, {1, 2, 3});
  EXPECT_FALSE(report(3).refusal);
}

TEST_F(Members, AfterALostFileAListThatLacksTheFirstReporterHoldsItBack) {
  is_starting = true;
  report(3);
  report(1, {1, 2});
  is_starting = false;
  EXPECT_EQ(report(3).refusal, Verdict::not_admitted);
}

TEST_F(Members, ANinthIsRefused) {
  for (uint32_t number = 1; number <= kMostMembers; number++) {
    EXPECT_NE(report(number).refusal, Verdict::full);
  }
  EXPECT_EQ(report(9).refusal, Verdict::full);
  EXPECT_THAT(report(1).members, testing::SizeIs(kMostMembers));
}

}  // namespace
}  // namespace vx::arbiter

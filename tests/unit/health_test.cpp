#include <gmock/gmock.h>

#include "proto/health/verdict.h"

namespace vx::health {
namespace {

using testing::HasSubstr;

Effect effect(const Tracked& check, bool passed, int32_t number = 0) {
  const Verdict verdict(Result{passed, "why", number});
  return effect_of({check}, [&](const std::string&) { return &verdict; });
}

TEST(Health, TheFirstResultDecidesAndThenOnlyARunOfThem) {
  Verdict verdict;
  std::string states;
  for (const char result : std::string("+--+---+-++")) {
    verdict.take({result == '+'}, 2, 3);
    states += verdict.state().value_or(Result{}).passed ? '+' : '-';
  }
  EXPECT_EQ(states, "++++++----+");
}

TEST(Health, WithNoWeightAFailureIsAFault) {
  EXPECT_EQ(effect({"web"}, true), Effect{});
  EXPECT_EQ(effect({"web"}, false).failure, "check web failed: why");
  EXPECT_EQ(effect({.name = "stop", .invert = true}, false), Effect{});
  EXPECT_TRUE(effect({.name = "stop", .invert = true}, true).failure);
}

TEST(Health, APositiveWeightRewardsAndANegativeOnePunishes) {
  EXPECT_EQ(effect({"web", 10}, true).apply_to(100), 110);
  EXPECT_EQ(effect({"web", 10}, false).apply_to(100), 100);
  EXPECT_EQ(effect({"web", -10}, true).apply_to(100), 100);
  EXPECT_EQ(effect({"web", -10}, false).apply_to(100), 90);
  EXPECT_FALSE(effect({"web", -254}, false).failure);
  EXPECT_THAT(effect({"web", 10}, false).adjusted_by, HasSubstr("check web failed"));
}

TEST(Health, NoWeightMakesOrUnmakesAnOwnerOrResigns) {
  EXPECT_EQ(effect({"web", 200}, true).apply_to(100), 254);
  EXPECT_EQ(effect({"web", -200}, false).apply_to(100), 1);
  EXPECT_EQ(effect({"web", -200}, false).apply_to(255), 255);
}

TEST(Health, AScaledWeightMultipliesTheFilesNumber) {
  const Tracked check{.name = "load", .weight = -2, .scaled = true};
  EXPECT_EQ(effect(check, true, 0).apply_to(100), 100);
  EXPECT_EQ(effect(check, false, 7).apply_to(100), 86);
  EXPECT_EQ(effect(check, false, -7).apply_to(100), 114);
  EXPECT_FALSE(effect(check, false, 126).failure);
  EXPECT_TRUE(effect(check, false, 127).failure);
  EXPECT_EQ(effect(check, false, INT32_MIN).apply_to(100), 254);
}

TEST(Health, APresumptionHoldsInvertedOrNotUntilResultsAgree) {
  for (const bool is_healthy : {true, false}) {
    for (const bool invert : {true, false}) {
      Verdict verdict = Verdict::presuming(is_healthy);
      const auto fails = [&] {
        return effect_of({{"web", 0, invert}}, [&](const std::string&) { return &verdict; })
            .failure.has_value();
      };
      for (const bool passed : {true, false, true}) {
        verdict.take({passed}, 2, 2);
        EXPECT_NE(fails(), is_healthy);
      }
      verdict.take({true}, 2, 2);
      EXPECT_EQ(fails(), invert);
    }
  }
}

TEST(Health, ACheckWithNoResultIsAwaited) {
  const Verdict verdict;
  EXPECT_EQ(effect_of({{"web", 5}}, [&](const std::string&) { return &verdict; }),
            Effect{.awaited = "web"});
}

}  // namespace
}  // namespace vx::health

// What is made of an interface and those under it, for hardware that no test machine has.

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <vector>

#include "link/link_warnings.h"

namespace vx {
namespace {

using testing::HasSubstr;
using testing::Optional;

/// Each link sends through the next.
LinkTraits traits_of_stack(std::vector<Link> stack) {
  uint32_t index = 0;
  for (Link& link : stack) {
    link.index = ++index;
    link.name = fmt::format("link{}", index);
    link.ethernet = true;
  }
  return traits_of(stack.front(), [&](const Link& upper) {
    return upper.index < stack.size() ? std::vector<const Link*>{&stack[upper.index]}
                                      : std::vector<const Link*>{};
  });
}

TEST(LinkTraits, AnOrdinaryNicTakesAFilterEntry) {
  const LinkTraits traits = traits_of_stack({{.driver = {"igb"}}});
  EXPECT_FALSE(traits.no_virtual_mac);
  EXPECT_EQ(traits.reception, MacReception::filter_entry);
}

TEST(LinkTraits, ANicThatPrunesSourcesCountsUnderAVlanOnABond) {
  EXPECT_EQ(traits_of_stack({{.kind = "vlan"}, {.kind = "bond"}, {.driver = {"i40e"}}}).reception,
            MacReception::promiscuous);
}

TEST(LinkTraits, OneMacLinksGiveUpTheVirtualMacForAllAboveThem) {
  for (const Link& link :
       {Link{.kind = "ipvlan"}, Link{.driver = {"ena"}}, Link{.driver = {.wireless = true}}}) {
    EXPECT_THAT(traits_of_stack({{.kind = "vlan"}, link}).no_virtual_mac,
                Optional(HasSubstr("link2")));
    EXPECT_TRUE(traits_of_stack({{.kind = "bridge"}, link}).no_virtual_mac);
  }
}

TEST(LinkTraits, AVlanHasABridgeEntryOnlyIfTheBridgeKeepsVlansApart) {
  const Link vlan{.kind = "vlan", .vlan = 10};
  EXPECT_EQ(traits_of_stack({vlan, {.kind = "bridge", .filters_vlans = true}}).bridge,
            (BridgeVlan{2, 10}));
  EXPECT_FALSE(traits_of_stack({vlan, {.kind = "bridge"}}).bridge);
}

TEST(LinkTraits, AGuestsShaperIsNotTheUplinks) {
  const Link bridge{.kind = "bridge"};
  EXPECT_FALSE(
      traits_of_stack({bridge, {.kind = "tun", .qdiscs = {"tbf"}}}).priority_ignoring_shaper);
  EXPECT_EQ(traits_of_stack({bridge, {.qdiscs = {"tbf"}}}).priority_ignoring_shaper, "link2");
}

TEST(LinkTraits, ShapersThatNoOnePriorityPassesAreKnown) {
  EXPECT_EQ(traits_of_stack({{.qdiscs = {.root = "mq", .inner_shapers = {0x20000}}}})
                .priority_ignoring_shaper,
            "link1");
  const LinkTraits stacked =
      traits_of_stack({{.qdiscs = {"htb", 0x10000}}, {.qdiscs = {"htb", 0x20000}}});
  EXPECT_EQ(stacked.unshaped_priority, 0x10000);
  EXPECT_EQ(stacked.priority_ignoring_shaper, "link2");
}

TEST(LinkTraits, ABondThatIsSlowerThanBfdIsWarnedOf) {
  const LinkTraits traits =
      traits_of_stack({{.kind = "bridge"}, {.kind = "bond", .bond_delay = 100ms}});
  EXPECT_THAT(bond_warning({}, traits), Optional(HasSubstr("link2 may take 100ms")));
  EXPECT_FALSE(bond_warning({.bfd_interval = 50ms}, traits));
  EXPECT_FALSE(bond_warning({.detect = vrrp::Detect::none}, traits));
}

}  // namespace
}  // namespace vx

// What keepalived does with each of these files is from its manual, or from running 2.2.7 on them.

#include "import_fixture.h"
#include "literals.h"

namespace vx::keepalived {
namespace {

TEST_F(Import, KeepsKeepalivedsDefaults) {
  EXPECT_EQ(router_of(instance()), (vrrp::Settings{.name = "V51",
                                                   .interface = "eth0",
                                                   .vrid = 51,
                                                   .addresses = {prefix("192.0.2.51/24")},
                                                   .version = vrrp::Version::v2,
                                                   .virtual_mac = false,
                                                   .detect = vrrp::Detect::none}));
  EXPECT_THAT(result.remarks, IsEmpty());
  EXPECT_THAT(result.toml, HasSubstr("turns BFD on"));
  EXPECT_TRUE(router_of(instance("use_vmac")).virtual_mac);
  EXPECT_EQ(router_of("global_defs {\nvrrp_version 3\n}\n" + instance()).version,
            vrrp::Version::v3);
}

TEST_F(Import, KeepsKeepalivedsSurprises) {
  const std::string password = "authentication {\nauth_type PASS\nauth_pass a{b#c\n}\n";
  EXPECT_EQ(router_of(instance("state MASTER")).priority, 255);
  EXPECT_TRUE(router_of(instance("state MASTER\npriority 9\nnopreempt")).preempt);
  EXPECT_FALSE(router_of(instance("nopreempt")).preempt);
  EXPECT_EQ(router_of(instance("state MASTER\npriority 9\npreempt_delay 5")).preempt_delay, 0s);
  EXPECT_EQ(router_of(instance("advert_int 1.5")).advert_interval, 2s);
  EXPECT_EQ(router_of(instance("advert_int 0.05\nversion 3")).advert_interval, 50ms);
  EXPECT_EQ(router_of(instance(password)).authentication, vrrp::Authentication::simple_text("a{b"));
  EXPECT_EQ(router_of(instance(password + "version 3")).authentication, vrrp::Authentication{});
  EXPECT_EQ(router_of(instance(password + "strict_mode")).authentication, vrrp::Authentication{});
  EXPECT_FALSE(loaded.routers.at(0).accept);
}

TEST_F(Import, AdvertisesWhatKeepalivedDid) {
  const vrrp::Settings& router = router_of(
      "vrrp_instance V {\ninterface eth0\nvirtual_router_id 1\nunicast_src_ip 2001:db8::1\n"
      "unicast_peer {\n2001:db8::2 min_ttl 253\n}\nvirtual_ipaddress {\n2001:db8::9/64 dev "
      "eth1\n}\nvirtual_ipaddress_excluded {\n192.0.2.9\n}\n}");
  EXPECT_EQ(router.version, vrrp::Version::v3);
  EXPECT_THAT(router.addresses, ElementsAre(prefix("2001:db8::9/64")));
  EXPECT_THAT(router.extra_addresses,
              ElementsAre(vrrp::ExtraAddress{prefix("2001:db8::9/64"), "eth1"},
                          vrrp::ExtraAddress{prefix("192.0.2.9"), "eth0"}));
  EXPECT_THAT(router.peers, ElementsAre(ip("2001:db8::2")));
  EXPECT_EQ(router.source, ip("2001:db8::1"));
  EXPECT_EQ(router.max_hops, 2);
}

TEST_F(Import, TakesBracesAndCommentsAnywhere) {
  const vrrp::Settings wanted =
      router_of(instance("authentication {\nauth_type PASS\nauth_pass x\n}"));
  for (const char* text :
       {"vrrp_instance V51\n{ interface eth0 ! it's\nvirtual_router_id 51# "
        "\xb5\xc4\\\nauthentication\n\n{\nauth_type PASS\nauth_pass x "
        "}\nvirtual_ipaddress{192.0.2.51/24}}",
        "vrrp_instance \"V51\" { interface eth0 virtual_router_id\u00a051 authentication { "
        "auth_type PASS auth_pass x } virtual_ipaddress { 192.0.2.51/24 } }"}) {
    EXPECT_EQ(router_of(text), wanted) << text;
  }
  EXPECT_THAT(result.remarks, ElementsAre(HasSubstr("so it cannot run this file")));
}

TEST_F(Import, ReadsOneSettingOnALineInAFileThatKeepalivedCanRun) {
  const vrrp::Settings& router = router_of(
      instance("authentication { auth_type PASS auth_pass hunter2 }\n"
               "virtual_ipaddress { 192.0.2.8 192.0.2.9 }\ntrack_interface { eth1 eth2 }"));
  EXPECT_EQ(router.authentication, vrrp::Authentication{});
  EXPECT_THAT(router.addresses, ElementsAre(prefix("192.0.2.8"), prefix("192.0.2.51/24")));
  EXPECT_THAT(router.checks, IsEmpty());
  EXPECT_THAT(result.remarks, testing::SizeIs(4));
  EXPECT_THAT(result.remarks, Not(Contains(HasSubstr("hunter2"))));
}

TEST_F(Import, FollowsConditionsVariablesRepetitionsAndIncludes) {
  files = {{"/k/d/a.conf", "include b.inc\n"},
           {"/k/d/b.inc",
            "$V= \\\nvrrp_instance V${N} { \\\ninterface $IF \\\n"
            "@left priority 150 \\\n@^left priority 50 \\\nvirtual_router_id $N "
            "\\\nvirtual_ipaddress { \\\n~LST(H, 51.100, 0.2) 192.${H}.${N} \\\n} \\\n}\n"}};
  read("@left $IF=eth1\n@right $IF=eth2\ninclude ${_PWD}/d/*.conf\n~SEQ(N, 2, 2, 6) $V\n");
  ASSERT_EQ(loaded.routers.size(), 3);
  const vrrp::Settings& last = loaded.routers.back();
  EXPECT_EQ(std::tuple(last.name, last.interface, last.vrid, last.priority),
            std::tuple("V6", "eth1", 6, 150));
  EXPECT_THAT(last.addresses, ElementsAre(prefix("192.51.100.6"), prefix("192.0.2.6")));
  EXPECT_THAT(result.remarks, IsEmpty());
}

TEST_F(Import, TurnsWhatIsTrackedIntoChecks) {
  const vrrp::Settings& router = router_of(
      "vrrp_script x {\nscript \"curl -H 'A: #b' u\"\ninterval 2\nweight 5\nuser u g\n}\n"
      "vrrp_script port {\nscript \"</dev/tcp/127.0.0.1/80\"\n}\n"
      "track_file x {\nfile /f\n}\nvrrp_track_process p {\nprocess nginx\n}\n"
      "bfd_instance b {\nneighbor_ip 192.0.2.9\n}\n" +
      instance("track_script {\nx weight 7 reverse\nport\n}\ntrack_file { x }\ntrack_process { p "
               "}\ntrack_bfd { b }\ntrack_interface { eth1 weight -3\neth2 }"));
  using health::Tracked;
  EXPECT_THAT(router.checks, ElementsAre(Tracked{"x", -7, true}, Tracked{"port"},
                                         Tracked{"x-2", 1, false, true}, Tracked{"p"}, Tracked{"b"},
                                         Tracked{"link-eth1", -3}, Tracked{"link-eth2"}));
  const auto named = [&](const char* name) {
    return *std::ranges::find(loaded.checks, name, &health::Settings::name);
  };
  EXPECT_EQ(named("x"), (health::Settings{.name = "x",
                                          .command = {"curl", "-H", "A: #b", "u"},
                                          .interval = 2s,
                                          .timeout = 2s,
                                          .rise = 1,
                                          .fall = 1,
                                          .user = "u:g"}));
  EXPECT_EQ(to_string(named("port").tcp), "127.0.0.1:80");
  EXPECT_EQ(named("b").bfd_multiplier, 5);
}

TEST_F(Import, GivesNotifyScriptsTheirArguments) {
  const vrrp::Settings& router = router_of(
      "vrrp_script w {\nscript x\nweight 5\n}\nvrrp_sync_group G {\ngroup { V51 V52 }\nnotify "
      "/g\n}\n" +
      instance("notify /any\nnotify_master \"/up 1\" nobody\ntrack_script { w }") +
      instance("", 52));
  ASSERT_EQ(router.hooks.size(), 2);
  EXPECT_EQ(router.hooks[0], (vrrp::Hook{.command = {"/up", "1"},
                                         .states = 1U << static_cast<unsigned>(vrrp::State::active),
                                         .arguments = vrrp::Hook::Arguments::none,
                                         .user = "nobody",
                                         .timeout = 1s,
                                         .is_left_running = true}));
  EXPECT_EQ(router.hooks[1].arguments, vrrp::Hook::Arguments::keepalived);
  EXPECT_EQ(loaded.group_hooks.at("G").size(), 1);
  EXPECT_EQ(loaded.routers.at(1).group, "G");
  EXPECT_THAT(router.checks, IsEmpty());  // A member's weighted script is ignored.
}

TEST_F(Import, ListsWhatItDropsWithFileAndLineAndNoSecret) {
  files = {{"/k/lvs.conf", "\nvirtual_server 192.0.2.51 80 {\nreal_server 192.0.2.9 80 {\n}\n}\n"}};
  read(instance("priorty 9\nsmtp_alert\nauthentication {\nauth_type AH\nauth_pass hunter2\n}") +
       "include lvs.conf");
  EXPECT_THAT(
      result.remarks,
      ElementsAre(
          R"(/k/main.conf:4: error: "priorty" is not a keyword that is known at this place; did you mean "priority"?)",
          HasSubstr("/k/main.conf:5: not carried over: smtp_alert"),
          HasSubstr(":7: error: auth_type AH"),
          HasSubstr("/k/lvs.conf:2: not carried over: virtual_server 192.0.2.51 80")));
  EXPECT_THAT(result.remarks, Not(Contains(HasSubstr("hunter2"))));
}

TEST_F(Import, NeverShowsAMisplacedPassword) {
  for (const char* text : {"auth_pass=hunter2", "authentication {\nauth_pass\nhunter2\n}",
                           "authentication { auth_type PASS auth_pass:hunter2 }",
                           "auth_hmac { key 1 hunter2 }", "auth_hmac key 1 hunter2 {\n}"}) {
    read(instance(text));
    EXPECT_THAT(result.remarks, Not(IsEmpty()));
    EXPECT_THAT(result.remarks, Not(Contains(HasSubstr("hunter2"))));
  }
}

TEST_F(Import, WarnsOfWhatWasProbablyNotMeant) {
  for (const auto& [text, remark] : std::vector<std::pair<std::string, std::string>>{
           {R"(notify_backup "/n" backup)", "is taken as the user"},
           {R"(notify "/n | tee")", "has shell syntax"},
           {"authentication {\nauth_type PASS\nauth_pass a!b\n}", "ends the password"},
           {"notify ${DIR}/n", "not defined for this host"},
           {"@right priority 9", "give --config-id"}}) {
    router_of(instance(text));
    EXPECT_THAT(result.remarks, ElementsAre(HasSubstr(remark)));
  }
  EXPECT_THAT(router_of(instance("notify /first\nnotify /second")).hooks.at(0).command,
              ElementsAre("/first"));
  EXPECT_THAT(router_of(instance("unicast_peer { 192.0.2.2/24 }")).peers,
              ElementsAre(ip("192.0.2.2")));
}

TEST_F(Import, NamesEachFault) {
  expect_fault(instance("state {{STATE}}"), ":4: error: this is a template");
  files = {{"/k/main.conf", "include main.conf"}};
  expect_fault(instance() + "}", ":9: error: this } closes no block");
  expect_fault("global_defs {\n" + instance(),
               ":1: error: the { of global_defs is not closed before the vrrp_instance");
  expect_fault("vrrp_instance V {\ninterface eth0\nvirtual_router_id 1\nversion 3\n}",
               "it has no virtual_ipaddress");
  expect_fault(instance("track_script { gone }"),
               R"(:4: error: "gone" is tracked, but is undefined)");
  expect_fault("vrrp_script {\nscript x\n}\n" + instance(), ":1: error: vrrp_script has no name");
  expect_fault(instance() + instance(),
               ":11: error: vrid 51 is already used for IPv4 on eth0; choose");
  expect_fault(instance("virtual_ipaddress { 192.0.2.256 }"),
               R"(:4: error: "192.0.2.256" is not an address)");
  expect_fault(instance("include absent"), R"(the included file "absent" does not exist)");
  expect_fault(instance("notify /caf\xe9"), ":4: error: ");
  expect_fault("include main.conf", "includes itself");
  expect_fault("", "there is no vrrp_instance");
}

TEST_F(Import, RefusesWhatWouldNeverEnd) {
  for (const char* text :
       {"$A=x $A\ny $A", "$A=$A\n$A", "~SEQ(A,60000) ~SEQ(B,60000) ~SEQ(C,60000) @x y"})
    expect_fault(text, "this passes a limit");
  std::string nested;
  for (int i = 0; i < 1000; i++) nested += "a {\n";
  expect_fault(nested, "nested deeper than the limit");
}

}  // namespace
}  // namespace vx::keepalived

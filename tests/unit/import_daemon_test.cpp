// The keywords that concern the daemon as a whole, and what differs when a file is run as it is.

#include <set>

#include "import_fixture.h"
#include "literals.h"

namespace vx::keepalived {
namespace {

using ImportDaemon = Import;

TEST_F(ImportDaemon, CarriesFifosOver) {
  expect_lines(in_globals("script_user watch\nnotify_fifo run/all\nnotify_fifo_script \"/r -v\"\n"
                          "vrrp_notify_fifo /run/v owner staff\nfifo_write_vrrp_states_on_reload\n"
                          "vrrp_notify_priority_changes") +
                   instance(),
               {"fifo_priority_changes = true", R"(on_removal = "fault")"});
  ASSERT_EQ(loaded.fifos.size(), 2);
  const auto& all = loaded.fifos[0];
  EXPECT_EQ(std::tuple(all.path, all.user, all.reader_user, all.repeats_on_reload),
            std::tuple("/run/all", "watch", "watch", true));
  EXPECT_THAT(all.reader, ElementsAre("/r", "-v"));
  EXPECT_EQ(std::tuple(loaded.fifos[1].path, loaded.fifos[1].user),
            std::tuple("/run/v", "owner:staff"));

  router_of(in_globals("notify_fifo /f\nvrrp_notify_priority_changes") +
            instance("notify_priority_changes false\nnotify_deleted"));
  EXPECT_THAT(result.toml, Not(HasSubstr("fifo_priority_changes")));
  EXPECT_THAT(result.toml, HasSubstr(R"(on_removal = "removed")"));
  router_of(in_globals("notify_fifo_script /r") + instance());
  EXPECT_THAT(result.remarks, ElementsAre(HasSubstr(":2: no effect: notify_fifo_script")));
}

TEST_F(ImportDaemon, CarriesStartAndStopOver) {
  router_of(in_globals("startup_script \"/up 1\" nobody\nstartup_script_timeout 30\n"
                       "shutdown_script /down\nvrrp_startup_delay 5.5\nvrrp_delay_after_boot 9") +
            instance());
  EXPECT_EQ(loaded.on_start,
            (vrrp::Hook{.command = {"/up", "1"}, .user = "nobody", .timeout = 30s}));
  EXPECT_EQ(loaded.on_stop, (vrrp::Hook{.command = {"/down"}, .timeout = 10s}));
  EXPECT_EQ(std::tuple(loaded.startup_delay, loaded.boot_delay), std::tuple(5500ms, 9s));
  EXPECT_THAT(result.remarks, IsEmpty());
}

TEST_F(ImportDaemon, CarriesStaticsOverAndTracksTheirInterfaces) {
  const vrrp::Settings& router = router_of(
      in_globals("default_interface eth5") + "track_group T {\ngroup { V51 }\n}\n" +
      "static_ipaddress {\n198.51.100.1/24 label eth5:s\n203.0.113.1/24 dev eth1 track_group T\n}\n"
      "static_routes {\ndefault via 198.51.100.9 dev eth2 track_group T\ndefault dev eth3 table "
      "7\n}\n"
      "static_rules {\nfrom 198.51.100.0/24 table 7 priority 9\n}\n" +
      instance() + instance("", 52));
  EXPECT_THAT(router.checks,
              ElementsAre(health::Tracked{"link-eth1"}, health::Tracked{"link-eth2"}));
  EXPECT_THAT(loaded.routers.at(1).checks, IsEmpty());
  ASSERT_EQ(loaded.statics.addresses.size(), 2);
  const auto& [address, interface, address_options] = loaded.statics.addresses[0];
  EXPECT_EQ(std::tuple(address, interface, address_options.label),
            std::tuple(prefix("198.51.100.1/24"), "eth5", "eth5:s"));
  EXPECT_EQ(to_string(loaded.statics.routes.at(1)), "0.0.0.0/0 dev eth3 table 7");
  EXPECT_EQ(to_string(loaded.statics.rules.at(0)), "from 198.51.100.0/24 table 7");
  EXPECT_THAT(result.remarks, IsEmpty());
}

TEST_F(ImportDaemon, TakesValuesFromTheEnvironment) {
  options.read_environment = [](const std::string& name) {
    return name == "RANK" ? std::optional<std::string>("77") : std::nullopt;
  };
  EXPECT_EQ(router_of(instance("priority ${_ENV RANK}")).priority, 77);
  EXPECT_THAT(result.remarks, ElementsAre(HasSubstr(R"(the value that "RANK" has now)")));
  options.live.emplace();
  EXPECT_EQ(router_of(instance("priority 1${_ENV RANK}")).priority, 177);
  EXPECT_THAT(result.remarks, IsEmpty());
  expect_fault(instance("priority ${_ENV GONE}"), R"("GONE", which is not in the environment)");
}

TEST_F(ImportDaemon, DrawsTheSameRandomNumberAtEachReload) {
  const std::string text = instance("priority ${_RANDOM 10 200}");
  std::set<int> drawn;
  for (const char* host : {"one", "two", "three", "four"}) {
    options.id = host;
    const int priority = router_of(text).priority;
    EXPECT_TRUE(priority >= 10 && priority <= 200) << priority;
    EXPECT_EQ(router_of(text).priority, priority);
    drawn.insert(priority);
  }
  EXPECT_GT(drawn.size(), 1);
  expect_fault(instance("priority ${_RANDOM 9 1}"), "write ${_RANDOM MIN MAX}");
}

TEST_F(ImportDaemon, SkipsTheScriptsThatScriptSecurityForbids) {
  options.who_can_change = [](const std::string& program) {
    return program == "/open" ? std::optional<std::string>("anyone can write it") : std::nullopt;
  };
  const auto hooks = [&](const std::string& globals, const std::string& line) {
    return router_of(in_globals(globals) + instance(line)).hooks.size();
  };
  const std::string secured = "enable_script_security\nscript_user root";
  EXPECT_EQ(hooks("", "notify /open"), 1);
  EXPECT_EQ(hooks(secured, "notify /safe"), 1);
  EXPECT_EQ(hooks(secured, "notify /open nobody"), 1);
  EXPECT_EQ(hooks(secured, "notify /open"), 0);
  EXPECT_THAT(result.remarks, ElementsAre(HasSubstr("as root, and anyone can write it")));
  EXPECT_THAT(router_of(in_globals(secured) + "vrrp_script s {\nscript /open\n}\n" +
                        instance("track_script { s }"))
                  .checks,
              IsEmpty());

  EXPECT_EQ(hooks("enable_script_security", "notify /safe"), 1);
  EXPECT_THAT(result.remarks, ElementsAre(HasSubstr("here such a script runs, as root")));
  options.live.emplace();
  EXPECT_EQ(hooks("enable_script_security", "notify /safe"), 0);
  options.script_user = "keepalived_script";
  ASSERT_EQ(hooks("enable_script_security", "notify /safe"), 1);
  EXPECT_EQ(loaded.routers[0].hooks[0].user, "keepalived_script");
}

TEST_F(ImportDaemon, NamesTheStateFilesAsKeepalivedDoes) {
  options.live.emplace();
  const auto files_of = [&](const std::string& text) {
    router_of(text + instance());
    return loaded.state_file + ' ' + loaded.stats_file;
  };
  EXPECT_EQ(files_of("instance i\n"), "/tmp/keepalived.data /tmp/keepalived.stats");
  EXPECT_EQ(files_of(in_globals("state_file_location /run/k/\nstats_file_location /run/s")),
            "/run/k/keepalived.data /run/s");
  EXPECT_EQ(files_of("net_namespace n\ninstance i\n" + in_globals("data_use_instance")),
            "/tmp/keepalived.n_i.data /tmp/keepalived.n_i.stats");
  EXPECT_EQ(result.process.net_namespace, "n");
}

TEST_F(ImportDaemon, RunsAFileWithTheMistakesThatKeepalivedPassesOver) {
  const std::string script = "vrrp_script s {\nscript /s\n}\n";
  for (const std::string& text :
       {instance("priorty 9"), instance() + "}", instance("track_script { gone }"),
        instance("include absent"), script + script + instance("track_script { s }")}) {
    options.live.reset();
    expect_fault(text, "error: ");
    options.live.emplace();
    router_of(text);
    EXPECT_THAT(result.remarks, ElementsAre(HasSubstr("it is passed over, as in keepalived")));
  }
  expect_fault(instance("includem absent"), "does not exist");
  expect_fault(instance("authentication {\nauth_type AH\nauth_pass x\n}"), "auth_type AH");
  read("");
  EXPECT_TRUE(result.is_whole);
}

TEST_F(ImportDaemon, TurnsBfdOnOnlyFromOutside) {
  options.live.emplace();
  EXPECT_EQ(router_of(instance()).detect, vrrp::Detect::none);
  options.live = Additions{.detect = "sbfd", .bfd_interval = "5ms"};
  EXPECT_EQ(router_of(instance()).detect, vrrp::Detect::sbfd);
  EXPECT_EQ(loaded.routers[0].bfd_interval, 5ms);
}

}  // namespace
}  // namespace vx::keepalived

// What a daemon that has been taken over could ask of the runner, and is refused.

#include <gmock/gmock.h>

#include <filesystem>
#include <fstream>

#include "app/privileged/file_service.h"
#include "app/privileged/job_catalog.h"
#include "config/toml/load.h"
#include "notify/hook_queue.h"

namespace vx {
namespace {

namespace fs = std::filesystem;

config::Config with_hook(const std::string& program) {
  config::Diagnostics diagnostics("f");
  return config::load_text(
             "[[router]]\nname = 'r'\ninterface = 'eth0'\nvrid = 1\naddresses = ['192.0.2.9']\n"
             "hook_user = 'nobody'\non_change = ['" +
                 program + "']\n",
             config::has_everything, diagnostics)
      .value();
}

Job hook_of(const config::Config& config) {
  return job_for(config.routers.at(0).hooks.at(0), {{"r", false}, vrrp::State::active, false});
}

TEST(JobCatalog, HasOnlyTheConfiguredCommandWithItsUserAndEnvironment) {
  const config::Config config = with_hook("/bin/hook");
  JobCatalog catalog;
  catalog.add(config);
  const auto has = [&](const std::function<void(Job&)>& change) {
    Job job = hook_of(config);
    change(job);
    return catalog.has(job, {});
  };
  EXPECT_TRUE(has([](Job& job) { job.environment.emplace_back("VRRP_XDP_REASON=bfd-timeout"); }));
  EXPECT_FALSE(has([](Job& job) { job.environment.emplace_back("VRRP_XDP_REASON=$(id)"); }));
  EXPECT_FALSE(has([](Job& job) { job.environment.emplace_back("LD_PRELOAD=/tmp/x"); }));
  EXPECT_FALSE(has([](Job& job) { job.words.front() = "/bin/sh"; }));
  EXPECT_FALSE(has([](Job& job) { job.words.back() = "7"; }));
  EXPECT_FALSE(has([](Job& job) { job.words.emplace_back("more"); }));
  EXPECT_FALSE(has([](Job& job) { job.words.clear(); }));
  EXPECT_FALSE(has([](Job& job) { job.user = "root"; }));
}

TEST(JobCatalog, ForgetsAFormerConfigurationAfterAnHour) {
  JobCatalog catalog;
  catalog.add(with_hook("/bin/old"));
  catalog.add(with_hook("/bin/new"));
  catalog.retire_earlier({});
  EXPECT_TRUE(catalog.has(hook_of(with_hook("/bin/old")), TimePoint(59min)));
  EXPECT_FALSE(catalog.has(hook_of(with_hook("/bin/old")), TimePoint(61min)));
  EXPECT_TRUE(catalog.has(hook_of(with_hook("/bin/new")), TimePoint(61min)));
}

class FileRequests : public testing::Test {
 protected:
  void SetUp() override { fs::create_directories(run / "ledger-1"); }
  void TearDown() override { fs::remove_all(top); }

  bool grants(const char* operation, const fs::path& path, const std::string& argument = "") {
    return service.serve({operation, "1", path, argument}, false).at(1) == "0";
  }

  fs::path top = fs::temp_directory_path() / fmt::format("vrrp-xdp-files-{}", getpid());
  fs::path run = top / "run";
  FileService service{{.run = run, .pin = top / "pins"}};
};

TEST_F(FileRequests, TheSavedConfigurationIsTheRunnersOwnText) {
  const fs::path saved = run / "running.toml";
  service.set_configuration("read-by-root");
  EXPECT_FALSE(grants(file_request::kCreate, saved, "forged"));
  ASSERT_TRUE(grants(file_request::kCreate, draft_of(run / "drained"), "forged"));
  EXPECT_FALSE(grants(file_request::kRename, draft_of(run / "drained"), saved));
  ASSERT_TRUE(grants(file_request::kCreate, draft_of(saved), "forged"));
  ASSERT_TRUE(grants(file_request::kRename, draft_of(saved), saved));
  std::string text;
  std::ifstream(saved) >> text;
  EXPECT_EQ(text, "read-by-root");
}

TEST_F(FileRequests, NothingElseIsWrittenOrRemoved) {
  std::ofstream(top / "other") << "kept";
  for (const fs::path& path : {top / "other", run / ".." / "other", run / "ledger-1/../../other",
                               run / "ledger-1/..", run / "new", fs::path("other")}) {
    for (const char* operation : {file_request::kCreate, file_request::kRemove,
                                  file_request::kMakeDirectory, file_request::kList})
      EXPECT_FALSE(grants(operation, path)) << operation << ' ' << path;
  }
  EXPECT_EQ(fs::file_size(top / "other"), 4);
  ASSERT_TRUE(grants(file_request::kCreate, run / "ledger-1/entry", "no text is kept"));
  EXPECT_EQ(fs::file_size(run / "ledger-1/entry"), 0);
}

}  // namespace
}  // namespace vx

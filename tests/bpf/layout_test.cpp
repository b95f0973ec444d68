// What a later release must still be able to adopt.

#include "bpf/fixture.h"

namespace vx::test {
namespace {

using Layout = BpfTest;

// If this fails, raise VX_LAYOUT_VERSION, and then bring the table up to date. A change of meaning
// needs a new version too, though no size shows it.
TEST_F(Layout, ChangesOnlyWithItsVersion) {
  std::string shapes = fmt::format("version {}\n", object().layout().get(0).value().version);
  for (const std::string& name : offload::Object::map_names()) {
    bpf_map_info info{};
    uint32_t size = sizeof(info);
    ASSERT_EQ(bpf_obj_get_info_by_fd(object().map_fd(name.c_str()), &info, &size), 0);
    shapes += fmt::format("{} {} {} {}\n", name, info.key_size, info.value_size, info.max_entries);
  }
  EXPECT_EQ(shapes, R"(SHAPES)");
}

}  // namespace
}  // namespace vx::test

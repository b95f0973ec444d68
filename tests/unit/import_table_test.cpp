// The table in docs/keepalived-keywords.md says what the importer does, and leaves nothing out.

#include <fstream>
#include <regex>
#include <set>

#include "config/keepalived/keywords.h"
#include "config/keepalived/omissions.h"
#include "import_fixture.h"

namespace vx::keepalived {
namespace {

class ImportTable : public Import {
 protected:
  struct Listed {
    std::string block;  // Empty for the top of the file.
    std::string keyword;
    std::string fate;
  };

  static std::vector<std::string> names_in(const std::string& cell) {
    static const std::regex kName(R"(`(\w+)`)");
    return {std::sregex_token_iterator(cell.begin(), cell.end(), kName, 1), {}};
  }

  void SetUp() override {
    std::ifstream page(std::filesystem::path(__FILE__).parent_path() /
                       "../../docs/keepalived-keywords.md");
    std::string line;
    while (std::getline(page, line) && !line.starts_with("| in | keyword |")) {
    }
    std::getline(page, line);
    const std::regex row(R"(^\| ([^|]+) \| ([^|]+) \| ([^|]+) \|)");
    for (std::smatch cells; std::getline(page, line) && std::regex_search(line, cells, row);) {
      std::vector<std::string> blocks = names_in(cells[1]);
      if (cells.str(1).starts_with("top")) blocks.emplace_back();
      for (const std::string& block : blocks) {
        for (const std::string& keyword : names_in(cells[2]))
          table.push_back({block, keyword, cells[3]});
      }
    }
    ASSERT_GT(table.size(), 250);
    ASSERT_EQ(line, "") << "a row is not understood";
  }

  static std::string file_with(const Listed& listed) {
    const std::string line = listed.keyword + " 1\n";
    if (listed.block.empty()) return line + instance();
    if (listed.block == "vrrp_instance") return instance(line);
    if (listed.block.starts_with("auth")) return instance(listed.block + " {\n" + line + '}');
    const char* members = listed.block == "vrrp_sync_group" ? "group { V51 }\n" : "";
    return fmt::format("{} name {{\n{}{}}}\n{}", listed.block, members, line, instance());
  }

  std::vector<Listed> table;
  const std::map<std::string, std::string> grades{
      {"refused", "error"}, {"stays out", "not carried over"}, {"not needed", "not needed"}};
};

TEST_F(ImportTable, GivesEachKeywordItsRealFate) {
  const std::string schema = config::json_schema();
  for (const Listed& listed : table) {
    SCOPED_TRACE(listed.block + ' ' + listed.keyword);
    read(file_with(listed));
    if (grades.contains(listed.fate)) {
      EXPECT_THAT(
          result.remarks,
          Contains(HasSubstr(fmt::format(": {}: {}: ", grades.at(listed.fate), listed.keyword))));
      continue;
    }
    EXPECT_THAT(keywords_by_block().at(listed.block), Contains(listed.keyword));
    EXPECT_THAT(result.remarks, Not(Contains(HasSubstr("is not a keyword"))));
    EXPECT_EQ(names_in(listed.fate).empty(), listed.fate == "read");
    for (const std::string& key : names_in(listed.fate))
      EXPECT_TRUE(schema.find('"' + key + "\" : {") != std::string::npos) << "no key " << key;
  }
}

TEST_F(ImportTable, HasEachKeywordThatIsReadOnce) {
  for (const auto& [block, keywords] : keywords_by_block()) {
    for (const std::string_view keyword : keywords) {
      const auto is_it = [&, &in = block](const Listed& listed) {
        return listed.block == in && listed.keyword == keyword && !grades.contains(listed.fate);
      };
      EXPECT_EQ(std::ranges::count_if(table, is_it), 1) << block << ' ' << keyword;
    }
  }
}

TEST_F(ImportTable, HasAKeywordForEachOmission) {
  std::set<const Omission*> shown;
  for (const Listed& listed : table) {
    if (grades.contains(listed.fate)) shown.insert(find_omission(listed.keyword));
  }
  for (const Omission& omission : omissions())
    EXPECT_TRUE(shown.contains(&omission)) << omission.glob;
}

}  // namespace
}  // namespace vx::keepalived

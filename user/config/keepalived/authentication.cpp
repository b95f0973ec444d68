#include "config/keepalived/authentication.h"

namespace vx::keepalived {

void write_password(Block& instance, bool is_v2, bool is_strict, Output& output, Remarks& remarks) {
  // keepalived reads several blocks as one.
  Statement merged;
  for (const Statement* part : instance.all("authentication")) {
    merged.origin = part->origin;
    merged.words = part->words;
    merged.children.insert(merged.children.end(), part->children.begin(), part->children.end());
  }
  if (merged.words.empty()) return;
  Block block(merged, {"auth_type", "auth_pass"}, remarks);
  const std::string type = block.text("auth_type").value_or("");
  const Statement* line = block.take("auth_pass");
  block.report_rest();
  if (!is_v2 || is_strict) {
    instance.ignore("authentication", is_v2 ? "in strict mode" : "in VRRPv3");
  } else if (type == "AH") {
    remarks.error(block.origin("auth_type"),
                  "auth_type AH: IPsec AH is not supported, so this host and keepalived would both "
                  "be Active; change it to PASS on every host first");
  } else if (type != "PASS" || !line || line->argument().empty()) {
    instance.ignore("authentication", "unless auth_type PASS and auth_pass each have a line");
  } else {
    report_extra_words(*line, 2, remarks);
    const std::string& word = line->words[1].written;  // Only double quotes are special here.
    const bool is_quoted = word.size() > 2 && word.starts_with('"') && word.ends_with('"');
    output.key("password", toml_text(is_quoted ? word.substr(1, word.size() - 2) : word),
               line->origin);
  }
}

}  // namespace vx::keepalived

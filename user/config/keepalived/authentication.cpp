#include "config/keepalived/authentication.h"

#include <fmt/ranges.h>

#include <algorithm>

namespace vx::keepalived {
namespace {

// keepalived reads several blocks as one. The result has no words if there is none.
Statement merge(Block& instance, std::string_view keyword) {
  Statement merged;
  for (const Statement* part : instance.all(keyword)) {
    merged.origin = part->origin;
    merged.words = part->words;
    merged.children.insert(merged.children.end(), part->children.begin(), part->children.end());
  }
  return merged;
}

std::optional<int64_t> key_id(const Statement& line) {
  const auto id = to_integer(line.argument());
  return id >= 1 && id <= 255 ? id : std::nullopt;
}

// No word of a line that is not understood is repeated, because it may be the key.
std::vector<std::string> convert_keys(Block& block, std::optional<int64_t>& first_id,
                                      Remarks& remarks) {
  constexpr std::string_view kFilePrefix = "file:";
  std::vector<std::string> keys;
  for (const Statement* line : block.all("key")) {
    const auto id = key_id(*line);
    if (!id || line->words.size() != 3) {
      remarks.error(line->origin,
                    "auth_hmac: write each key on a line of its own, as key ID VALUE with an ID "
                    "from 1 to 255");
      continue;
    }
    first_id = first_id.value_or(*id);
    const std::string value = line->argument(2);
    const bool is_file = value.starts_with(kFilePrefix);
    keys.push_back(toml_table({{"id", std::to_string(*id)},
                               {is_file ? "file" : "secret",
                                toml_text(value.substr(is_file ? kFilePrefix.size() : 0))}}));
    if (!is_file && !remarks.is_live()) {
      remarks.warning(line->origin,
                      "the result holds this key, so only root may be able to read it: chmod 600");
    }
  }
  return keys;
}

}  // namespace

bool write_signing(Block& instance, Output& output, Remarks& remarks) {
  const Statement merged = merge(instance, "auth_hmac");
  if (merged.words.empty()) return false;
  if (!instance.all("authentication").empty()) instance.ignore("authentication", "with auth_hmac");
  Block block(merged, remarks);
  std::optional<int64_t> first_id;
  const std::vector<std::string> keys = convert_keys(block, first_id, remarks);
  Fields fields{{"keys", fmt::format("[{}]", fmt::join(keys, ", "))}};

  const auto copy_choice = [&](const char* keyword, const Keywords& words) {
    const auto word = block.text(keyword);
    const bool is_known = word && std::ranges::count(words, *word) != 0;
    if (is_known) fields.emplace_back(keyword, toml_text(*word));
    if (word && !is_known)
      remarks.error(block.origin(keyword), fmt::format("auth_hmac: {} must be one of {}", keyword,
                                                       fmt::join(words, ", ")));
    return word;
  };
  const bool signs =
      copy_choice("mode", {"enforce", "permissive", "receive-only"}) != "receive-only";
  const Statement* active = block.take("active_key");
  if (const auto id = active ? key_id(*active) : std::nullopt; id || (!signs && first_id)) {
    fields.emplace_back("active_key", std::to_string(id.value_or(first_id.value_or(0))));
  } else {
    remarks.error(block.origin("active_key"),
                  "auth_hmac: without an active_key from 1 to 255 keepalived signs nothing; add "
                  "one on every host, or remove the block");
  }
  copy_choice("anti_replay", {"time", "monotonic"});
  if (const auto window = block.integer("time_window", 1, 300))
    fields.emplace_back("time_window", toml_duration(*window * 1s));
  block.report_rest();
  output.key("auth", toml_table(fields), merged.origin);
  return true;
}

void write_password(Block& instance, bool is_v2, bool is_strict, Output& output, Remarks& remarks) {
  const Statement merged = merge(instance, "authentication");
  if (merged.words.empty()) return;
  Block block(merged, remarks);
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

#include "config/toml/schema_notes.h"

#include <fmt/format.h>

namespace vx::config {
namespace {

template <typename Node>
Node& child_of(toml::table& parent, std::string_view key) {
  return *parent.emplace<Node>(key).first->second.template as<Node>();
}

// A keyword such as `minimum` applies only to values of its own type, so one schema can have
// several.
void add_type(toml::table& schema, std::string_view type) {
  auto& types = child_of<toml::array>(schema, "type");
  for (const toml::node& known : types) {
    if (known.value_or(std::string_view{}) == type) return;
  }
  types.push_back(type);
}

}  // namespace

SchemaNotes::SchemaNotes(toml::table& object) : object_(&object) {
  add_type(object, "object");
  object.insert("additionalProperties", false);
}

toml::table& SchemaNotes::property(std::string_view key) const {
  return child_of<toml::table>(child_of<toml::table>(*object_, "properties"), key);
}

void SchemaNotes::accept(std::string_view key, std::string_view type) const {
  if (!object_) return;
  toml::table& schema = property(key);
  if (!type.empty()) add_type(schema, type);
}

void SchemaNotes::accept_integer(std::string_view key, int64_t least, int64_t most) const {
  if (!object_) return;
  toml::table& schema = property(key);
  if (!schema.contains("type")) schema.insert("pattern", "^ *-?[0-9]+ *$");
  add_type(schema, "integer");
  add_type(schema, "string");
  schema.insert_or_assign("minimum", std::min(least, schema["minimum"].value_or(least)));
  schema.insert_or_assign("maximum", std::max(most, schema["maximum"].value_or(most)));
}

void SchemaNotes::accept_duration(std::string_view key, Duration least, Duration most) const {
  if (!object_) return;
  accept(key, "string");
  property(key).insert("description", fmt::format("A number and a unit, from {} to {}",
                                                  to_string(least), to_string(most)));
}

void SchemaNotes::restrict(std::string_view key, const std::vector<std::string_view>& words) const {
  if (!object_) return;
  toml::array all;
  for (const std::string_view word : words) all.push_back(word);
  property(key).insert("enum", std::move(all));
}

SchemaNotes SchemaNotes::accept_table(std::string_view key) const {
  return object_ ? SchemaNotes(property(key)) : SchemaNotes();
}

SchemaNotes SchemaNotes::accept_list(std::string_view key, bool of_texts, bool of_tables) const {
  if (!object_) return {};
  accept(key, "array");
  auto& items = child_of<toml::table>(property(key), "items");
  if (of_texts) add_type(items, "string");
  return of_tables ? SchemaNotes(items) : SchemaNotes();
}

}  // namespace vx::config

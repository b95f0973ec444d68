// The keywords that the importer reads, block by block. omissions.h has those that it does not.
// docs/keepalived-keywords.md lists both.
#pragma once

#include <map>
#include <string_view>
#include <vector>

namespace vx::keepalived {

using Keywords = std::vector<std::string_view>;

/// By the keyword that opens the block, which is empty for the top of the file. In a block
/// that defines something to track, the first keyword says what that is.
const std::map<std::string_view, Keywords>& keywords_by_block();

}  // namespace vx::keepalived

// The arbiter's messages and renewals, and what a voter and its list of members do with them.

#include "fuzz/target.h"
#include "proto/arbiter/registry.h"
#include "proto/arbiter/renewal.h"

namespace {

using namespace vx;
using namespace vx::arbiter;

constexpr size_t kMostRouters = 6;

void try_message(ByteView input, Registry& registry, Uptime now) {
  const auto renewal = decode_renewal(input, std::nullopt);
  if (const auto* found = std::get_if<0>(&renewal)) {
    const auto again = decode_renewal(encode(found->content, nullptr), std::nullopt);
    fuzz::require(std::get<0>(again).content == found->content);
  }
  const auto message = decode_message(input, std::nullopt);
  const auto* found = std::get_if<0>(&message);
  if (!found) return;
  const auto again = decode_message(encode(found->content, nullptr), std::nullopt);
  fuzz::require(std::get<0>(again).content == found->content);
  if (const auto* request = std::get_if<Request>(&found->content.body)) {
    const auto outcome = registry.note({found->content.voter, request->tag}, *request, now);
    fuzz::require(outcome.members.size() <= kMostMembers);
    fuzz::require(registry.members().size() <= kMostRouters);
  }
}

// The input is a series of datagrams, each after a byte with its length.
void try_arbiter(ByteView input) {
  const auth::Settings keys =
      with_renewal_secrets({{{.id = 1, .secret = Bytes(auth::kShortestSecret, 1)}}});
  Registry registry(kMostRouters);
  for (Uptime now{}; !input.empty(); now += 20min) {
    const ByteView datagram = input.subspan(1, std::min<size_t>(input[0], input.size() - 1));
    input = input.subspan(1 + datagram.size());
    fuzz::require(std::holds_alternative<Refusal>(decode_message(datagram, keys)));
    fuzz::require(std::holds_alternative<Refusal>(decode_renewal(datagram, keys)));
    try_message(datagram, registry, now);
    registry.drop_stale([](uint32_t session) { return session % 2 == 0; }, now);
    if (datagram.size() % 2 == 0) registry.drop_saved(registry.departing());
  }
}

}  // namespace

VX_FUZZ(arbiter, try_arbiter)

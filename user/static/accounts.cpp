// Looks users and groups up in /etc/passwd and /etc/group only. For any other source in
// nsswitch.conf, glibc would load a module of the host's, which was built for another glibc.

#include <nss.h>

#include <initializer_list>

namespace {

[[gnu::constructor]] void use_only_account_files() {
  for (const char* database : {"passwd", "group", "initgroups"})
    __nss_configure_lookup(database, "files");
}

}  // namespace

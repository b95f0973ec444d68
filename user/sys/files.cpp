#include "sys/files.h"

namespace vx {

Files::Path draft_of(const Files::Path& file) { return file.string() + ".new"; }

int replace_file(Files& files, const Files::Path& file, std::string_view text) {
  const Files::Path draft = draft_of(file);
  files.remove(draft);
  int code = files.create(draft, text);
  if (code == 0) code = files.rename(draft, file);
  if (code != 0) files.remove(draft);
  return code;
}

int remove_file(Files& files, const Files::Path& file) {
  files.remove(draft_of(file));
  return files.remove(file);
}

}  // namespace vx

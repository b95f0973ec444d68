// From files to lines of words: comments, @ conditions, variables, repetitions and includes.
#pragma once

#include "keepalived/import.h"
#include "keepalived/remarks.h"
#include "keepalived/words.h"

namespace vx::keepalived {

struct Line {
  Origin origin;
  std::vector<Word> words;
};

std::vector<Line> preprocess(const File& file, const Options& options, Remarks& remarks);

}  // namespace vx::keepalived

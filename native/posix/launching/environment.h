#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/spec.h"

namespace procward {

// A child's environment, copied into one block so that later changes to ours do not show in it.
class EnvironmentBlock {
 public:
  explicit EnvironmentBlock(const Environment& environment);

  [[nodiscard]] std::optional<std::string_view> value(std::string_view name) const;

  // Returns the null-terminated list that execve() takes. It points into this block.
  [[nodiscard]] std::vector<char*> pointers();

 private:
  std::string entries_;  // Each ends in a NUL.
};

}  // namespace procward

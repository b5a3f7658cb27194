#pragma once

#include <map>
#include <optional>
#include <string_view>

#include "core/spec.h"

namespace procward {

// A child's variables. Names ignore case.
class Variables {
 public:
  explicit Variables(const Environment& environment);

  [[nodiscard]] std::optional<Text> get(const Text& name) const;
  void set(const Text& name, Text value);

  // Returns the block that CreateProcessW takes: sorted, with a NUL after each entry and another at the end.
  [[nodiscard]] Text block() const;

 private:
  struct NameOrder {
    bool operator()(const Text& left, const Text& right) const noexcept;
  };

  void inheritAll();
  void apply(std::wstring_view edit);

  std::map<Text, Text, NameOrder> values_;
};

}  // namespace procward

#pragma once

#include <optional>
#include <string_view>

#include "core/text.h"
#include "windows/system/win32.h"

namespace procward {

// Compares names as the system does, by upper case and in no locale. The result is like that of strcmp().
inline int compareIgnoringCase(std::wstring_view left, std::wstring_view right) noexcept {
  if (left.empty() || right.empty()) return static_cast<int>(right.empty()) - static_cast<int>(left.empty());
  return CompareStringOrdinal(left.data(), static_cast<int>(left.size()), right.data(),
                              static_cast<int>(right.size()), TRUE) -
         CSTR_EQUAL;
}

// Wraps a call that fills a buffer and returns the length, or else the size that it needs. Returns nothing on
// failure, with GetLastError() set.
template <typename Fill>
std::optional<Text> readSystemText(Fill fill) {
  Text text(MAX_PATH, L'\0');
  for (;;) {
    SetLastError(ERROR_SUCCESS);  // An empty answer and a failure both return 0.
    const DWORD length = fill(text.data(), static_cast<DWORD>(text.size()));
    if (length == 0 && GetLastError() != ERROR_SUCCESS) {
      const DWORD number = GetLastError();
      Text().swap(text);
      SetLastError(number);
      return std::nullopt;
    }
    const bool fitted = length < text.size();
    text.resize(fitted ? length : length + 1);
    if (fitted) return text;
  }
}

}  // namespace procward

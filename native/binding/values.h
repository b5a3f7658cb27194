#pragma once

#include <napi.h>

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/text.h"

namespace procward {

// Checked conversions. The library validates its input first and writes the messages that users see. The
// checks here only keep a wrong call to the addon from doing harm.

Text toText(Napi::Value value);
Napi::Value fromText(Napi::Env env, const Text& text);
std::span<const char> toBytes(Napi::Value value);
Napi::Object toObject(Napi::Value value);
std::string toWord(Napi::Value value);
bool toFlag(Napi::Value value);
double toNumber(Napi::Value value, double least, double most);
double toMilliseconds(Napi::Value value);
int toInt(Napi::Value value);
std::uint32_t toUint32(Napi::Value value);
std::uint64_t toUint64(Napi::Value value);

template <typename Convert>
auto toOptional(Napi::Value value, Convert convert) -> std::optional<decltype(convert(value))> {
  if (value.IsUndefined()) return std::nullopt;
  return convert(value);
}

template <typename Convert>
auto toVector(Napi::Value value, Convert convert) {
  if (!value.IsArray()) throw Napi::TypeError::New(value.Env(), "Expected an array");
  const auto array = value.As<Napi::Array>();
  std::vector<decltype(convert(value))> items;
  for (std::uint32_t i = 0, length = array.Length(); i < length; ++i) items.push_back(convert(array.Get(i)));
  return items;
}

}  // namespace procward

// A second addon, for the tests alone, that makes life hard for the first.
#include <fcntl.h>
#include <node_api.h>
#include <sys/wait.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <string>

#include "faults.h"
#include "host.h"
#include "imports.h"

namespace saboteur {
namespace {

class Arguments {
 public:
  Arguments(napi_env env, napi_callback_info info) : env_(env) {
    std::size_t count = values_.size();
    napi_get_cb_info(env, info, &count, values_.data(), nullptr, nullptr);
  }

  [[nodiscard]] int number(std::size_t index) const {
    int value = 0;
    napi_get_value_int32(env_, values_[index], &value);
    return value;
  }

  [[nodiscard]] std::string text(std::size_t index) const {
    std::array<char, 64> value{};
    napi_get_value_string_utf8(env_, values_[index], value.data(), value.size(), nullptr);
    return value.data();
  }

  [[nodiscard]] napi_value give(long value) const {
    napi_value result = nullptr;
    napi_create_int64(env_, value, &result);
    return result;
  }

  [[nodiscard]] napi_value give(const std::string& value) const {
    napi_value result = nullptr;
    napi_create_string_utf8(env_, value.data(), value.size(), &result);
    return result;
  }

  [[nodiscard]] napi_value require(bool succeeded) const {
    if (!succeeded) napi_throw_error(env_, nullptr, std::strerror(errno));
    return nullptr;
  }

 private:
  napi_env env_;
  std::array<napi_value, 4> values_{};
};

template <typename Body>
void define(napi_env env, napi_value exports, const char* name, Body /*body*/) {
  const auto call = [](napi_env caller, napi_callback_info info) { return Body{}(Arguments(caller, info)); };
  napi_value function = nullptr;
  napi_create_function(env, name, NAPI_AUTO_LENGTH, call, nullptr, &function);
  napi_set_named_property(env, exports, name, function);
}

void defineFaults(napi_env env, napi_value exports) {
  define(env, exports, "imports", [](const Arguments& given) {
    std::string names;
    for (const Import& entry : importsOf(kAddon)) names.append(entry.name).append(" ");
    return given.give(names);
  });
  define(env, exports, "interceptImport", [](const Arguments& given) {
    return given.give(interceptImport(given.text(0), static_cast<Convention>(given.number(1))));
  });
  define(env, exports, "interceptSystemCall", [](const Arguments& given) {
    const long number = systemCallNumber(given.text(0));
    return number < 0 ? given.require(false) : given.give(interceptSystemCall(number));
  });
  define(env, exports, "interceptChildCall", [](const Arguments& given) {
    const long number = systemCallNumber(given.text(0));
    return number < 0 ? given.require(false) : given.give(interceptChildCall(number, given.number(1)));
  });
  define(env, exports, "interceptStream",
         [](const Arguments& given) { return given.give(interceptStream(given.text(0))); });
  define(env, exports, "arm", [](const Arguments& given) {
    arm(given.number(0), given.number(1), given.number(2), given.number(3));
    return napi_value{};
  });
  define(env, exports, "disarm", [](const Arguments& given) { return given.give(disarm()); });
  define(env, exports, "countOf",
         [](const Arguments& given) { return given.give(countOf(given.number(0))); });
}

void defineHost(napi_env env, napi_value exports) {
  define(env, exports, "refuse", [](const Arguments& given) {
    const long number = systemCallNumber(given.text(0));
    return given.require(number >= 0 && refuseSystemCall(number, given.number(1)));
  });
  define(env, exports, "handleSignal",
         [](const Arguments& given) { return given.require(handleSignal(given.number(0), given.text(1))); });
  define(env, exports, "reap",
         [](const Arguments& given) { return given.give(waitpid(given.number(0), nullptr, 0)); });
  define(env, exports, "reapEveryChild", [](const Arguments&) {
    reapEveryChild();
    return napi_value{};
  });
  define(env, exports, "stormEveryThread", [](const Arguments& given) {
    stormEveryThread(given.number(0));
    return napi_value{};
  });
  define(env, exports, "limitOpenFiles",
         [](const Arguments& given) { return given.require(limitOpenFiles(given.number(0))); });
  define(env, exports, "inherit",
         [](const Arguments& given) { return given.require(fcntl(given.number(0), F_SETFD, 0) == 0); });
  define(env, exports, "addStatusFlag", [](const Arguments& given) {
    const int descriptor = given.number(0);
    return given.require(fcntl(descriptor, F_SETFL, fcntl(descriptor, F_GETFL) | given.number(1)) == 0);
  });
}

}  // namespace
}  // namespace saboteur

NAPI_MODULE_INIT() {
  saboteur::defineFaults(env, exports);
  saboteur::defineHost(env, exports);
  return exports;
}

{
  # Resolves the imports from node.exe, napi_* and uv_* alike, in whatever program loads the addon.
  "variables": {"win_delay_load_hook": "true"},
  "defines": ["NOMINMAX", "WIN32_LEAN_AND_MEAN", "_WIN32_WINNT=0x0A00", "_HAS_EXCEPTIONS=1"],
  "defines!": ["_HAS_EXCEPTIONS=0"],
  "libraries": ["-luser32.lib"],
  "msvs_settings": {
    "VCCLCompilerTool": {
      "ExceptionHandling": 1,
      "AdditionalOptions!": ["-std:c++17", "/std:c++17"],
      "AdditionalOptions": ["/std:c++20", "/permissive-", "/utf-8"],
      "AdditionalOptions/": [["exclude", "^-flto"]]
    },
    # Node 26 is built with clang-cl and link-time optimization. Before version 13, node-gyp hands those flags
    # on to MSVC, whose linker refuses them with LNK1117.
    "VCLinkerTool": {"AdditionalOptions/": [["exclude", "^-flto|lldlto"]]}
  }
}

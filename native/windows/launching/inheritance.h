#pragma once

#include <vector>

#include "windows/system/win32.h"

namespace procward {

// Makes a handle inheritable for as long as it lives. That is kept short, since other code in this process
// may start a child without a handle list, which then gets every inheritable handle.
class Inheritable {
 public:
  explicit Inheritable(HANDLE handle);
  Inheritable(Inheritable&& other) noexcept;
  Inheritable& operator=(Inheritable&&) = delete;
  ~Inheritable();

 private:
  HANDLE handle_;
};

// Owns the attributes of a STARTUPINFOEXW. The values must outlive it.
class AttributeList {
 public:
  AttributeList();
  AttributeList(const AttributeList&) = delete;
  AttributeList& operator=(const AttributeList&) = delete;
  ~AttributeList() { DeleteProcThreadAttributeList(get()); }

  void setHandles(std::vector<HANDLE>& handles);
  void setJobs(std::vector<HANDLE>& outermostFirst);
  void setPseudoConsole(void* console);

  LPPROC_THREAD_ATTRIBUTE_LIST get() {
    return reinterpret_cast<LPPROC_THREAD_ATTRIBUTE_LIST>(storage_.data());
  }

 private:
  void set(DWORD_PTR attribute, void* value, std::size_t size);

  std::vector<BYTE> storage_;
};

}  // namespace procward

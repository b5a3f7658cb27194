#include "imports.h"

#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <string_view>

namespace saboteur {
namespace {

struct Search {
  std::string_view suffix;
  std::vector<Import> found;
  std::uintptr_t base = 0;
};

// glibc relocates the addresses in the dynamic section, and musl leaves them as they are in the file.
ElfW(Addr) valueOf(const ElfW(Dyn) * dynamic, long tag, ElfW(Addr) base) {
  while (dynamic->d_tag != tag && dynamic->d_tag != DT_NULL) ++dynamic;
  return dynamic->d_un.d_ptr < base ? base + dynamic->d_un.d_ptr : dynamic->d_un.d_ptr;
}

int visit(dl_phdr_info* object, std::size_t /*size*/, void* data) {
  auto& search = *static_cast<Search*>(data);
  const std::string_view path = object->dlpi_name;
  if (!path.ends_with(search.suffix) || path.ends_with("saboteur.node")) return 0;
  const ElfW(Addr) base = search.base = object->dlpi_addr;
  const ElfW(Phdr)* header = object->dlpi_phdr;
  while (header->p_type != PT_DYNAMIC) ++header;
  const auto* dynamic = reinterpret_cast<const ElfW(Dyn)*>(base + header->p_vaddr);
  const auto* names = reinterpret_cast<const char*>(valueOf(dynamic, DT_STRTAB, base));
  const auto* symbols = reinterpret_cast<const ElfW(Sym)*>(valueOf(dynamic, DT_SYMTAB, base));
  const auto* calls = reinterpret_cast<const ElfW(Rela)*>(valueOf(dynamic, DT_JMPREL, base));
  for (std::size_t i = 0; i < valueOf(dynamic, DT_PLTRELSZ, 0) / sizeof *calls; ++i) {
    const ElfW(Sym)& symbol = symbols[ELF64_R_SYM(calls[i].r_info)];
    search.found.push_back(
        {names + symbol.st_name, reinterpret_cast<void**>(base + calls[i].r_offset),
         symbol.st_shndx == SHN_UNDEF ? nullptr : reinterpret_cast<void*>(base + symbol.st_value)});
  }
  return 1;
}

}  // namespace

std::vector<Import> importsOf(const std::string& suffix) {
  Search search{suffix, {}};
  dl_iterate_phdr(visit, &search);
  return search.found;
}

void* redirect(const Import& entry, void* target) {
  const auto size = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
  auto* page = reinterpret_cast<void*>(reinterpret_cast<std::uintptr_t>(entry.slot) / size * size);
  if (mprotect(page, size, PROT_READ | PROT_WRITE) != 0) std::abort();
  return __atomic_exchange_n(entry.slot, target, __ATOMIC_SEQ_CST);
}

void divertFunction(const std::string& suffix, long offset, void* target) {
  Search search{suffix, {}};
  dl_iterate_phdr(visit, &search);
  struct [[gnu::packed]] {
#ifdef __x86_64__
    unsigned char code[6] = {0xff, 0x25};  // jmp *0(%rip)
#else
    std::uint32_t code[2] = {0x58000050, 0xd61f0200};  // ldr x16, .+8; br x16
#endif
    void* target;
  } jump;
  jump.target = target;
  auto* entry = reinterpret_cast<char*>(search.base + offset);
  const std::uintptr_t intoPage = (search.base + offset) % sysconf(_SC_PAGESIZE);
  if (mprotect(entry - intoPage, intoPage + sizeof jump, PROT_READ | PROT_WRITE | PROT_EXEC) != 0)
    std::abort();
  std::memcpy(entry, &jump, sizeof jump);
  __builtin___clear_cache(entry, entry + sizeof jump);
}

}  // namespace saboteur

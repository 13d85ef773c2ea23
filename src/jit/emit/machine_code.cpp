#include "jit/emit/machine_code.hpp"

#include <sys/mman.h>

#include <algorithm>

#include "jit/emit/x86.hpp"

namespace gradproj::jit {

bool MachineCode::has_emitter(VectorTarget target) { return emits_x86(target); }

// The pages are written first and made executable afterwards, so they are never both.
std::unique_ptr<MachineCode> MachineCode::emit(std::span<const Listing> listings,
                                               VectorTarget target, int row_stride,
                                               std::span<const Copies> copies) {
  std::size_t bytes = 0;
  for (const Listing& listing : listings) bytes += most_x86_bytes(listing.size());
  for (const Copies& each : copies) bytes += most_x86_bytes(each.size());
  void* pages = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (pages == MAP_FAILED) return nullptr;
  std::unique_ptr<MachineCode> code(new MachineCode(pages, bytes));

  std::span space(static_cast<std::uint8_t*>(pages), bytes);
  for (const Listing& listing : listings) {
    const X86Function function = emit_x86(listing, target, row_stride, space);
    code->entries_.push_back(reinterpret_cast<Entry>(space.data() + function.entry));
    code->spill_size_ =
        std::max(code->spill_size_, std::size_t{1} * function.spills * target.width);
    space = space.subspan(function.size);
  }
  for (const Copies& each : copies) {
    code->copiers_.push_back(reinterpret_cast<Copier>(space.data()));
    space = space.subspan(emit_x86(each, space));
  }
  return mprotect(pages, bytes, PROT_READ | PROT_EXEC) == 0 ? std::move(code) : nullptr;
}

MachineCode::~MachineCode() { munmap(pages_, bytes_); }

}  // namespace gradproj::jit

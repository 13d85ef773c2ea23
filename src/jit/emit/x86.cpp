#include "jit/emit/x86.hpp"

#ifdef __x86_64__

#define XBYAK_NO_OP_NAMES
#include <xbyak/xbyak.h>

#include <bit>

#include "jit/emit/register_file.hpp"

namespace gradproj::jit {
namespace {

constexpr int kAvx2Width = 4;
constexpr int kAvx512Width = 8;
constexpr int kCacheLine = 64;

// On AVX2 a mask is a vector of all ones or all zeros in each lane. AVX-512 has registers for
// masks.
class Emitter : private Xbyak::CodeGenerator {
 public:
  Emitter(const Listing& listing, VectorTarget target, int row_stride,
          std::span<std::uint8_t> space)
      : CodeGenerator(space.size(), space.data()),
        listing_(listing),
        target_(target),
        wide_(target.width == kAvx512Width),
        row_stride_(row_stride),
        registers_(listing, wide_ ? kAvx512Registers : kAvx2Registers, wide_ ? kMaskRegisters : 0,
                   [this](int from, Home to) { spill(from, to); }) {}

  X86Function emit() {
    const std::uint8_t* constants = getCurr();
    place_leaves();
    pad_to_cache_line();
    const std::size_t entry = getSize();
    // Three pushes leave the stack aligned for a call.
    for (const Xbyak::Reg64& base : {rows_, spills_, constants_}) push(base);
    lea(rows_, ptr[rdi + kBias]);
    lea(spills_, ptr[rsi + kBias]);
    mov(constants_, reinterpret_cast<std::uintptr_t>(constants + kBias));
    for (node_ = 0; node_ < std::ssize(listing_); ++node_) {
      if (listing_[node_].code <= Code::load) continue;
      registers_.begin(node_);
      emit_node(listing_[node_]);
      registers_.end();
    }
    vzeroupper();
    for (const Xbyak::Reg64& base : {constants_, spills_, rows_}) pop(base);
    ret();
    pad_to_cache_line();
    return {entry, getSize(), registers_.spill_count()};
  }

 private:
  using Vector = Xbyak::Ymm;
  using Operand = Xbyak::Operand;

  static constexpr int kAvx2Registers = 16;
  static constexpr int kAvx512Registers = 32;
  static constexpr int kMaskRegisters = 7;  // k0 cannot mask an instruction
  // A base points this far into its area, since a displacement of one byte has a sign.
  static constexpr int kBias = 128;
  // The first constants.
  static constexpr Home kSignBit{Home::Area::constants, 0};
  static constexpr Home kOtherBits{Home::Area::constants, 1};
  static constexpr Home kZero{Home::Area::constants, 2};

  void pad_to_cache_line() {
    constexpr int kBreakpoint = 0xcc;
    while (getSize() % kCacheLine != 0) db(kBreakpoint);
  }

  void place_leaves() {
    int count = 0;
    const auto append = [&](std::uint64_t bits) {
      for (int lane = 0; lane < target_.width; ++lane) dq(bits);
      return Home{Home::Area::constants, count++};
    };
    const auto sign = std::bit_cast<std::uint64_t>(-0.0);
    append(sign);
    append(~sign);
    append(0);
    for (Id id = 0; id < std::ssize(listing_); ++id) {
      const Node& node = listing_[id];
      if (node.code == Code::load) registers_.set_home(id, {Home::Area::rows, node.row()});
      if (node.code == Code::constant)
        registers_.set_home(id, append(std::bit_cast<std::uint64_t>(node.number)));
    }
  }

  Vector vector(int index) const {
    constexpr int kAvx512Bits = 512;
    return wide_ ? Vector(index, Operand::ZMM, kAvx512Bits) : Vector(index);
  }

  static Xbyak::Opmask opmask(int index) { return Xbyak::Opmask(index - kAvx512Registers + 1); }

  Xbyak::Address address(Home home) const {
    const bool row = home.area == Home::Area::rows;
    const Xbyak::Reg64& base = row ? rows_ : home.area == Home::Area::spills ? spills_ : constants_;
    const int bytes = static_cast<int>(sizeof(double)) * (row ? row_stride_ : target_.width);
    return ptr[base + (home.index * bytes - kBias)];
  }

  void spill(int from, Home to) {
    if (from >= kAvx512Registers) return kmovb(address(to), opmask(from));
    vmovapd(address(to), vector(from));
  }

  Xbyak::Opmask in_mask_register(Id value) {
    if (!registers_.is_held(value))
      kmovb(opmask(registers_.take_for(value)), address(registers_.home_of(value)));
    return opmask(registers_.register_of(value));
  }

  Vector in_register(Id value) {
    if (!registers_.is_held(value))
      vmovapd(vector(registers_.take_for(value)), address(registers_.home_of(value)));
    return vector(registers_.register_of(value));
  }

  // An operand that may be read from memory, as it lies now.
  struct Source {
    int held_in;
    Home home;
  };
  Source source(Id value) {
    // One that is soon needed again is worth a register, if there is one to spare.
    constexpr int kSoon = 8;
    if (registers_.next_use(value) - node_ <= kSoon && registers_.has_free_vector())
      in_register(value);
    return {registers_.register_of(value), registers_.home_of(value)};
  }
  template <class Use>
  void with(Source from, Use use) {
    if (from.held_in == RegisterFile::kNoRegister) return use(address(from.home));
    use(vector(from.held_in));
  }

  void emit_node(const Node& node) {
    const auto [a, b, c] = node.operands;
    if (wide_ && gives_mask(listing_[a].code)) return emit_with_mask_register(node);
    switch (node.code) {
      case Code::store: return store(a, {Home::Area::rows, node.row()});
      case Code::call: return emit_call(node);
      case Code::select: return emit_select(a, b, c);
      case Code::mul_add:
      case Code::neg_mul_add: return emit_mul_add(node.code == Code::neg_mul_add, a, b, c);
      default: return b == kNone ? emit_unary(node.code, a) : emit_binary(node.code, a, b);
    }
  }

  void store(Id value, Home row) {
    vmovapd(address(row), in_register(value));
    registers_.set_home(value, row);
  }

  void emit_unary(Code code, Id a) {
    constexpr int kRoundDownQuietly = 9;
    if (code == Code::copy) {
      const Source from = source(a);
      const Vector out = vector(registers_.take_for_result());
      return with(from, [&](const Operand& operand) { vmovapd(out, operand); });
    }
    const Vector in = in_register(a);
    const Vector out = vector(registers_.take_for_result());
    switch (code) {
      case Code::neg: return vxorpd(out, in, address(kSignBit));
      case Code::abs: return vandpd(out, in, address(kOtherBits));
      case Code::sqrt: return vsqrtpd(out, in);
      default:
        return wide_ ? vrndscalepd(out, in, kRoundDownQuietly)
                     : vroundpd(out, in, kRoundDownQuietly);
    }
  }

  void emit_binary(Code code, Id a, Id b) {
    const bool ordering = code == Code::less || code == Code::less_equal;
    const bool commutes = code == Code::add || code == Code::mul || code == Code::equal ||
                          code == Code::both || code == Code::either || code == Code::keep;
    const bool swapped = (commutes || ordering) && !registers_.is_held(a) &&
                         (registers_.is_held(b) || registers_.next_use(b) < registers_.next_use(a));
    if (swapped) std::swap(a, b);
    const Vector left = in_register(a);
    const Source from = source(b);
    const int out = registers_.take_for_result();
    with(from, [&](const Operand& right) {
      if (!ordering && code != Code::equal) return instruction(code, vector(out), left, right);
      if (wide_) return vcmppd(opmask(out), left, right, predicate(code, swapped));
      vcmppd(vector(out), left, right, predicate(code, swapped));
    });
  }

  // Those of vcmppd that are false for NaN.
  static std::uint8_t predicate(Code code, bool swapped) {
    constexpr std::uint8_t kEqual = 0;
    constexpr std::uint8_t kLess = 1;
    constexpr std::uint8_t kLessEqual = 2;
    constexpr std::uint8_t kGreaterEqual = 13;
    constexpr std::uint8_t kGreater = 14;
    if (code == Code::equal) return kEqual;
    if (code == Code::less) return swapped ? kGreater : kLess;
    return swapped ? kGreaterEqual : kLessEqual;
  }

  void instruction(Code code, const Vector& out, const Vector& a, const Operand& b) {
    switch (code) {
      case Code::add: return vaddpd(out, a, b);
      case Code::sub: return vsubpd(out, a, b);
      case Code::mul: return vmulpd(out, a, b);
      case Code::div: return vdivpd(out, a, b);
      case Code::min: return vminpd(out, a, b);
      case Code::max: return vmaxpd(out, a, b);
      case Code::either: return vorpd(out, a, b);
      case Code::both:
      case Code::keep: return vandpd(out, a, b);
      default: return vandnpd(out, a, b);
    }
  }

  void emit_select(Id mask, Id yes, Id no) {
    const Vector chooser = in_register(mask);
    const Vector otherwise = in_register(no);
    const Source from = source(yes);
    const Vector out = vector(registers_.take_for_result());
    with(from, [&](const Operand& chosen) { vblendvpd(out, otherwise, chosen, chooser); });
  }

  // Any node whose first operand is a mask, on AVX-512.
  void emit_with_mask_register(const Node& node) {
    const auto [a, b, c] = node.operands;
    const Xbyak::Opmask mask = in_mask_register(a);
    if (gives_mask(node.code)) {
      const Xbyak::Opmask other = in_mask_register(b);
      const Xbyak::Opmask out = opmask(registers_.take_for_result());
      if (node.code == Code::both) return kandb(out, mask, other);
      return node.code == Code::either ? korb(out, mask, other) : kandnb(out, mask, other);
    }
    if (node.code == Code::keep) {
      const Source from = source(b);
      const Vector out = vector(registers_.take_for_result());
      return with(from, [&](const Operand& kept) { vmovapd(out | mask | T_z, kept); });
    }
    const bool drops = node.code == Code::drop;
    const Vector otherwise = in_register(drops ? b : c);
    const Source from = drops ? Source{RegisterFile::kNoRegister, kZero} : source(b);
    const Vector out = vector(registers_.take_for_result());
    with(from, [&](const Operand& chosen) { vblendmpd(out | mask, otherwise, chosen); });
  }

  // The instruction overwrites one of its operands, and may read one other from memory.
  void emit_mul_add(bool negated, Id a, Id b, Id c) {
    const auto cost = [&](Id value) {
      return registers_.is_held(value) ? (registers_.dies(value) ? 0 : 2) : 1;
    };
    // A value that is read twice cannot be overwritten in its register.
    const bool distinct = a != b && a != c && b != c;
    if (cost(b) < cost(a)) std::swap(a, b);
    const bool over_factor = distinct && cost(a) < cost(c);
    const Id first = over_factor ? a : c;
    Id second = over_factor ? c : a;
    Id third = b;
    const bool swapped =
        !registers_.is_held(second) &&
        (registers_.is_held(third) || registers_.next_use(third) < registers_.next_use(second));
    if (swapped) std::swap(second, third);

    const Vector middle = in_register(second);
    const Source last = source(third);
    Vector out;
    if (cost(first) == 0) {
      out = vector(registers_.overwrite(first));
    } else {
      const Source from{registers_.register_of(first), registers_.home_of(first)};
      out = vector(registers_.take_for(node_));
      with(from, [&](const Operand& operand) { vmovapd(out, operand); });
    }
    with(last, [&](const Operand& z) {
      if (!over_factor) return negated ? vfnmadd231pd(out, middle, z) : vfmadd231pd(out, middle, z);
      if (swapped) return negated ? vfnmadd213pd(out, middle, z) : vfmadd213pd(out, middle, z);
      negated ? vfnmadd132pd(out, middle, z) : vfmadd132pd(out, middle, z);
    });
  }

  void emit_call(const Node& node) {
    const auto [a, b, unused] = node.operands;
    registers_.save_all();
    const auto move = [&](int to, Source from) {
      if (from.held_in != to)
        with(from, [&](const Operand& operand) { vmovapd(vector(to), operand); });
    };
    Source first{registers_.register_of(a), registers_.home_of(a)};
    if (b != kNone) {
      const Source second{registers_.register_of(b), registers_.home_of(b)};
      if (first.held_in == 1) {
        const int aside = second.held_in == 2 ? 3 : 2;
        move(aside, first);
        first.held_in = aside;
      }
      move(1, second);
    }
    move(0, first);
    mov(rax, reinterpret_cast<std::uintptr_t>(target_.function(node.function)));
    call(rax);
    registers_.forget_all_but_result(0);
  }

  const Listing& listing_;
  VectorTarget target_;
  bool wide_;
  int row_stride_;
  RegisterFile registers_;
  Id node_ = 0;
  // A callee keeps these.
  const Xbyak::Reg64 rows_ = rbx;
  const Xbyak::Reg64 spills_ = rbp;
  const Xbyak::Reg64 constants_ = r14;
};

}  // namespace

bool emits_x86(VectorTarget target) {
  return target.width == kAvx2Width || target.width == kAvx512Width;
}

// Pages that are never touched cost nothing.
std::size_t most_x86_bytes(std::size_t nodes) {
  // A constant takes a cache line at most. Any other node takes up to three loads, two instructions
  // and one spill of its own, of 11 bytes each.
  constexpr std::size_t kNodeBytes = 2 * kCacheLine;
  constexpr std::size_t kFrameNodes = 5;
  return kNodeBytes * (nodes + kFrameNodes);
}

X86Function emit_x86(const Listing& listing, VectorTarget target, int row_stride,
                     std::span<std::uint8_t> space) {
  return Emitter(listing, target, row_stride, space).emit();
}

std::size_t emit_x86(const Copies& copies, std::span<std::uint8_t> space) {
  constexpr int kBytes = sizeof(double);
  Xbyak::CodeGenerator code(space.size(), space.data());
  for (const auto& [from, to] : copies) {
    code.mov(code.rax, code.ptr[code.rdi + kBytes * from]);
    code.mov(code.ptr[code.rsi + kBytes * to], code.rax);
  }
  code.ret();
  return code.getSize();
}

}  // namespace gradproj::jit

#else

namespace gradproj::jit {

bool emits_x86(VectorTarget /*target*/) { return false; }
std::size_t most_x86_bytes(std::size_t /*nodes*/) { return 0; }
std::size_t emit_x86(const Copies& /*copies*/, std::span<std::uint8_t> /*space*/) { return 0; }
X86Function emit_x86(const Listing& /*listing*/, VectorTarget /*target*/, int /*row_stride*/,
                     std::span<std::uint8_t> /*space*/) {
  return {};
}

}  // namespace gradproj::jit

#endif

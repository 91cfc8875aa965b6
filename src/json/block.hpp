#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

#ifdef __x86_64__
#include <immintrin.h>
#endif

/// Text, 64 bytes at a time. A block answers questions about all its bytes at once, with one bit for each.
namespace rpcgate::json {

/// Bit n stands for byte n of a block.
using Mask = std::uint64_t;

inline constexpr std::size_t kBlockSize = 64;

constexpr std::size_t first_of(Mask mask) { return static_cast<std::size_t>(std::countr_zero(mask)); }
constexpr Mask without_first(Mask mask) { return mask & (mask - 1); }
constexpr Mask all_if(bool condition) { return Mask{0} - static_cast<Mask>(condition); }
constexpr bool has_last(Mask mask) { return mask >> (kBlockSize - 1) != 0; }

/// The bytes that a backslash escapes. `carry` tells of the first byte, and then of the next block's.
constexpr Mask escaped_bytes(Mask backslashes, bool& carry) {
  Mask escaped = static_cast<Mask>(carry);
  carry = false;
  for (backslashes &= ~escaped; backslashes != 0; backslashes = without_first(backslashes) & ~escaped) {
    const Mask backslash = backslashes & ~without_first(backslashes);
    escaped |= backslash << 1U;
    carry = has_last(backslash);
  }
  return escaped;
}

/// Gives the blocks of a text, the last one filled up with spaces.
class BlockReader {
 public:
  explicit BlockReader(std::string_view text) : text_(text) {}

  const char* at(std::size_t offset) {
    if (text_.size() - offset >= kBlockSize) return text_.data() + offset;
    last_.fill(' ');
    std::copy(text_.begin() + offset, text_.end(), last_.begin());
    return last_.data();
  }

 private:
  std::string_view text_;
  std::array<char, kBlockSize> last_;
};

/// The compiler turns this into what the processor has: NEON, SSE2, or plain integers.
using Lane = signed char __attribute__((vector_size(16)));

inline Mask gather_portably(Lane truths) {
  constexpr Lane kWeights{1, 2, 4, 8, 16, 32, 64, -128, 1, 2, 4, 8, 16, 32, 64, -128};
  const auto halves = std::bit_cast<std::array<Mask, 2>>(truths & kWeights);
  const auto sum_of_bytes = [](Mask half) { return half * 0x0101'0101'0101'0101U >> 56U; };
  return sum_of_bytes(halves[0]) | sum_of_bytes(halves[1]) << 8U;
}

/// `Gather` takes one bit from each byte of a comparison's result.
template <Mask (*Gather)(Lane)>
class LaneBlock {
 public:
  explicit LaneBlock(const char* bytes) { std::memcpy(&lanes_, bytes, kBlockSize); }

  template <char... Letters>
  Mask any_of() const {
    return where([](Lane lane) { return ((lane == static_cast<signed char>(Letters)) | ...); });
  }

  /// Bytes are signed here: those past ASCII come before all others.
  template <signed char Bound>
  Mask below() const {
    return where([](Lane lane) { return lane < Bound; });
  }

  /// Sets the bits from the first mark of each pair up to, but not including, the second.
  static Mask between(Mask marks) {
    marks ^= marks << 1U;
    marks ^= marks << 2U;
    marks ^= marks << 4U;
    marks ^= marks << 8U;
    marks ^= marks << 16U;
    return marks ^ marks << 32U;
  }

 private:
  template <class Test>
  Mask where(Test test) const {
    return Gather(test(lanes_[0])) | Gather(test(lanes_[1])) << 16U | Gather(test(lanes_[2])) << 32U |
           Gather(test(lanes_[3])) << 48U;
  }

  std::array<Lane, 4> lanes_;
};

using PortableBlock = LaneBlock<gather_portably>;

#ifdef __x86_64__

inline Mask gather_sse2(Lane truths) {
  return static_cast<Mask>(_mm_movemask_epi8(reinterpret_cast<__m128i>(truths)));
}

using Sse2Block = LaneBlock<gather_sse2>;
/// The fastest block type that every processor of this architecture can run.
using BaselineBlock = Sse2Block;

#define RPCGATE_AVX2 gnu::target("avx2,bmi,pclmul")

class Avx2Block {
 public:
  [[RPCGATE_AVX2]] explicit Avx2Block(const char* bytes)
      : low_(_mm256_loadu_si256(reinterpret_cast<const __m256i*>(bytes))),
        high_(_mm256_loadu_si256(reinterpret_cast<const __m256i*>(bytes + kBlockSize / 2))) {}

  template <char... Letters>
  [[RPCGATE_AVX2]] Mask any_of() const {
    return gather((_mm256_cmpeq_epi8(low_, all<Letters>()) | ...),
                  (_mm256_cmpeq_epi8(high_, all<Letters>()) | ...));
  }

  template <signed char Bound>
  [[RPCGATE_AVX2]] Mask below() const {
    const __m256i bound = all<static_cast<char>(Bound)>();
    return gather(_mm256_cmpgt_epi8(bound, low_), _mm256_cmpgt_epi8(bound, high_));
  }

  /// A carry-less product with all ones is a running exclusive or.
  [[RPCGATE_AVX2]] static Mask between(Mask marks) {
    const __m128i product =
        _mm_clmulepi64_si128(_mm_cvtsi64_si128(static_cast<std::int64_t>(marks)), _mm_set1_epi8(-1), 0);
    return static_cast<Mask>(_mm_cvtsi128_si64(product));
  }

 private:
  /// Read from memory. Given a constant, GCC builds the vector anew for each block, in three instructions.
  template <char Letter>
  [[RPCGATE_AVX2]] static __m256i all() {
    alignas(__m256i) static constexpr auto kLetters = [] {
      std::array<char, sizeof(__m256i)> letters{};
      letters.fill(Letter);
      return letters;
    }();
    return *reinterpret_cast<const volatile __m256i*>(kLetters.data());
  }

  [[RPCGATE_AVX2]] static Mask gather(__m256i low, __m256i high) {
    return static_cast<std::uint32_t>(_mm256_movemask_epi8(low)) |
           Mask{static_cast<std::uint32_t>(_mm256_movemask_epi8(high))} << 32U;
  }

  __m256i low_;
  __m256i high_;
};

#else

using BaselineBlock = PortableBlock;

#endif

}  // namespace rpcgate::json

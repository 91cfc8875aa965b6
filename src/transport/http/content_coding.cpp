#include "transport/http/content_coding.hpp"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <array>
#include <new>

#include "core/ascii.hpp"
#include "core/limits.hpp"

namespace rpcgate::transport {
namespace {

constexpr int kWrappedWindow = MAX_WBITS + 32;  // zlib then tells its own wrapper from gzip's.
constexpr int kRawWindow = -MAX_WBITS;
constexpr std::size_t kWrapperMarkSize = 2;

bool starts_with_wrapper(std::string_view data) {
  const auto first = static_cast<unsigned char>(data[0]);
  const auto second = static_cast<unsigned char>(data[1]);
  const bool is_zlib = (first & 0x8FU) == Z_DEFLATED && (first * 256U + second) % 31 == 0;
  return is_zlib || data.starts_with("\x1F\x8B");
}

ContentCoding coding_named(std::string_view name) {
  if (equals_ignoring_case(name, "gzip") || equals_ignoring_case(name, "x-gzip")) return ContentCoding::gzip;
  return equals_ignoring_case(name, "deflate") ? ContentCoding::deflate : ContentCoding::unsupported;
}

}  // namespace

ContentCoding content_coding_of(std::string_view header) {
  ContentCoding coding = ContentCoding::identity;
  while (!header.empty()) {
    const std::string_view name = header.substr(0, header.find_first_of(", \t"));
    header.remove_prefix(std::min(name.size() + 1, header.size()));
    if (name.empty() || equals_ignoring_case(name, "identity")) continue;
    coding = coding == ContentCoding::identity ? coding_named(name) : ContentCoding::unsupported;
  }
  return coding;
}

struct Inflater::State {
  explicit State(ContentCoding given) : coding(given) {}
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  ~State() { inflateEnd(&stream); }

  void start() {
    const bool is_wrapped = coding == ContentCoding::gzip || starts_with_wrapper(first_bytes);
    if (inflateInit2(&stream, is_wrapped ? kWrappedWindow : kRawWindow) != Z_OK) throw std::bad_alloc();
  }

  Status run(std::string_view input, std::string& output, std::size_t limit) {
    std::array<char, 16 * kKiB> buffer;
    for (bool has_more = !input.empty(); has_more;) {
      if (ended && coding != ContentCoding::gzip) return malformed("data follows its end");
      // A gzip file may hold several members, one after another.
      if (ended) inflateReset(&stream);
      const auto offered = static_cast<uInt>(std::min(input.size(), kMiB));
      stream.next_in = reinterpret_cast<const Bytef*>(input.data());
      stream.avail_in = offered;
      stream.next_out = reinterpret_cast<Bytef*>(buffer.data());
      stream.avail_out = static_cast<uInt>(buffer.size());
      const int result = inflate(&stream, Z_NO_FLUSH);
      const std::size_t made = buffer.size() - stream.avail_out;
      if (output.size() + made > limit) return Status::too_large;
      output.append(buffer.data(), made);
      ended = result == Z_STREAM_END;
      if (!ended && result != Z_OK && result != Z_BUF_ERROR)
        return malformed(stream.msg ? stream.msg : zError(result));
      input.remove_prefix(offered - stream.avail_in);
      has_more = !input.empty() || (!ended && stream.avail_out == 0);
    }
    return Status::ok;
  }

  Status malformed(std::string_view cause) {
    error = cause;
    return Status::malformed;
  }

  ContentCoding coding;
  z_stream stream{};
  std::string first_bytes;
  std::string_view error;  ///< zlib's messages are static.
  Status status = Status::ok;
  bool ended = false;
};

Inflater::Inflater(ContentCoding coding) : state_(std::make_unique<State>(coding)) {}

Inflater::~Inflater() = default;

Inflater::Status Inflater::feed(std::string_view input, std::string& output, std::size_t limit) {
  State& state = *state_;
  if (state.first_bytes.size() < kWrapperMarkSize) {
    const std::string_view taken = input.substr(0, kWrapperMarkSize - state.first_bytes.size());
    state.first_bytes += taken;
    input.remove_prefix(taken.size());
    if (state.first_bytes.size() < kWrapperMarkSize) return Status::ok;
    state.start();
    state.status = state.run(state.first_bytes, output, limit);
  }
  if (state.status == Status::ok) state.status = state.run(input, output, limit);
  return state.status;
}

bool Inflater::complete() const { return state_->ended && state_->status == Status::ok; }

std::string_view Inflater::error() const { return state_->error; }

}  // namespace rpcgate::transport

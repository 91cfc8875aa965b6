#include "transport/http/deflater.hpp"

#define ZLIB_CONST
#include <zlib.h>

#include <array>
#include <new>

namespace rpcgate::transport {

Deflater::Deflater() : stream_(std::make_unique<z_stream>()) {
  constexpr int kWindowWithGzipWrapper = MAX_WBITS + 16;
  constexpr int kMemoryLevel = 8;
  if (deflateInit2(stream_.get(), Z_DEFAULT_COMPRESSION, Z_DEFLATED, kWindowWithGzipWrapper, kMemoryLevel,
                   Z_DEFAULT_STRATEGY) != Z_OK)
    throw std::bad_alloc();
}

Deflater::~Deflater() { deflateEnd(stream_.get()); }

void Deflater::feed(std::string_view input, bool is_last, std::string& output) {
  std::array<char, 16'384> buffer{};
  stream_->next_in = reinterpret_cast<const Bytef*>(input.data());
  stream_->avail_in = static_cast<uInt>(input.size());
  for (bool filled = true; filled; filled = stream_->avail_out == 0) {
    stream_->next_out = reinterpret_cast<Bytef*>(buffer.data());
    stream_->avail_out = static_cast<uInt>(buffer.size());
    deflate(stream_.get(), is_last ? Z_FINISH : Z_NO_FLUSH);
    output.append(buffer.data(), buffer.size() - stream_->avail_out);
  }
}

}  // namespace rpcgate::transport

#pragma once

#include <memory>
#include <string>
#include <string_view>

struct z_stream_s;

namespace rpcgate::transport {

/// Makes gzip, piece by piece.
class Deflater {
 public:
  Deflater();
  ~Deflater();

  /// Appends what is ready to `output`. After the last piece, that is all of it.
  void feed(std::string_view input, bool is_last, std::string& output);

 private:
  std::unique_ptr<z_stream_s> stream_;
};

}  // namespace rpcgate::transport

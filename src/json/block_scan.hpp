#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include "json/scan.hpp"

namespace rpcgate::json {

/// The fast path of scan(), built for one instruction set.
struct BlockScan {
  std::string_view name;
  /// True only if the text is valid, and then fills `result` as scan_bytewise() would. It also gives up on
  /// valid text that is a lone scalar, or nests deeper than kDeepestBlockScan.
  bool (*accepts)(const std::string& text, std::size_t max_depth, ScanResult& result);
};

inline constexpr std::size_t kDeepestBlockScan = 512;

/// The scans that this processor can run, the fastest first.
std::span<const BlockScan> block_scans();

}  // namespace rpcgate::json

#pragma once

#include <span>
#include <string_view>
#include <vector>

/// The config keys that dialects declare, in a form that the loader can read without knowing any dialect.
namespace rpcgate::dialect {

/// One word that a key takes. A dialect declares each as an `inline constexpr`, and its address identifies
/// it.
struct Choice {
  std::string_view word;
  bool on_by_default = false;
  /// If the word needs a pipe or a socket, the reason, which starts the loader's error.
  std::string_view needs_byte_stream_because;
};

/// A key of a listener or an upstream.
struct Option {
  std::string_view key;
  std::span<const Choice* const> choices;
  /// The value is a list of any of the words, and not exactly one.
  bool is_list = false;
  /// On an upstream that does not give the key, every choice is off.
  bool upstreams_opt_in = false;
};

/// The choices that are on for one listener or upstream. They may belong to several dialects, as on an HTTP
/// listener, and each dialect asks only about its own.
class Options {
 public:
  bool has(const Choice& choice) const;
  Options& set(const Choice& choice, bool on);

  bool operator==(const Options&) const = default;

 private:
  /// The choices that differ from their defaults. They are sorted, so that equal options compare equal.
  std::vector<const Choice*> changed_;
};

}  // namespace rpcgate::dialect

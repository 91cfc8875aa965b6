#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace rpcgate::json {

/// Finds the end of an object, an array or a string that arrives in pieces, in constant space. It is exact on
/// valid text. It passes over bad words such as `NaN`, so that a message with one still ends where it should.
class Extent {
 public:
  enum class State {
    open,
    whole,
    cut,     ///< It breaks off: a line ends inside a string, or a value starts where none may.
    no_json  ///< Its first bracket is followed by what no JSON has there, as in `[INFO]`.
  };

  /// Returns how much of `text` belongs to the value. The first byte of all must be `{`, `[` or `"`.
  std::size_t take(std::string_view text);
  State state() const { return state_; }

 private:
  std::size_t take_string(std::string_view text, std::size_t at);
  /// False if the byte is no part of the value.
  bool take_token(char letter);
  bool open(char bracket);
  bool in_object() const;

  State state_ = State::open;
  std::size_t depth_ = 0;
  /// A bit for each of the outer 64 levels, which is set if that level is an object.
  std::uint64_t objects_ = 0;
  char last_ = ':';  ///< The last byte outside strings that was no white space.
  bool in_string_ = false;
  bool escaped_ = false;
};

}  // namespace rpcgate::json

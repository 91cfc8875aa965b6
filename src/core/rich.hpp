#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "core/value.hpp"

/// The types that JSON lacks, and the form of each.
///
/// | Type       | `plain`                                    | `detail`                                 |
/// | ---------- | ------------------------------------------ | ---------------------------------------- |
/// | date       | ISO 8601 string; null for an invalid date  | milliseconds since 1970; null if invalid |
/// | bigint     | decimal string                             |                                          |
/// | bytes      | padded base64                              | its type's name, unless Uint8Array       |
/// | non_finite | "NaN", "Infinity" or "-Infinity"           |                                          |
/// | url        | its text                                   |                                          |
/// | error      | {name, message}                            | an object of its own properties, if any  |
/// | headers    | {name: value}                              | [[name, value], ...]                     |
/// | request    | {url, method, headers, body, ...init}      |                                          |
/// | response   | {status, statusText, headers, body}        |                                          |
/// | blob       | {type, size, data}, where `data` is bytes  |                                          |
/// | set        | [item, ...]                                |                                          |
/// | map        | [[key, value], ...]                        |                                          |
/// | regexp     | "/source/flags"                            |                                          |
namespace rpcgate::rich {

/// `milliseconds` is a number, or null for an invalid date. So is any number past JavaScript's range.
Value date(const Value& milliseconds);
/// Nothing unless the text is as JavaScript's toISOString writes it.
std::optional<Value> date_from_iso(std::string_view text);

/// Nothing unless the text is an optional minus and 1 to 16384 digits.
std::optional<Value> bigint(std::string_view decimal);

/// `type` is a string such as "Float32Array", or undefined for Uint8Array.
Value bytes(std::string_view raw, Value type = {});
/// Takes base64 with or without padding. Nothing if it is neither, or if `type` is not ArrayBuffer, DataView
/// or a typed array whose element size divides the length.
std::optional<Value> bytes_from_base64(std::string_view base64, Value type = {});
std::string raw_bytes(const Rich& bytes);

Value not_a_number();
Value infinity(bool negative);

/// `name` and `message` are strings; `properties` is an object or undefined.
Value error(Value name, Value message, Value properties = {});

}  // namespace rpcgate::rich

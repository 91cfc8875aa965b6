#include "gateway/site/static_files.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <filesystem>

#include "core/text.hpp"
#include "gateway/site/responses.hpp"
#include "transport/descriptor.hpp"
#include "transport/descriptor_budget.hpp"
#include "transport/url.hpp"

namespace rpcgate::gateway {
namespace {

namespace fs = std::filesystem;
using transport::Descriptor;

/// A file is read this much at a time, as its reader keeps up.
constexpr std::size_t kFileChunk = 256 * kKiB;

/// The file that a URL's path names, relative to the folder. Nothing if it is not a plain, visible name.
std::optional<fs::path> requested_file(std::string_view path) {
  constexpr std::string_view kNeverInName("/\\\0", 3);
  if (!path.starts_with('/')) return std::nullopt;
  fs::path file;
  while (path.size() > 1) {
    const std::string_view segment = path.substr(1, path.find('/', 1) - 1);
    const std::string name = transport::percent_decode(segment).value_or("");
    const bool hidden = name.starts_with('.') && name != ".well-known";
    if (name.empty() || hidden || name.find_first_of(kNeverInName) != std::string::npos) return std::nullopt;
    file /= name;
    path.remove_prefix(segment.size() + 1);
  }
  return path.empty() ? file : file / "index.html";
}

struct OpenFile {
  Descriptor descriptor;
  struct stat status {};
};

/// The file may well exist, so this must not pass for a 404.
struct OutOfDescriptors : std::exception {};

Descriptor open_step(int folder, const fs::path& name) {
  // No link is followed, in case one has appeared since the path was resolved. A FIFO must not block the
  // loop.
  Descriptor opened(
      ::openat(folder, name.c_str(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY));
  if (!opened && (errno == EMFILE || errno == ENFILE)) throw OutOfDescriptors();
  return opened;
}

std::optional<OpenFile> open_below(const fs::path& folder, const fs::path& file) {
  // The folder is resolved each time, since a deployment may be a link that is switched.
  std::error_code error;
  const fs::path root = fs::canonical(folder, error);
  const fs::path real = error ? fs::path() : fs::canonical(root / file, error);
  if (error) return std::nullopt;
  const auto [rest_of_root, below] = std::mismatch(root.begin(), root.end(), real.begin(), real.end());
  if (rest_of_root != root.end()) return std::nullopt;

  OpenFile opened{open_step(AT_FDCWD, root)};
  for (auto name = below; opened.descriptor && name != real.end(); ++name)
    opened.descriptor = open_step(opened.descriptor.get(), *name);
  if (!opened.descriptor || ::fstat(opened.descriptor.get(), &opened.status) != 0) return std::nullopt;
  return opened;
}

/// Shorter than `size` only if the file has shrunk or cannot be read.
std::string read_chunk(const Descriptor& file, std::size_t size) {
  std::string chunk(size, '\0');
  chunk.resize(static_cast<std::size_t>(std::max<ssize_t>(::read(file.get(), chunk.data(), size), 0)));
  return chunk;
}

/// Sends a large file. The exchange keeps it alive until that is done or the reader has left.
class FileTransfer final : public RefCounted {
 public:
  FileTransfer(transport::HttpExchange& exchange, Descriptor file, std::size_t size)
      : exchange_(exchange), file_(std::move(file)), left_(size) {}

  void send_more() {
    const Rc<FileTransfer> alive(this);
    const Rc<transport::HttpExchange> exchange(&exchange_);
    while (left_ > 0 && exchange->stream_backlog() <= transport::Channel::kCongestedBacklog) {
      const std::string chunk = read_chunk(file_, std::min(left_, kFileChunk));
      left_ = chunk.empty() ? 0 : left_ - chunk.size();
      exchange->write_stream(chunk);
    }
    if (left_ == 0) exchange->end_stream();
  }

 private:
  transport::HttpExchange& exchange_;
  Descriptor file_;
  std::size_t left_;
};

void send_file(const Rc<transport::HttpExchange>& exchange, OpenFile file, std::string_view type,
               int descriptor_ceiling) {
  const transport::RequestHead& head = exchange->head();
  const auto size = static_cast<std::size_t>(file.status.st_size);
  const std::string tag =
      concat('"', file.status.st_mtim.tv_sec, '.', file.status.st_mtim.tv_nsec, '-', size, '"');
  transport::HttpResponse response = page_response(head, type, {});
  response.headers.emplace_back("ETag", tag);
  if (head.header("if-none-match").find(tag) != std::string_view::npos) {
    response.status = 304;
  } else if (size <= kFileChunk) {
    response.body = read_chunk(file.descriptor, size);
  } else {
    if (file.descriptor.get() >= descriptor_ceiling) throw OutOfDescriptors();
    const auto transfer =
        make_rc<FileTransfer>(*exchange, std::move(file.descriptor), head.method() == "HEAD" ? 0 : size);
    exchange->begin_stream(
        std::move(response), [transfer] { transfer->send_more(); }, size);
    return transfer->send_more();
  }
  exchange->respond(std::move(response));
}

/// A page's relative links need the slash after its folder's name.
transport::HttpResponse redirect_to_folder(const transport::RequestHead& head) {
  transport::HttpResponse response = text_response(head, 301, "this is a folder");
  response.headers.emplace_back("Location",
                                concat(head.path(), head.query().empty() ? "/" : "/?", head.query()));
  return response;
}

bool serve_file_or_folder(const Rc<transport::HttpExchange>& exchange, const std::string& folder,
                          int descriptor_ceiling) {
  const std::optional<fs::path> name = requested_file(exchange->head().path());
  std::optional<OpenFile> file = name ? open_below(folder, *name) : std::nullopt;
  if (!file) return false;
  if (S_ISREG(file->status.st_mode)) {
    send_file(exchange, std::move(*file), media_type_for(name->filename().native()), descriptor_ceiling);
    return true;
  }
  if (!S_ISDIR(file->status.st_mode) || !open_below(folder, *name / "index.html")) return false;
  exchange->respond(redirect_to_folder(exchange->head()));
  return true;
}

}  // namespace

bool serve_static_file(const Rc<transport::HttpExchange>& exchange, const std::string& folder,
                       int descriptor_ceiling) {
  try {
    return serve_file_or_folder(exchange, folder, descriptor_ceiling);
  } catch (const OutOfDescriptors&) {
    exchange->respond(text_response(exchange->head(), 503, transport::kOutOfDescriptors));
    return true;
  }
}

}  // namespace rpcgate::gateway

#include "source/capture/capture_reader.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <tuple>

#include "base/log.h"
#include "source/capture/capture_file.h"
#include "source/capture/link_layer.h"

namespace tusk {
namespace {

// Files that overlap in time beyond this many keep no descriptor, and smaller buffers.
constexpr size_t few_files = 8;
constexpr size_t small_read_size = 16 << 10;

struct ReadingStopped {};

std::string about_file(const std::string& path, std::string_view message) {
    const char* const separator =
        message.starts_with("is ") || message.starts_with("holds ") ? " " : ": ";
    return fmt::format("{}{}{}", path == "-" ? "standard input" : path, separator, message);
}

// The size of a file that can be read twice.
std::optional<uint64_t> regular_file_size(const std::string& path) {
    struct stat status {};
    if (path == "-" || ::stat(path.c_str(), &status) != 0) {
        return std::nullopt;
    }
    if (S_ISDIR(status.st_mode)) {
        throw Error("is a directory: name the captures in it");
    }
    return S_ISREG(status.st_mode) ? std::optional<uint64_t>(status.st_size) : std::nullopt;
}

void warn_of_skipped(const std::string& path, const CaptureFile& file) {
    for (const auto& [link_type, packets] : file.skipped()) {
        log_warning(about_file(
            path, fmt::format("skipped {} packet{} of {}, which is not supported", packets,
                              packets == 1 ? "" : "s", describe_link_type(link_type))));
    }
}

}  // namespace

struct CaptureReader::OpenFile {
    OpenFile(CaptureReader& reader, std::unique_ptr<ByteStream> stream,
             const CaptureOptions& options)
        : capture(std::move(stream), options),
          strays([this] { return capture.advance() ? &capture.frame() : nullptr; },
                 reader.remarks_),
          open_files(++reader.open_files_) {}
    OpenFile(const OpenFile&) = delete;
    OpenFile& operator=(const OpenFile&) = delete;
    ~OpenFile() { --open_files; }

    bool advance() {
        frame = strays.next();
        return frame != nullptr;
    }

    CaptureFile capture;
    StrayFilter strays;
    size_t& open_files;
    const Frame* frame = nullptr;
};

CaptureReader::CaptureReader(const std::vector<std::string>& paths, Observer observer,
                             bool trusts_ip_length)
    : observer_(std::move(observer)), trusts_ip_length_(trusts_ip_length) {
    if (std::ranges::count(paths, "-") > 1) {
        throw UsageError("standard input ('-') can be read only once");
    }
    inspect_all(paths);
    std::ranges::make_heap(others_, is_later);
    if (others_.size() > 1) {
        merged_strays_.emplace([this] { return next_merged(); }, remarks_);
    }
}

CaptureReader::~CaptureReader() = default;

bool CaptureReader::is_later(const Input& a, const Input& b) {
    return std::tie(a.time, a.position) > std::tie(b.time, b.position);
}

void CaptureReader::inspect_all(const std::vector<std::string>& paths) {
    std::vector<std::string> passed_over;
    size_t not_begun = 0;
    for (const std::string& path : paths) {
        try {
            if (!inspect(path) && paths.size() > 1) {
                passed_over.push_back(about_file(path, "holds no packets"));
            }
        } catch (const NotBegun& start) {
            passed_over.push_back(about_file(path, start.what()));
            was_cut_short_ |= !start.is_empty();
            ++not_begun;
        } catch (const CutShort& cut) {
            note_loss(path, cut);
        } catch (const Error& error) {
            throw Error(about_file(path, error.what()));
        } catch (const ReadingStopped&) {
            was_cut_short_ = true;
            break;
        }
    }
    if (not_begun > 0 && not_begun == paths.size()) {
        throw Error(passed_over.front() + ", and so not a capture");
    }
    for (const std::string& file : passed_over) {
        log_warning(file + "; the other files are read");
    }
}

// Returns whether the file has a packet.
bool CaptureReader::inspect(const std::string& path) {
    const auto size = regular_file_size(path);
    progress_.total =
        size && progress_.total ? std::optional(*progress_.total + *size) : std::nullopt;
    const uint64_t bytes_before = progress_.bytes;
    auto file = open(path, false);
    try {
        if (!file->advance()) {
            return false;
        }
    } catch (const CutShort&) {
        if (const SkippedPackets skipped = file->capture.skipped(); !skipped.empty()) {
            throw UnknownLinkType(skipped.begin()->first);
        }
        throw;
    }
    others_.push_back({paths_.size(), file->frame->time, std::move(file)});
    paths_.push_back(path);
    if (size) {
        others_.back().file.reset();
        progress_.bytes = bytes_before;
    }
    return true;
}

std::unique_ptr<CaptureReader::OpenFile> CaptureReader::open(const std::string& path,
                                                             bool is_one_of_many) {
    const ReadObserver on_read = [this](size_t bytes) {
        progress_.bytes += bytes;
        if (observer_ && !observer_(progress_)) {
            throw ReadingStopped();
        }
    };
    CaptureOptions options{.name = path, .trusts_ip_length = trusts_ip_length_};
    if (is_one_of_many) {
        options.read_size = small_read_size;
        return std::make_unique<OpenFile>(*this, reopening_file_stream(path, on_read), options);
    }
    return std::make_unique<OpenFile>(*this, open_file_stream(path, on_read), options);
}

const Frame* CaptureReader::next_merged() {
    if (current_.file && !advance(current_)) {
        current_.file.reset();
    }
    if (!others_.empty()) {
        choose_earliest();
    }
    return current_.file ? current_.file->frame : nullptr;
}

bool CaptureReader::advance(Input& input) {
    try {
        if (!input.file) {
            input.file = open(paths_[input.position], open_files_ >= few_files);
        }
        if (input.file->advance()) {
            input.time = input.file->frame->time;
            return true;
        }
    } catch (const Error& error) {
        note_loss(paths_[input.position], error);
    } catch (const ReadingStopped&) {
        was_cut_short_ = true;  // the others end in turn, once they have given what they had read
    }
    if (input.file) {
        warn_of_skipped(paths_[input.position], input.file->capture);
    }
    return false;
}

void CaptureReader::note_loss(const std::string& path, const std::exception& cause) {
    log_warning(about_file(path, cause.what()) + "; the packets before that are counted");
    was_cut_short_ = true;
}

// Makes the input with the earliest frame the current one, and opens those whose time has come.
void CaptureReader::choose_earliest() {
    while (!others_.empty() && (!current_.file || others_.front().time < current_.time)) {
        std::ranges::pop_heap(others_, is_later);
        std::swap(current_, others_.back());
        if (others_.back().file) {
            std::ranges::push_heap(others_, is_later);
        } else {
            others_.pop_back();
        }
        if (!current_.file && !advance(current_)) {
            current_.file.reset();
        }
    }
}

}  // namespace tusk

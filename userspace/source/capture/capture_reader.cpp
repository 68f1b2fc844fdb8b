#include "source/capture/capture_reader.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>

#include "base/log.h"
#include "source/capture/capture_file.h"
#include "source/capture/link_layer.h"

namespace tusk {
namespace {

// Files that overlap in time beyond this many wait, so that memory and descriptors stay bounded.
constexpr size_t max_merged_files = 64;

struct ReadingStopped {};

std::string about_file(const std::string& path, std::string_view message) {
    const char* const separator = message.starts_with("is ") ? " " : ": ";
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

CaptureReader::CaptureReader(const std::vector<std::string>& paths, Observer observer)
    : observer_(std::move(observer)) {
    if (std::ranges::count(paths, "-") > 1) {
        throw UsageError("standard input ('-') can be read only once");
    }
    for (const std::string& path : paths) {
        try {
            inspect(path);
        } catch (const Error& error) {
            throw Error(about_file(path, error.what()));
        } catch (const ReadingStopped&) {
            break;
        }
    }
    std::ranges::stable_sort(waiting_, {}, &Input::start);
    std::ranges::reverse(waiting_);
}

CaptureReader::~CaptureReader() = default;

void CaptureReader::inspect(const std::string& path) {
    const auto size = regular_file_size(path);
    progress_.total =
        size && progress_.total ? std::optional(*progress_.total + *size) : std::nullopt;
    const uint64_t bytes_before = progress_.bytes;
    std::unique_ptr<CaptureFile> file;
    try {
        file = open(path);
        if (!file->advance()) {
            return;
        }
    } catch (const CutShort& cut) {
        if (file && !file->skipped().empty()) {
            throw UnknownLinkType(file->skipped().begin()->first);
        }
        note_loss(path, cut);
        return;
    }
    waiting_.push_back({path, file->frame().time, std::move(file)});
    if (size) {
        waiting_.back().file.reset();
        progress_.bytes = bytes_before;
    }
}

std::unique_ptr<CaptureFile> CaptureReader::open(const std::string& path) {
    return std::make_unique<CaptureFile>(open_file_stream(path, [this](size_t bytes) {
        progress_.bytes += bytes;
        if (observer_ && !observer_(progress_)) {
            was_cut_short_ = true;
            throw ReadingStopped();
        }
    }));
}

const Frame* CaptureReader::next() {
    if (!reading_.empty() && !advance(reading_.front())) {
        reading_.erase(reading_.begin());
    }
    if (reading_.size() != 1 || !waiting_.empty()) {
        choose_earliest();
    }
    return reading_.empty() ? nullptr : &reading_.front().file->frame();
}

bool CaptureReader::advance(Input& input) {
    try {
        if (!input.file) {
            input.file = open(input.path);
        }
        if (input.file->advance()) {
            return true;
        }
    } catch (const Error& error) {
        note_loss(input.path, error);
    } catch (const ReadingStopped&) {
        waiting_.clear();
    }
    if (input.file) {
        warn_of_skipped(input.path, *input.file);
    }
    return false;
}

void CaptureReader::note_loss(const std::string& path, const std::exception& cause) {
    log_warning(about_file(path, cause.what()) + "; the packets before that are counted");
    was_cut_short_ = true;
}

// Brings the input with the earliest frame to the front, and starts those whose time has come.
void CaptureReader::choose_earliest() {
    const auto time_of = [](const Input& input) { return input.file->frame().time; };
    for (;;) {
        if (reading_.size() > 1) {
            std::iter_swap(reading_.begin(), std::ranges::min_element(reading_, {}, time_of));
        }
        if (waiting_.empty() || reading_.size() == max_merged_files ||
            (!reading_.empty() && time_of(reading_.front()) <= waiting_.back().start)) {
            return;
        }
        Input input = std::move(waiting_.back());
        waiting_.pop_back();
        if (input.file || advance(input)) {
            reading_.push_back(std::move(input));
        }
    }
}

}  // namespace tusk

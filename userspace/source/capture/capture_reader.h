#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "source/capture/stray_filter.h"

namespace tusk {

struct ReadProgress {
    uint64_t bytes = 0;
    std::optional<uint64_t> total;  // unknown if a pipe is among the inputs
};

// Any number of capture files as one stream of frames, rid of stray timestamps and merged by time.
// "-" is standard input.
//
//   CaptureReader reader({"a.pcap", "b.pcapng.gz"});
//   while (const Frame* frame = reader.next()) { ... }
class CaptureReader {
public:
    // Called between reads, and several times a second while a pipe is silent. If it returns
    // false, the stream ends with what was read, as cut short.
    using Observer = std::function<bool(const ReadProgress&)>;

    // Looks at the start of every file, and throws Error for the first that is no readable capture.
    // One that was only just begun is passed over with a warning, unless all are.
    explicit CaptureReader(const std::vector<std::string>& paths, Observer observer = {},
                           bool trusts_ip_length = false);
    CaptureReader(const CaptureReader&) = delete;
    CaptureReader& operator=(const CaptureReader&) = delete;
    ~CaptureReader();

    // Valid until the next call; null at the end. Where a file turns out to be cut or damaged, it
    // logs a warning and goes on with the others.
    const Frame* next() { return merged_strays_ ? merged_strays_->next() : next_merged(); }
    bool was_cut_short() const { return was_cut_short_; }

private:
    struct OpenFile;
    struct Input {
        size_t position = 0;             // in `paths_`; it settles ties
        WallTime time;                   // of its next frame
        std::unique_ptr<OpenFile> file;  // null while a regular file waits for its turn
    };

    static bool is_later(const Input& a, const Input& b);
    void inspect_all(const std::vector<std::string>& paths);
    bool inspect(const std::string& path);
    std::unique_ptr<OpenFile> open(const std::string& path, bool is_one_of_many);
    const Frame* next_merged();
    bool advance(Input& input);
    void note_loss(const std::string& path, const std::exception& cause);
    void choose_earliest();

    Observer observer_;
    bool trusts_ip_length_;
    ReadProgress progress_{.total = 0};
    TimeRemarks remarks_;
    std::vector<std::string> paths_;  // of the files that have packets
    size_t open_files_ = 0;
    Input current_;              // the one that gave the last frame
    std::vector<Input> others_;  // a heap, with the earliest on top
    // A file of nothing but strays shows only beside the others.
    std::optional<StrayFilter> merged_strays_;
    bool was_cut_short_ = false;
};

}  // namespace tusk

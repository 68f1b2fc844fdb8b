#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "model/frame.h"

namespace tusk {

class CaptureFile;

struct ReadProgress {
    uint64_t bytes = 0;
    std::optional<uint64_t> total;  // unknown if a pipe is among the inputs
};

// Capture files as one stream of frames, merged by time. "-" is standard input.
//
//   CaptureReader reader({"a.pcap", "b.pcapng.gz"});
//   while (const Frame* frame = reader.next()) { ... }
class CaptureReader {
public:
    // Called between reads, and several times a second while a pipe is silent. If it returns
    // false, the stream ends with what was read, as cut short.
    using Observer = std::function<bool(const ReadProgress&)>;

    // Looks at the start of every file, and throws Error for the first that is no readable capture.
    explicit CaptureReader(const std::vector<std::string>& paths, Observer observer = {});
    CaptureReader(const CaptureReader&) = delete;
    CaptureReader& operator=(const CaptureReader&) = delete;
    ~CaptureReader();

    // Valid until the next call; null at the end. Where a file turns out to be cut or damaged, it
    // logs a warning and goes on with the others.
    const Frame* next();
    bool was_cut_short() const { return was_cut_short_; }

private:
    struct Input {
        std::string path;
        WallTime start;
        std::unique_ptr<CaptureFile> file;  // null while a regular file waits for its turn
    };

    void inspect(const std::string& path);
    std::unique_ptr<CaptureFile> open(const std::string& path);
    bool advance(Input& input);
    void note_loss(const std::string& path, const std::exception& cause);
    void choose_earliest();

    Observer observer_;
    ReadProgress progress_{.total = 0};
    std::vector<Input> waiting_;  // the earliest last
    std::vector<Input> reading_;  // the one that gave the last frame first
    bool was_cut_short_ = false;
};

}  // namespace tusk

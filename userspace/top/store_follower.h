#pragma once

#include <cstdint>
#include <deque>
#include <string>

#include "model/window.h"

namespace tusk {

// The windows that an agent adds to its store.
class StoreFollower {
public:
    // Starts `backlog` windows before the end. Throws Error if the file is no store.
    StoreFollower(std::string path, size_t backlog);

    // Looks at the file a few times a second, however often it is asked. From here on trouble
    // is a warning, and so is a store that has fallen silent.
    std::deque<Window> take();

private:
    void read_new(size_t most);
    void complain(const std::string& trouble);

    std::string path_;
    int64_t last_id_ = 0;
    WallTime newest_end_ = std::chrono::system_clock::now();
    Duration newest_length_ = std::chrono::seconds(5);
    Duration next_look_{};
    std::deque<Window> unread_;
    std::string trouble_;
};

}  // namespace tusk

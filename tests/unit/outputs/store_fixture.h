#pragma once

#include <gtest/gtest.h>
#include <unistd.h>
#include <filesystem>
#include "base/log.h"
#include "store/store_reader.h"
#include "tests/support/windows.h"

namespace tusk::testing {

class Store : public ::testing::Test {
protected:
    Store() {
        // In memory where possible: a small store syncs often, which takes seconds on a busy disk.
        const bool in_memory = ::access("/dev/shm", W_OK) == 0;
        std::string pattern = (in_memory ? "/dev/shm/" : ::testing::TempDir()) + "tusk-XXXXXX";
        directory = ::mkdtemp(pattern.data());
        path = directory / "odd?name#%41.db";
        redirect_log([this](std::string_view line) { log.append(line) += '\n'; });
    }
    ~Store() override {
        redirect_log({});
        std::filesystem::remove_all(directory);
    }

    static Window numbered(int64_t index) {
        Window window = full_window();
        window.start = window_of(index).start;
        window.end = window_of(index).end;
        return window;
    }
    std::vector<int64_t> stored(const Period& period = {}) const {
        std::vector<int64_t> indices;
        StoreReader(path).for_each(period, [&](const Window& window) {
            indices.push_back((window.start - window_of(0).start) / std::chrono::seconds(5));
        });
        return indices;
    }
    uintmax_t bytes_on_disk() const {
        uintmax_t sum = 0;
        for (const auto& file : std::filesystem::directory_iterator(directory)) {
            sum += file.file_size();
        }
        return sum;
    }

    std::filesystem::path directory;
    std::string path;
    std::string log;
};

}  // namespace tusk::testing

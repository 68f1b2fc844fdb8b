#include "paths/spool.h"

#include <algorithm>
#include <cstdlib>
#include <limits>
#include <type_traits>

#include "base/error.h"

namespace tusk::paths {
namespace {

static_assert(std::has_unique_object_representations_v<Sighting>, "written as it lies in memory");

constexpr size_t spool_block = 8192;
constexpr SiteId end_of_list = std::numeric_limits<SiteId>::max();

Descriptor nameless_file() {
    const char* const chosen = std::getenv("TMPDIR");
    const std::string directory = chosen != nullptr && *chosen != 0 ? chosen : "/tmp";
    std::string path = directory + "/tusk-XXXXXX";
    Descriptor file(::mkstemp(path.data()));
    if (!file) {
        throw SystemError("cannot make a temporary file in " + directory + " (set TMPDIR)");
    }
    ::unlink(path.c_str());
    return file;
}

}  // namespace

void Spool::add(const Sighting& sighting) {
    buffer_.push_back(sighting);
    if (buffer_.size() < spool_block) {
        return;
    }
    if (!file_) {
        file_ = nameless_file();
    }
    write_all(file_.get(),
              {reinterpret_cast<const char*>(buffer_.data()), spool_block * sizeof(Sighting)},
              "a temporary file (set TMPDIR)");
    on_disk_ += spool_block;
    buffer_.clear();
}

void Spool::replay(const std::function<void(const Sighting&)>& receive) const {
    constexpr ssize_t block_bytes = spool_block * sizeof(Sighting);
    std::vector<Sighting> block(std::min(on_disk_, spool_block));
    for (size_t done = 0; done < on_disk_; done += spool_block) {
        const auto offset = static_cast<off_t>(done * sizeof(Sighting));
        if (::pread(file_.get(), block.data(), block_bytes, offset) != block_bytes) {
            throw SystemError("cannot read a temporary file");
        }
        std::ranges::for_each(block, receive);
    }
    std::ranges::for_each(buffer_, receive);
}

void Spool::add_list(std::span<const Sighting> list) {
    for (const Sighting& sighting : list) {
        add(sighting);
    }
    add({.site = end_of_list});
}

void Spool::replay_lists(const std::function<void(std::vector<Sighting>&)>& receive) const {
    std::vector<Sighting> list;
    replay([&](const Sighting& sighting) {
        if (sighting.site == end_of_list) {
            receive(list);
            list.clear();
        } else {
            list.push_back(sighting);
        }
    });
}

}  // namespace tusk::paths

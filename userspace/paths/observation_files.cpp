#include "paths/observation_files.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <zlib.h>

#include <memory>
#include <set>

#include "base/error.h"
#include "base/log.h"
#include "paths/label_groups.h"
#include "paths/observation_format.h"

namespace tusk::paths {
namespace {

class LineReader {
public:
    LineReader(const std::string& path, std::string name)
        : name_(std::move(name)),
          file_(path == "-" ? ::gzdopen(::dup(STDIN_FILENO), "r") : ::gzopen(path.c_str(), "re"),
                &::gzclose) {
        if (!file_) {
            throw SystemError("cannot open " + name_);
        }
    }

    // The next whole line, without its end. An overlong one comes in pieces, which will not parse.
    std::optional<std::string_view> next() {
        size_t end = 0;
        while ((end = buffer_.find('\n', start_)) == std::string::npos) {
            if (rest().size() > block) {
                return std::string_view(buffer_).substr(std::exchange(start_, buffer_.size()));
            }
            if (!refill()) {
                return std::nullopt;
            }
        }
        const std::string_view line = rest().substr(0, end - start_);
        start_ = end + 1;
        return line.ends_with('\r') ? line.substr(0, line.size() - 1) : line;
    }

    // After the last line.
    std::string_view rest() const { return std::string_view(buffer_).substr(start_); }
    bool was_cut() const { return !rest().empty() || status_ == Z_BUF_ERROR; }

private:
    static constexpr unsigned block = 1 << 16;

    bool refill() {
        buffer_.erase(0, std::exchange(start_, 0));
        const size_t held = buffer_.size();
        buffer_.resize(held + block);
        const int got = ::gzread(file_.get(), buffer_.data() + held, block);
        const int code = errno;
        ::gzerror(file_.get(), &status_);
        if (status_ == Z_ERRNO) {
            throw SystemError("cannot read " + name_, code);
        }
        if (got < 0) {
            throw Error("cannot read " + name_ + ": its compressed data is damaged");
        }
        buffer_.resize(held + got);
        return got > 0;
    }

    std::string name_;
    std::unique_ptr<gzFile_s, int (*)(gzFile)> file_;
    std::string buffer_;
    size_t start_ = 0;
    int status_ = Z_OK;
};

// Takes one file's lines.
class LineLoader {
public:
    LineLoader(Reconstruction& into, LabelGroups& groups) : into_(into), groups_(groups) {}

    void operator()(const PlaceLine& place) {
        site_ = into_.number(place.site);
        rate_ = place.rate;
    }
    void operator()(const Observation& observation) {
        if (accept(observation.time, observation.time)) {
            groups_.add(into_.sighting_of(*site_, observation));
        }
    }
    void operator()(const Watch& watch) {
        if (accept(watch.start, watch.end)) {
            into_.add_watch(*site_, watch);
        }
    }

private:
    bool accept(WallTime start, WallTime end) {
        if (!site_) {
            throw Error("no place line comes before it");
        }
        if (end < into_.earliest() || start > into_.latest()) {
            return false;
        }
        into_.add_rate(rate_);
        return true;
    }

    Reconstruction& into_;
    LabelGroups& groups_;
    std::optional<SiteId> site_;
    double rate_ = 0;
};

Ending load_file(const std::string& path, LineLoader loader) {
    const std::string name = path == "-" ? "standard input" : path;
    LineReader reader(path, name);
    const std::optional<std::string_view> header = reader.next();
    check_observation_header(header ? *header : reader.rest(), name);
    uint64_t number = 2;
    for (; const std::optional<std::string_view> line = reader.next(); ++number) {
        if (line->starts_with(observation_magic)) {  // files that were joined
            check_observation_header(*line, name);
            continue;
        }
        try {
            std::visit(loader, parse_observation_line(*line));
        } catch (const SystemError&) {
            throw;
        } catch (const Error& error) {
            throw Error(fmt::format("{}, line {}: {}", name, number, error.what()));
        }
    }
    if (!reader.was_cut()) {
        return Ending::whole;
    }
    log_warning(fmt::format("{} is cut short in line {}; using the lines before it", name, number));
    return Ending::cut_short;
}

}  // namespace

Ending read_observation_files(std::span<const std::string> paths, Reconstruction& into) {
    Ending ending = Ending::whole;
    LabelGroups groups;
    std::set<std::pair<dev_t, ino_t>> files;
    for (const std::string& path : paths) {
        struct stat status {};
        if (::stat(path.c_str(), &status) == 0 &&
            !files.emplace(status.st_dev, status.st_ino).second) {
            log_warning(path + " is named twice, and read once");
        } else if (load_file(path, {into, groups}) == Ending::cut_short) {
            ending = Ending::cut_short;
        }
    }
    groups.drain([&](std::span<Sighting> sightings) { into.add_label(sightings); });
    return ending;
}

}  // namespace tusk::paths

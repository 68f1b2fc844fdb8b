// --store for run and read.
#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "base/quantities.h"
#include "base/text.h"
#include "cli/history/add_store.h"

namespace tusk {
namespace {

constexpr uint64_t smallest_store = 128 << 10;

class StoreFeature : public Feature {
public:
    void declare(Flags& flags, Mode mode) override {
        if (mode == Mode::top) {
            return;  // where --store names one to read
        }
        // Whoever stores a capture wants all of it.
        const bool live = mode == Mode::run;
        config_.retain = std::chrono::days(live ? 30 : 0);
        config_.must_keep_all = !live;

        flags.group("History");
        flags.value("store", "PATH", "Keep the windows in this SQLite file, for tusk report",
                    [this](std::string_view path) { config_.path = path; });
        flags.value("retain", "TIME",
                    std::string("Delete stored windows after this long; 0 keeps them ") +
                        (live ? "[30d]" : "[0]"),
                    [this](std::string_view text) { set_retain(text); });
        flags.value("store-size", "SIZE",
                    "Merge the oldest windows to stay within this; 0 is no limit [1GiB]",
                    [this](std::string_view text) { set_size(parse_size(text)); });
        flags.value("store-top", "N",
                    "Elephants to store of each window; 0 is all [100, or --top if that is more]",
                    [this](std::string_view text) { top_ = parse_count(text); });
    }

    void install(Setup& setup) override {
        if (config_.path.empty()) {
            return;
        }
        config_.top = top_.value_or(setup.top == 0 ? 0 : std::max(config_.top, setup.top));
        add_store(setup, config_);
    }

private:
    void set_retain(std::string_view text) {
        if (may_mean_months(text)) {
            throw UsageError(fmt::format("'{}' {}", text, months_advice));
        }
        config_.retain = parse_duration(text);
        if (config_.retain > Duration::zero() &&
            text.find_first_not_of("0123456789. ") == std::string_view::npos) {
            log_warning(fmt::format(
                "--retain {0} is in seconds, and deletes all older windows; for days, write {0}d",
                trimmed(text)));
        }
    }

    void set_size(uint64_t size) {
        if (size != 0 && size < smallest_store) {
            throw UsageError("a store needs at least 128KiB");
        }
        config_.max_size = size;
    }

    StoreConfig config_;
    std::optional<size_t> top_;
};

const FeatureRegistration store_registration(10, make_feature<StoreFeature>);

}  // namespace
}  // namespace tusk

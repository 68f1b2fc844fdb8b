#include "cli/history/add_store.h"

#include <linux/capability.h>

#include <filesystem>

#include "source/live/capabilities.h"

namespace tusk {

void add_store(Setup& setup, StoreConfig config) {
    config.sort = setup.meter.sort;
    setup.list_at_least(config.top);
    setup.needs_breakdown = true;
    setup.sinks.push_back({"store", std::make_unique<StoreSink>(config)});

    // Where SQLite makes and removes its -wal and -shm files: it follows symbolic links.
    std::error_code ignored;
    const auto directory = std::filesystem::canonical(config.path, ignored).parent_path();
    if (setup.mode != Mode::read && !is_writable_without_capabilities(directory)) {
        setup.kept_capabilities.push_back(CAP_DAC_OVERRIDE);
    }
}

}  // namespace tusk

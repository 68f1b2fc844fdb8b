// tusk backup
#include <fmt/core.h>
#include "cli/command.h"
#include "store/backup.h"
#include "store/schema.h"

namespace tusk {
namespace {

class BackupCommand : public Command {
public:
    void declare(Flags& flags) override {
        flags.positionals("FILE", "The copy to make; it must not exist",
                          [this](std::string_view path) { copies_.emplace_back(path); });
        flags.value("store", "PATH", fmt::format("The store to copy [{}]", default_store_path),
                    [this](std::string_view text) { path_ = text; });
    }

    ExitStatus run() override {
        if (copies_.size() != 1) {
            throw UsageError("name one new file, as in: tusk backup --store tusk.db copy.db");
        }
        back_up_store(path_, copies_.front());
        return ExitStatus::done;
    }

private:
    std::string path_ = default_store_path;
    std::vector<std::string> copies_;
};

const CommandRegistration backup_registration({
    .position = 45,
    .name = "backup",
    .summary = "Copy a store, also while an agent writes to it",
    .examples = "  tusk backup history.db                 the service's store\n"
                "  tusk backup --store tusk.db copy.db    another",
    .make = make_command<BackupCommand>,
});

}  // namespace

}  // namespace tusk

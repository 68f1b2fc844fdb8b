#include "cli/command.h"

#include <algorithm>

namespace tusk {
namespace {

std::vector<CommandEntry>& command_table() {
    static std::vector<CommandEntry> table;
    return table;
}

}  // namespace

CommandRegistration::CommandRegistration(CommandEntry entry) {
    auto& table = command_table();
    const auto place = std::ranges::upper_bound(table, entry.position, {}, &CommandEntry::position);
    table.insert(place, std::move(entry));
}

const std::vector<CommandEntry>& all_commands() {
    return command_table();
}

}  // namespace tusk

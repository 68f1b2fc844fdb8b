#pragma once

#include <memory>
#include <string>
#include <vector>

#include "base/error.h"
#include "cli/flags.h"

namespace tusk {

class Command {
public:
    virtual ~Command() = default;
    virtual void declare(Flags& flags) = 0;
    virtual ExitStatus run() = 0;
};

struct CommandEntry {
    int position;      // in --help
    std::string name;  // "read", or "plan hold" for a topic of "plan"
    std::string summary;
    std::string examples;  // for --help: "  tusk read x.pcap   what it does", one per line
    std::unique_ptr<Command> (*make)();  // null for a command that only holds topics
};

template <typename Concrete>
std::unique_ptr<Command> make_command() {
    return std::make_unique<Concrete>();
}

// A command's file defines one of these at namespace scope.
struct CommandRegistration {
    explicit CommandRegistration(CommandEntry entry);
};

// By position.
const std::vector<CommandEntry>& all_commands();

}  // namespace tusk

// Every command with its flags: what the parser, --help, the man page and completion work from.
#pragma once

#include <list>
#include <memory>
#include <string>
#include <vector>

#include "cli/command.h"

namespace tusk {

struct DeclaredCommand {
    CommandEntry entry;                // the program itself has an empty name
    std::unique_ptr<Command> command;  // null where it only holds topics
    Flags flags;
    std::string config_table;  // the one that it reads; empty if it takes no --config
    std::string config_path;
    std::vector<const DeclaredCommand*> topics;

    std::string word() const;        // "hold"
    std::string invocation() const;  // "tusk plan hold"
    std::string arguments() const;   // "[FLAGS] FILE..."
    const Flag* positionals() const;
    std::vector<std::string> topic_words() const;
};

// The program itself, then each command before its topics. A list, as they point at each other.
using Catalog = std::list<DeclaredCommand>;
Catalog declare_commands();

// What follows the flag: "TIME", "table|json|csv", or nothing.
std::string value_name(const Flag& flag);

// The flags that have a name on the command line, by heading, in the order of declaration.
using FlagGroups = std::vector<std::pair<std::string, std::vector<const Flag*>>>;
FlagGroups flag_groups(const DeclaredCommand& command);

}  // namespace tusk

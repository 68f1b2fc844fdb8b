#include "cli/parser/suggestion.h"

#include <net/if.h>
#include <algorithm>
#include "base/text.h"

namespace tusk {
namespace {

// What people type from habit with tcpdump, iftop, nethogs and their like.
struct Habit {
    std::string_view words;
    std::string_view flag;
    std::string_view advice;  // if naming the flag is not enough
};
constexpr Habit habits[] = {
    {"n nn N numeric no-resolve no-dns", "resolve",
     "addresses are shown as numbers unless --resolve is given"},
    {"dns names", "resolve"},
    {"f bpf", "filter"},
    {"port tcp udp icmp proto protocol net ip src dst", "filter",
     "select traffic with --filter, as in --filter 'tcp port 80'"},
    {"flow flows", "key", "flows are listed unless --by or --key is given"},
    {"iface dev device I", "interface"},
    {"limit count c L head", "top"},
    {"d delay refresh period every", "interval"},
    {"t time timeout for", "duration"},
    {"o output out", "format"},
    {"p promisc", "promiscuous"},
    {"group group-by", "by"},
    {"from start last", "since"},
    {"to end", "until"},
    {"db database w write", "store"},
    {"webhook", "alert-url"},
};

bool has_flag(const DeclaredCommand& command, std::string_view name) {
    return std::ranges::count(command.flags.all(), name, &Flag::name) > 0;
}

std::string asking(const std::string& meant) {
    return meant.empty() ? "" : "did you mean " + meant + "?";
}

// "--format json" for "json". The flags of the output come before those of the method.
std::string as_choice(const std::string& name, const DeclaredCommand& command) {
    for (const Flag& flag : command.flags.all()) {
        if (std::ranges::count(flag.choices, name) > 0) {
            return "--" + flag.name + " " + name;
        }
    }
    return "";
}

std::string advice_on_flag(const std::string& word, const DeclaredCommand& command,
                           const Catalog& catalog) {
    std::string name = word.substr(0, word.find('='));
    name.erase(0, name.find_first_not_of('-'));
    for (const Habit& habit : habits) {
        if (std::ranges::count(split(habit.words, ' '), name) > 0 &&
            has_flag(command, habit.flag)) {
            return habit.advice.empty() ? asking("--" + std::string(habit.flag))
                                        : std::string(habit.advice);
        }
    }
    name = lowercase(name);
    if (const std::string choice = as_choice(name, command); !choice.empty()) {
        return asking(choice);
    }
    const auto other = std::ranges::find_if(
        catalog, [&](const DeclaredCommand& candidate) { return has_flag(candidate, name); });
    if (other != catalog.end() && !has_flag(command, name)) {
        return "--" + name + " belongs to " + other->invocation();
    }
    std::vector<std::string> names;
    for (const Flag& flag : command.flags.all()) {
        if (flag.kind != Flag::Kind::positionals) {
            names.push_back(flag.name);
        }
    }
    const std::string nearest = nearest_word(name, names);
    return asking(nearest.empty() ? "" : "--" + nearest);
}

std::string advice_on_operand(const std::string& word, const DeclaredCommand& command) {
    if (::if_nametoindex(word.c_str()) != 0) {
        if (has_flag(command, "interface")) {
            return asking("-i " + word);
        }
        if (command.entry.name.empty()) {
            return asking("tusk top " + word);
        }
    }
    if (command.topics.empty()) {
        return asking(as_choice(lowercase(word), command));
    }
    return asking(nearest_word(lowercase(word), command.topic_words()));
}

}  // namespace

std::string advice_on(const std::string& word, const DeclaredCommand& command,
                      const Catalog& catalog) {
    const std::string advice = word.starts_with('-') ? advice_on_flag(word, command, catalog)
                                                     : advice_on_operand(word, command);
    return advice.empty() ? "see " + command.invocation() + " --help" : advice;
}

}  // namespace tusk

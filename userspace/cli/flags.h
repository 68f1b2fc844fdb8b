// Flags as data. Commands declare them here, and one file hands them to CLI11, so that the
// config file, the man page and shell completion all work from the same list.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "base/names.h"

namespace tusk {

struct Flag {
    enum class Kind { toggle, value, repeated, positionals };

    Kind kind = Kind::value;
    std::string name;  // without dashes
    char letter = 0;
    std::string placeholder;  // TIME, SIZE, FILE
    std::vector<std::string> choices;
    std::string help;  // ends with the default in brackets, if there is one
    std::string group;
    // Gets each value as typed; a toggle gets "". A UsageError from it gains the flag's name.
    std::function<void(std::string_view)> set;
};

class Flags {
public:
    using Setter = std::function<void(std::string_view)>;

    // The heading in --help for the flags that follow.
    void group(std::string heading) { group_ = std::move(heading); }

    Flag& toggle(std::string name, std::string help, bool& target);
    Flag& value(std::string name, std::string placeholder, std::string help, Setter set);
    Flag& repeated(std::string name, std::string placeholder, std::string help, Setter add_one);
    Flag& positionals(std::string name, std::string help, Setter add_one);

    template <typename Enum, typename Target>
    Flag& choice(const std::string& name, const std::string& help, Target& target) {
        Flag& flag = value(name, "", help,
                           [&target](std::string_view text) { target = parse_name<Enum>(text); });
        flag.choices.assign(enum_names<Enum>.begin(), enum_names<Enum>.end());
        return flag;
    }

    const std::vector<Flag>& all() const { return flags_; }

private:
    Flag& add(Flag::Kind kind, std::string name, std::string placeholder, std::string help,
              Setter set);

    std::string group_ = "Options";
    std::vector<Flag> flags_;
};

}  // namespace tusk

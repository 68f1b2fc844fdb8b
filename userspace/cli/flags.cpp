#include "cli/flags.h"

namespace tusk {

Flag& Flags::add(Flag::Kind kind, std::string name, std::string placeholder, std::string help,
                 Setter set) {
    return flags_.emplace_back(Flag{.kind = kind,
                                    .name = std::move(name),
                                    .placeholder = std::move(placeholder),
                                    .help = std::move(help),
                                    .group = group_,
                                    .set = std::move(set)});
}

Flag& Flags::toggle(std::string name, std::string help, bool& target) {
    return add(Flag::Kind::toggle, std::move(name), "", std::move(help),
               [&target](std::string_view) { target = true; });
}

Flag& Flags::value(std::string name, std::string placeholder, std::string help, Setter set) {
    return add(Flag::Kind::value, std::move(name), std::move(placeholder), std::move(help),
               std::move(set));
}

Flag& Flags::repeated(std::string name, std::string placeholder, std::string help, Setter add_one) {
    return add(Flag::Kind::repeated, std::move(name), std::move(placeholder), std::move(help),
               std::move(add_one));
}

Flag& Flags::positionals(std::string name, std::string help, Setter add_one) {
    return add(Flag::Kind::positionals, std::move(name), "", std::move(help), std::move(add_one));
}

}  // namespace tusk

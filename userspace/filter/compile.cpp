// The grammar. As in tcpdump, "and" and "or" bind equally, from the left, and a value without
// qualifiers repeats the last ones.
//
//   expression = term {("and" | "or") term}
//   term       = {"not"} (protocol | [qualifiers {"not"}] operand)
//   operand    = value | "(" expression ")"
//   qualifiers = [protocol] [side] ["host" | "net" | "port" | "portrange" | "proto"]
#include "filter/compile.h"

#include <fmt/core.h>
#include <netinet/in.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "filter/values.h"
#include "model/flow_key.h"

namespace tusk {
namespace {

const std::vector<std::string> kinds = {"host", "net", "port", "portrange", "proto"};

// tcpdump's words for what a 5-tuple does not hold.
constexpr std::string_view lacking[] = {
    "broadcast", "byte",      "ether",    "fddi",   "gateway", "geneve",     "greater",
    "ifindex",   "inbound",   "len",      "length", "less",    "link",       "llc",
    "mpls",      "multicast", "outbound", "ppp",    "pppoes",  "protochain", "radio",
    "slip",      "subtype",   "type",     "vlan",   "vxlan",   "wlan"};
// No filter sees these, so "not arp" is always true.
constexpr std::string_view not_ip[] = {"aarp", "arp",  "atalk",   "decnet", "ipx",  "isis",
                                       "iso",  "lldp", "netbeui", "pppoed", "rarp", "stp"};

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
    return std::ranges::find(words, word) != words.end();
}

bool is_family(std::string_view word) {
    return word == "ip" || word == "ip6";
}

// To tcpdump "ipv6" is protocol 41, which nobody means unless "proto" comes before it.
std::string tcpdump_spelling(const std::string& word) {
    return word == "ipv4" ? "ip" : word == "ipv6" ? "ip6" : word == "icmpv6" ? "icmp6" : word;
}

bool is_side(std::string_view word) {
    return word == "src" || word == "dst";
}

bool is_protocol(std::string_view word) {
    return is_family(word) || protocol_number(word);
}

// What "tcp" or "ip6" means by itself.
Condition protocol_condition(std::string_view name) {
    if (is_family(name)) {
        return name == "ip6" ? Condition::is_ipv6() : !Condition::is_ipv6();
    }
    Condition proto = protocol_is(protocol_number(name).value());
    if (is_one_of(name, {"icmp", "igmp", "igrp", "vrrp", "carp"})) {
        return proto & !Condition::is_ipv6();
    }
    return name == "icmp6" ? proto & Condition::is_ipv6() : proto;
}

struct Qualifiers {
    std::string protocol;
    Side side = Side::either;
    std::string kind;  // empty: a host or a net, whichever is written
};

class FilterParser {
public:
    explicit FilterParser(std::string_view text) : tokens_(text) {}

    std::vector<tusk_filter_test> parse() {
        if (tokens_.at_end()) {
            return {};
        }
        const Condition whole = expression();
        if (!tokens_.at_end()) {
            fail_at_next(tokens_.peek().text == ")" ? "this bracket was never opened"
                                                    : "expected 'and' or 'or'");
        }
        if (last_not_ip_ != nullptr && !whole.can_accept()) {
            fail_as_not_ip();
        }
        return whole.to_program();
    }

private:
    Condition expression() {
        Condition result = term();
        while (is_one_of(tokens_.peek().text, {"and", "or"})) {
            const bool is_and = tokens_.take().text == "and";
            const Condition next = term();
            result = is_and ? std::move(result) & next : std::move(result) | next;
        }
        return result;
    }

    Condition term() { return negatable(&FilterParser::primitive); }

    Condition negatable(Condition (FilterParser::*rest)()) {
        bool negated = false;
        while (tokens_.take_if("not")) {
            negated = !negated;
        }
        Condition result = (this->*rest)();
        return negated ? !result : result;
    }

    Condition primitive() {
        const Token& first = tokens_.peek();
        Qualifiers given;
        if (std::ranges::count(not_ip, first.text) > 0) {
            return other_than_ip();
        }
        if (is_protocol(tcpdump_spelling(first.text)) && !continues_protocol_list(first.text)) {
            given.protocol = tcpdump_spelling(tokens_.take().text);
        }
        if (is_one_of(given.protocol, {"tcp", "udp", "sctp"}) && tokens_.take_if("/")) {
            last_ = {.protocol = given.protocol, .kind = "port"};  // a service, as --by names it
            return ports();
        }
        if (is_family(given.protocol) && tokens_.take_if("multicast")) {
            last_ = {};
            const char* const groups = given.protocol == "ip" ? "224.0.0.0/3" : "ff00::/8";
            return address_within(Side::dst, Network::of_prefix(Address::parse(groups).value()));
        }
        const bool has_side = is_side(tokens_.peek().text);
        if (has_side) {
            given.side = take_side();
        }
        if (std::ranges::count(kinds, tokens_.peek().text) > 0) {
            given.kind = tokens_.take().text;
        }
        if (has_side || !given.kind.empty()) {
            check_qualifiers(given, first);
            last_ = given;
            return negatable(&FilterParser::operand);
        }
        if (given.protocol.empty()) {
            return operand();
        }
        last_ = {};
        return protocol_condition(given.protocol);
    }

    Condition other_than_ip() {
        last_not_ip_ = &tokens_.take();
        if (!tokens_.at_end() && !is_one_of(tokens_.peek().text, {"and", "or", ")"})) {
            fail_as_not_ip();
        }
        last_ = {};
        return Condition::never();
    }

    [[noreturn]] void fail_as_not_ip() const {
        tokens_.fail(*last_not_ip_,
                     fmt::format("'{}' is not supported, since tusk counts only IP traffic",
                                 last_not_ip_->text));
    }

    // Names that are no keywords to tcpdump are values in "ip proto 6 or gre".
    bool continues_protocol_list(std::string_view name) const {
        return last_.kind == "proto" &&
               is_one_of(name, {"gre", "ospf", "ipip", "ipv6", "ipv6-icmp"});
    }

    Side take_side() {
        const std::string& side = tokens_.take().text;
        const std::string& other = tokens_.peek(1).text;
        if (is_one_of(tokens_.peek().text, {"and", "or"}) && is_side(other) && other != side) {
            const bool is_and = tokens_.take().text == "and";
            tokens_.take();
            return is_and ? Side::both : Side::either;
        }
        return side == "src" ? Side::src : Side::dst;
    }

    void check_qualifiers(const Qualifiers& given, const Token& first) const {
        if (given.kind == "proto" && given.side != Side::either) {
            tokens_.fail(first, "a protocol has no source or destination");
        }
        const bool fits = given.kind.starts_with("port")
                              ? is_one_of(given.protocol, {"", "tcp", "udp", "sctp"})
                              : given.protocol.empty() || is_family(given.protocol);
        if (!fits) {
            tokens_.fail(first, fmt::format("expected 'and' after '{}'", given.protocol));
        }
    }

    Condition operand() {
        if (tokens_.peek().text == "(") {
            return bracketed();
        }
        if (const auto endpoint = take_endpoint(tokens_)) {
            // It has a port of its own, so it continues no list of ports.
            last_ = last_.kind.empty() || last_.kind == "host" ? last_ : Qualifiers();
            return qualified(endpoint_is(last_.side, endpoint->first, endpoint->second));
        }
        refuse_what_we_lack();
        if (last_.kind.starts_with("port")) {
            return ports();
        }
        if (last_.kind == "proto") {
            return qualified(protocol_is(take_protocol(tokens_)));
        }
        return addresses();
    }

    Condition bracketed() {
        const Token& opening = tokens_.take();
        if (++depth_ > max_filter_nesting) {
            tokens_.fail(opening, fmt::format("brackets nest {} deep at most", max_filter_nesting));
        }
        const Qualifiers outside = last_;
        Condition inside = expression();
        if (tokens_.at_end()) {
            tokens_.fail(opening, "this bracket is never closed");
        }
        if (!tokens_.take_if(")")) {
            fail_at_next("expected 'and', 'or' or ')'");
        }
        last_ = outside;
        --depth_;
        return inside;
    }

    Condition ports() {
        if (last_.kind == "portrange") {
            return qualified(port_within(last_.side, take_port_range(tokens_)));
        }
        const Token& token = tokens_.peek();
        const Service service = take_port(tokens_);
        const Condition in_range = port_within(last_.side, service.ports);
        if (!service.proto) {
            return qualified(in_range);
        }
        const std::string transport = protocol_name(*service.proto);
        if (!last_.protocol.empty() && last_.protocol != transport) {
            tokens_.fail(token, fmt::format("this service is {} only", transport));
        }
        return protocol_is(*service.proto) & in_range;
    }

    Condition addresses() {
        const Token& token = tokens_.peek();
        const bool is_bare = last_.kind.empty() && last_.side == Side::either;
        if (is_bare && token.text.find_first_of(".:") == std::string::npos) {
            fail_as_unknown(token);
        }
        const bool is_net = last_.kind == "net" ||
                            (last_.kind.empty() && is_one_of(tokens_.peek(1).text, {"/", "mask"}));
        const Network network = is_net ? take_network(tokens_) : take_host(tokens_);
        if (last_.protocol == (network.address.is_ipv6 ? "ip" : "ip6")) {
            tokens_.fail(token, fmt::format("this is no '{}' address", last_.protocol));
        }
        return address_within(last_.side, network);
    }

    Condition qualified(const Condition& value) const {
        return last_.protocol.empty() ? value : protocol_condition(last_.protocol) & value;
    }

    void refuse_what_we_lack() const {
        const Token& token = tokens_.peek();
        const bool is_word = std::ranges::count(lacking, token.text) > 0;
        if (is_word || token.text == "[") {
            tokens_.fail(
                token,
                fmt::format("{} not supported: a filter sees only addresses, protocol and ports",
                            is_word ? "'" + token.text + "' is" : "byte offsets are"));
        }
    }

    [[noreturn]] void fail_at_next(std::string_view problem) const {
        refuse_what_we_lack();
        tokens_.fail(tokens_.peek(), problem);
    }

    [[noreturn]] void fail_as_unknown(const Token& token) const {
        std::vector<std::string> words = {"src", "dst", "tcp", "udp", "sctp", "icmp", "ip6", "not"};
        words.insert(words.end(), kinds.begin(), kinds.end());
        const bool is_word = token.text.size() > 2 && token.text[0] >= 'a';
        const std::string nearest = is_word ? nearest_word(token.text, words) : "";
        tokens_.fail(token, nearest.empty()
                                ? "expected host, net, port, portrange, src, dst or a protocol"
                                : fmt::format("unknown word (the nearest is '{}')", nearest));
    }

    Tokens tokens_;
    Qualifiers last_;
    const Token* last_not_ip_ = nullptr;
    unsigned depth_ = 0;
};

}  // namespace

std::vector<tusk_filter_test> compile_filter(std::string_view expression) {
    if (expression.size() > max_filter_length) {
        throw UsageError(fmt::format("the filter has {} characters and the limit is {}",
                                     expression.size(), max_filter_length));
    }
    return FilterParser(expression).parse();
}

}  // namespace tusk

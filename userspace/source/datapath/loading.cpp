#include "source/datapath/loading.h"

#include <bpf/libbpf.h>
#include <cstdio>
#include <cstdlib>
#include "base/error.h"

namespace tusk {
namespace {

// libbpf's own lines blame the memlock limit for a missing capability, so they are off unless
// someone needs the verifier's log.
[[gnu::format(printf, 2, 0)]] int print_libbpf_line(libbpf_print_level level, const char* format,
                                                    va_list arguments) {
    return is_debugging() && level != LIBBPF_DEBUG ? std::vfprintf(stderr, format, arguments) : 0;
}

}  // namespace

bool is_debugging() {
    return std::getenv("TUSK_DEBUG") != nullptr;
}

void quieten_libbpf() {
    libbpf_set_print(print_libbpf_line);
}

void check_loading(int result, const char* step) {
    if (result < 0) {
        throw SystemError(std::string("cannot ") + step + " (TUSK_DEBUG=1 shows details)", -result);
    }
}

}  // namespace tusk

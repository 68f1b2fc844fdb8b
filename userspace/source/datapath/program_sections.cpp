#include "source/datapath/program_sections.h"

#include <bpf/libbpf.h>

#include <mutex>
#include <vector>

#include "base/error.h"

namespace tusk {
namespace {

// libbpf gives its callback nothing that belongs to one load.
thread_local int map_to_address = -1;

// Runs after relocation, when the instructions hold the maps' descriptors.
int rewrite_mentions(bpf_program* program, bpf_prog_load_opts* /*options*/, long /*cookie*/) {
    const bpf_insn* first = bpf_program__insns(program);
    std::vector<bpf_insn> instructions(first, first + bpf_program__insn_cnt(program));
    for (bpf_insn& instruction : instructions) {
        if (instruction.code == (BPF_LD | BPF_IMM | BPF_DW) &&
            instruction.src_reg == BPF_PSEUDO_MAP_FD && instruction.imm == map_to_address) {
            instruction.src_reg = BPF_PSEUDO_MAP_VALUE;
        }
    }
    return bpf_program__set_insns(program, instructions.data(), instructions.size());
}

void register_section(const char* name, bpf_prog_type type, bpf_attach_type attach_type) {
    const libbpf_prog_handler_opts options{.sz = sizeof options,
                                           .prog_prepare_load_fn = rewrite_mentions};
    if (const int result = libbpf_register_prog_handler(name, type, attach_type, &options);
        result < 0) {
        throw SystemError("cannot set up libbpf", -result);
    }
}

}  // namespace

void register_program_sections() {
    static std::once_flag once;
    std::call_once(once, [] {
        register_section("tusk/xdp", BPF_PROG_TYPE_XDP, BPF_XDP);
        register_section("tusk/tc", BPF_PROG_TYPE_SCHED_CLS, {});
        register_section("tusk/tracepoint", BPF_PROG_TYPE_TRACING, BPF_TRACE_RAW_TP);
    });
}

void address_directly(int map) {
    map_to_address = map;
}

}  // namespace tusk

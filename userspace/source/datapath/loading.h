#pragma once

namespace tusk {

// Whether TUSK_DEBUG asks for libbpf's lines and the verifier's log.
bool is_debugging();
void quieten_libbpf();
// Throws SystemError if libbpf's result is an error. `step` is "load the BPF program" or the like.
void check_loading(int result, const char* step);

}  // namespace tusk

#pragma once

namespace tusk {

// Teaches libbpf the sections whose names start with "tusk/". Call it before opening an object.
void register_program_sections();

// Makes the program, as it loads, get the address of the map's one value wherever it names the map.
// libbpf does that only for global variables, whose size it cannot change and which it cannot
// share. It holds for the next load on this thread.
void address_directly(int map);

}  // namespace tusk

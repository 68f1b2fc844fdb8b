#pragma once

namespace tusk {

// A key is a byte of text, or one of these.
enum Key : int {
    key_tab = '\t',
    key_enter = '\n',
    key_escape = 0x1b,
    key_backspace = 0x7f,
    key_arrow_up = 0x100,
    key_arrow_down,
    key_arrow_left,
    key_arrow_right,
    key_page_up,
    key_page_down,
    key_hang_up,
    key_other,  // a resize, or a key with no meaning
};

}  // namespace tusk

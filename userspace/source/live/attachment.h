#pragma once

namespace tusk {

// One hook on one direction of one interface. Destroying it takes the hook away.
class Attachment {
public:
    Attachment() = default;
    Attachment(const Attachment&) = delete;
    Attachment& operator=(const Attachment&) = delete;
    virtual ~Attachment() = default;

    // False once the kernel has let go of it, as when the device went and another took its index.
    virtual bool is_in_place() const = 0;
};

}  // namespace tusk

#include "base/small_file.h"

#include <cstdio>
#include <memory>

#include "base/error.h"

namespace tusk {

std::string read_at_most(const std::string& path, size_t most, const std::string& attempt) {
    std::string bytes(most, '\0');
    const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "re"), std::fclose);
    if (file) {
        bytes.resize(std::fread(bytes.data(), 1, bytes.size(), file.get()));
    }
    if (!file || std::ferror(file.get()) != 0) {
        throw SystemError(attempt);
    }
    return bytes;
}

}  // namespace tusk

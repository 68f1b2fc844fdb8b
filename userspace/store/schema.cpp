#include "store/schema.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include <array>
#include <cstring>
#include <filesystem>

#include "base/descriptor.h"
#include "store/log_files.h"

namespace tusk {
namespace {

constexpr int64_t application_id = 0x7475736b;  // "tusk"
constexpr int64_t schema_version = 2;

// One row for each window, so that a range is read in one pass over consecutive pages. The columns
// before `detail` repeat a little of it, for finding rows and for people with an SQL prompt.
constexpr const char* schema_sql = R"(
CREATE TABLE IF NOT EXISTS windows (
    id       INTEGER PRIMARY KEY,
    start_ns INTEGER NOT NULL,
    end_ns   INTEGER NOT NULL,
    host     TEXT    NOT NULL,
    exact    INTEGER NOT NULL,
    packets  INTEGER NOT NULL,
    bytes    INTEGER NOT NULL,
    detail   BLOB    NOT NULL
) STRICT;
CREATE INDEX IF NOT EXISTS windows_by_time ON windows (end_ns, start_ns);
)";

// Version 2 adds only this, and leaves the windows as they are. See summaries.h. Its index holds
// all but the blobs, so that no query has to step over those.
constexpr const char* summaries_sql = R"(
CREATE TABLE summaries (
    id           INTEGER PRIMARY KEY,
    level        INTEGER NOT NULL,
    first_id     INTEGER NOT NULL,
    last_id      INTEGER NOT NULL,
    row_count    INTEGER NOT NULL,
    start_ns     INTEGER NOT NULL,
    end_ns       INTEGER NOT NULL,
    size         INTEGER NOT NULL,
    members_size INTEGER NOT NULL,
    is_in_place  INTEGER NOT NULL,
    detail       BLOB
) STRICT;
CREATE INDEX summaries_by_level ON summaries
    (level, last_id, first_id, row_count, start_ns, end_ns, size, members_size, is_in_place);
)";

void add_summaries(Database& store) {
    store.execute(summaries_sql);
    store.execute(fmt::format("PRAGMA user_version = {}", schema_version));
}

void check_identity(const std::string& path, int64_t application, int64_t version) {
    if (application != application_id || version < 1) {
        throw Error(path + " is not a tusk store; it was left as it is");
    }
    if (version > schema_version) {
        throw Error(fmt::format(
            "the store {} has schema version {}, newer than this tusk's {}; use a newer tusk", path,
            version, schema_version));
    }
}

enum class FileState : uint8_t { empty, sealed, in_wal_mode };

// Only a store in WAL mode has a log. One beside any other file was left by an earlier store of
// that name, as after a restore, and SQLite would apply it all the same.
bool owns_log(FileState state) {
    return state == FileState::in_wal_mode;
}

// It reads the header itself, since SQLite would write to another program's database in the course
// of opening it: to finish a journal, or to start a log.
FileState check_header(const std::string& path, const Descriptor& file) {
    struct stat status {};
    if (::fstat(file.get(), &status) != 0 || !S_ISREG(status.st_mode)) {
        throw Error(path + " is not a tusk store: it is not a regular file");
    }
    std::array<uint8_t, 100> header{};
    const ssize_t length = ::pread(file.get(), header.data(), header.size(), 0);
    if (length < 0) {
        throw SystemError("cannot read the store " + path);
    }
    if (length == 0) {
        return FileState::empty;
    }
    const auto word_at = [&header](size_t at) -> int64_t {
        return header[at] << 24 | header[at + 1] << 16 | header[at + 2] << 8 | header[at + 3];
    };
    const bool is_sqlite = std::memcmp(header.data(), "SQLite format 3", 16) == 0;
    check_identity(path, is_sqlite ? word_at(68) : 0, word_at(60));
    constexpr size_t read_version_at = 19;
    return header[read_version_at] == 2 ? FileState::in_wal_mode : FileState::sealed;
}

// The header can be older than what the write-ahead log holds.
Database open_checked(const std::string& path, Database::Access access,
                      std::chrono::milliseconds patience) {
    Database store(path, access);
    store.set_patience(patience);
    if (has_tables(store)) {
        check_identity(path, store.query_integer("PRAGMA application_id"),
                       store.query_integer("PRAGMA user_version"));
    }
    return store;
}

// SQLite gives the -wal and -shm files the permissions of this one.
void create_or_check(const std::string& path) {
    const Descriptor file(::open(path.c_str(), O_RDWR | O_CREAT | O_NONBLOCK | O_CLOEXEC, 0640));
    if (!file) {
        throw SystemError("cannot open the store " + path);
    }
    const FileState state = check_header(path, file);
    if (owns_log(state)) {
        return;
    }
    struct stat status {};
    if (state == FileState::empty &&
        (::fstat(file.get(), &status) != 0 ||
         ((status.st_mode & S_IRWXO) != 0 && ::fchmod(file.get(), status.st_mode & 0640) != 0))) {
        throw SystemError("cannot close the store " + path + " to other users");
    }
    if (const LogFiles leftovers(path); leftovers.hold_changes()) {
        leftovers.set_aside();
    } else {
        leftovers.remove();
    }
}

FileState check_readable(const std::string& path) {
    const Descriptor file(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
    if (file) {
        return check_header(path, file);
    }
    const int code = errno;
    const char* const advice = path != default_store_path ? ""
                               : code == EACCES
                                   ? "; use sudo, or join the group tusk"
                                   : "; start the service tusk, or name a store with --store";
    throw Error(fmt::format("cannot open the store {}: {}{}", path, std::strerror(code), advice));
}

bool can_make_files_beside(const std::string& path) {
    const std::filesystem::path file = std::filesystem::weakly_canonical(path);
    const auto is_writable = [](const std::string& name) {
        return ::faccessat(AT_FDCWD, name.c_str(), W_OK, AT_EACCESS) == 0;
    };
    return is_writable(file) && is_writable(file.parent_path());
}

// In WAL mode, locking takes -wal and -shm files. Without them nobody is writing, and a reader may
// not be able to make them; or it would make them its own, and so shut the agent out.
Database open_for_reader(const std::string& path) {
    constexpr std::chrono::seconds patience(3);
    const LogFiles files(path);
    const bool had_changes = files.hold_changes();  // before the header, which a writer sets first
    const FileState state = check_readable(path);
    const bool had_log = files.exist();
    const bool can_tidy_up = can_make_files_beside(path);
    const bool has_foreign_log = !owns_log(state) && had_changes;
    const bool cannot_lock = owns_log(state) && !had_log && !can_tidy_up;
    if (has_foreign_log || cannot_lock) {
        return open_checked(path, Database::Access::frozen, patience);
    }
    try {
        Database store = open_checked(path, Database::Access::shared, patience);
        // If it outlasts the agent, it does what the agent could not.
        if (had_log && can_tidy_up) {
            store.seal_on_close();
        } else {
            store.checkpoint_on_close();
        }
        return store;
    } catch (const DatabaseError& error) {
        // A killed writer can leave just the log's header. To a reader that may not write the
        // index, SQLite takes that for a commit under way, for ever.
        const bool is_only_header = error.is_log_unsettled() && !files.hold_changes();
        if (!error.is_transient() || (error.is_lock() && !is_only_header)) {
            throw;
        }
    }
    return open_checked(
        path, files.hold_changes() ? Database::Access::unindexed : Database::Access::frozen,
        patience);
}

}  // namespace

bool has_tables(Database& store) {
    return store.query_integer("SELECT count(*) FROM sqlite_schema") > 0;
}

bool has_summaries(Database& store) {
    return store.query_integer("PRAGMA user_version") >= 2;
}

Database open_store_to_write(const std::string& path, std::chrono::milliseconds patience) {
    create_or_check(path);
    Database store = open_checked(path, Database::Access::shared, patience);
    store.seal_on_close();
    if (!has_tables(store)) {
        // In one step and before the log exists, so that the header is never half ours.
        Transaction creation(store);
        store.execute(fmt::format("PRAGMA auto_vacuum = INCREMENTAL; PRAGMA application_id = {}",
                                  application_id));
        store.execute(schema_sql);
        add_summaries(store);
        creation.commit();
    }
    store.execute(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = FAST;"
        "PRAGMA temp_store = MEMORY; PRAGMA cache_size = -256");
    // This also opens the log, while the agent has all its privileges.
    if (!has_summaries(store)) {
        Transaction migration(store);
        add_summaries(store);
        migration.commit();
    }
    return store;
}

void seal_store(const std::string& path) {
    Database store = open_checked(path, Database::Access::shared, {});
    store.seal_on_close();
}

Database open_store_to_read(const std::string& path) {
    Database store = open_for_reader(path);
    if (store.has_moved()) {
        store = open_for_reader(path);  // it may have paired the old file with the new one's log
    }
    store.execute("PRAGMA query_only = ON; PRAGMA temp_store = MEMORY");
    return store;
}

}  // namespace tusk

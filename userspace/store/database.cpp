#include "store/database.h"

#include <fmt/core.h>
#include <sqlite3.h>
#include <unistd.h>

#include <cctype>
#include <cstring>
#include <filesystem>

namespace tusk {
namespace {

std::string failure_reason(sqlite3* connection) {
    const int code = sqlite3_errcode(connection);
    const int system_code = sqlite3_system_errno(connection);
    std::string reason = sqlite3_errmsg(connection);
    if ((code == SQLITE_IOERR || code == SQLITE_CANTOPEN) && system_code != 0) {
        reason += fmt::format(" ({})", std::strerror(system_code));
    } else if (sqlite3_extended_errcode(connection) == SQLITE_READONLY_DIRECTORY) {
        reason += " (its directory must be writable too)";
    }
    return reason;
}

// Escaped, so that no file name can pass for an option or for ":memory:".
std::string file_uri(const std::string& path) {
    std::string uri = "file://";
    for (const unsigned char letter : std::filesystem::absolute(path).string()) {
        const bool plain = std::isalnum(letter) != 0 || letter == '/';
        uri += plain ? std::string(1, static_cast<char>(letter)) : fmt::format("%{:02x}", letter);
    }
    return uri;
}

bool file_has_moved(sqlite3* connection) {
    int moved = 0;
    sqlite3_file_control(connection, "main", SQLITE_FCNTL_HAS_MOVED, &moved);
    return moved != 0;
}

}  // namespace

DatabaseError::DatabaseError(const std::string& path, sqlite3* connection)
    : DatabaseError(path, failure_reason(connection), sqlite3_errcode(connection)) {}

DatabaseError::DatabaseError(const std::string& path, const std::string& reason, int code)
    : Error(fmt::format("cannot use the store {}: {}", path, reason)),
      reason_at_(std::strlen(what()) - reason.size()),
      code_(code) {}

bool DatabaseError::is_transient() const {
    return is_lock() || code_ == SQLITE_FULL || code_ == SQLITE_IOERR;
}

bool DatabaseError::is_lock() const {
    return code_ == SQLITE_BUSY || is_log_unsettled();
}

bool DatabaseError::is_log_unsettled() const {
    return code_ == SQLITE_PROTOCOL;
}

// Sealing fails, harmlessly, while another connection is open. It rewrites only the header, so it
// needs no journal. After a move, the log that it would remove belongs to another store.
void Database::Close::operator()(sqlite3* connection) const {
    if (seals && !file_has_moved(connection)) {
        sqlite3_busy_timeout(connection, 0);
        sqlite3_exec(connection, "PRAGMA query_only = OFF; PRAGMA journal_mode = OFF", nullptr,
                     nullptr, nullptr);
    }
    sqlite3_close_v2(connection);
}

Database::Database(std::string path, Access access) : path_(std::move(path)) {
    constexpr const char* options[] = {"", "?readonly_shm=1", "?immutable=1"};
    const std::string uri = file_uri(path_) + options[static_cast<size_t>(access)];
    sqlite3* opened = nullptr;
    const int status =
        sqlite3_open_v2(uri.c_str(), &opened,
                        SQLITE_OPEN_READWRITE | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX, nullptr);
    connection_.reset(opened);
    check(status);
    check(sqlite3_db_config(opened, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr));
    check(sqlite3_db_config(opened, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, nullptr));
}

void Database::set_patience(std::chrono::milliseconds patience) {
    check(sqlite3_busy_timeout(connection_.get(), static_cast<int>(patience.count())));
}

void Database::set_log_limit(uint64_t bytes, uint64_t page_size) {
    if (bytes != log_limit_) {
        execute(fmt::format("PRAGMA wal_autocheckpoint = {}; PRAGMA journal_size_limit = {}",
                            bytes / page_size, bytes));
        log_limit_ = bytes;
    }
}

void Database::checkpoint_on_close() {
    check(sqlite3_db_config(connection_.get(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, nullptr));
}

void Database::seal_on_close() {
    checkpoint_on_close();
    connection_.get_deleter().seals = true;
}

void Database::abandon() {
    check(sqlite3_db_config(connection_.get(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr));
    connection_.get_deleter().seals = false;
}

bool Database::checkpoint() {
    return sqlite3_wal_checkpoint_v2(connection_.get(), "main", SQLITE_CHECKPOINT_TRUNCATE, nullptr,
                                     nullptr) == SQLITE_OK;
}

void Database::copy_into(const std::string& path) {
    const std::string uri = file_uri(path);
    execute("PRAGMA query_only = OFF");
    Statement(*this, "VACUUM INTO ?").bind_text(uri).step();
}

bool Database::has_moved() const {
    // An agent that has dropped its privileges may not even look into the directory.
    return file_has_moved(connection_.get()) &&
           (::access(path_.c_str(), F_OK) == 0 || errno != EACCES);
}

void Database::execute(const std::string& sql) {
    check(sqlite3_exec(connection_.get(), sql.c_str(), nullptr, nullptr, nullptr));
}

int64_t Database::query_integer(const std::string& sql) {
    Statement statement(*this, sql);
    return statement.step() ? statement.integer(0) : 0;
}

void Database::check(int status) const {
    if (status != SQLITE_OK && status != SQLITE_ROW && status != SQLITE_DONE) {
        throw DatabaseError(path_, connection_.get());
    }
}

void Statement::Finalize::operator()(sqlite3_stmt* statement) const {
    sqlite3_finalize(statement);
}

Statement::Statement(Database& database, const std::string& sql) : database_(database) {
    sqlite3_stmt* made = nullptr;
    database.check(sqlite3_prepare_v2(database.connection_.get(), sql.c_str(), -1, &made, nullptr));
    statement_.reset(made);
}

Statement& Statement::bind(int64_t number) {
    database_.check(sqlite3_bind_int64(statement_.get(), ++bound_, number));
    return *this;
}

Statement& Statement::bind_text(std::string_view text) {
    database_.check(sqlite3_bind_text64(statement_.get(), ++bound_, text.data(), text.size(),
                                        SQLITE_STATIC, SQLITE_UTF8));
    return *this;
}

Statement& Statement::bind_blob(std::string_view bytes) {
    database_.check(
        sqlite3_bind_blob64(statement_.get(), ++bound_, bytes.data(), bytes.size(), SQLITE_STATIC));
    return *this;
}

bool Statement::step() {
    const int status = sqlite3_step(statement_.get());
    database_.check(status);
    return status == SQLITE_ROW;
}

Statement& Statement::reset() {
    sqlite3_reset(statement_.get());
    bound_ = 0;
    return *this;
}

int64_t Statement::integer(int column) const {
    return sqlite3_column_int64(statement_.get(), column);
}

std::string_view Statement::bytes(int column) const {
    const auto* data = static_cast<const char*>(sqlite3_column_blob(statement_.get(), column));
    return {data, static_cast<size_t>(sqlite3_column_bytes(statement_.get(), column))};
}

Transaction::~Transaction() {
    if (sqlite3_get_autocommit(database_.connection_.get()) == 0) {
        sqlite3_exec(database_.connection_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
    }
}

}  // namespace tusk

/* What the C tests share. A failed check names its line and ends the program.
 *
 * The tests are also run on the stand-in, with every name of libmfa's changed to Hyperscan's and
 * STAND_IN defined. */
#define _POSIX_C_SOURCE 200809L
#include <mfa.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef STAND_IN
typedef unsigned length_t;
#else
typedef size_t length_t;
#endif
typedef unsigned long long offset_t;

#define FAIL(...) \
    (fprintf(stderr, "%s:%d: ", __FILE__, __LINE__), fprintf(stderr, __VA_ARGS__), exit(1))
#define CHECK(condition) ((condition) ? (void)0 : FAIL("not true: %s\n", #condition))
#define GIVES(code, call) \
    do { \
        long long given = (long long)(call); \
        if (given != (long long)(code)) FAIL("%s gave %lld, not %s\n", #call, given, #code); \
    } while (0)
#define OK(call) GIVES(MFA_SUCCESS, call)

/* Checks what `note` has written to `log`, and empties it. */
#define SAW(log, expected) \
    (strcmp((log).text, expected) ? FAIL("saw \"%s\", not \"%s\"\n", (log).text, expected) \
                                  : (void)((log).text[0] = 0))

typedef struct {
    char text[512];
    int stop;
} log_t;

/* Writes "id:from-to " for each match, with "?" before the space if it has a flag. */
static inline int note(unsigned id, offset_t from, offset_t to, unsigned flags, void *context) {
    log_t *log = context;
    size_t used = strlen(log->text);
    snprintf(log->text + used, sizeof log->text - used, "%u:%llu-%llu%s ", id, from, to, flags ? "?" : "");
    return log->stop;
}

static inline mfa_database_t *compiled(const char *expression, unsigned flags, unsigned mode) {
    mfa_database_t *db;
    mfa_compile_error_t *error;
    if (mfa_compile(expression, flags, mode, NULL, &db, &error)) FAIL("%s: %s\n", expression, error->message);
    return db;
}

static inline mfa_scratch_t *scratch_for(const mfa_database_t *db) {
    mfa_scratch_t *scratch = NULL;
    OK(mfa_alloc_scratch(db, &scratch));
    return scratch;
}

static inline mfa_stream_t *opened(const mfa_database_t *db) {
    mfa_stream_t *stream;
    OK(mfa_open_stream(db, 0, &stream));
    return stream;
}

static inline mfa_error_t scan(const mfa_database_t *db, const char *text, mfa_scratch_t *scratch, log_t *log) {
    return mfa_scan(db, text, (length_t)strlen(text), 0, scratch, note, log);
}

static inline mfa_error_t feed(mfa_stream_t *stream, const char *text, mfa_scratch_t *scratch, log_t *log) {
    return mfa_scan_stream(stream, text, (length_t)strlen(text), 0, scratch, note, log);
}

static inline void discard(mfa_stream_t *stream) { OK(mfa_close_stream(stream, NULL, NULL, NULL)); }

static inline void release(mfa_database_t *db, mfa_scratch_t *scratch) {
    OK(mfa_free_scratch(scratch));
    OK(mfa_free_database(db));
}

/* Scans `text` with a block database, checks the matches, and frees the database. */
#define FINDS(db, text, expected) \
    do { \
        mfa_database_t *own_db = (db); \
        mfa_scratch_t *own_scratch = scratch_for(own_db); \
        log_t own_log = {"", 0}; \
        OK(scan(own_db, text, own_scratch, &own_log)); \
        SAW(own_log, expected); \
        release(own_db, own_scratch); \
    } while (0)

/* Checks that a call which sets `error` is refused and blames this pattern, and frees the error. */
#define REFUSED(index, call) \
    do { \
        mfa_compile_error_t *error = NULL; \
        GIVES(MFA_COMPILER_ERROR, call); \
        GIVES(index, error->expression); \
        CHECK(strlen(error->message) > 0); \
        OK(mfa_free_compile_error(error)); \
    } while (0)

/* A stream's saved form, in a block of exactly its size. */
static inline char *compressed(const mfa_stream_t *stream, size_t *length) {
    GIVES(MFA_INSUFFICIENT_SPACE, mfa_compress_stream(stream, NULL, 0, length));
    char *saved = malloc(*length);
    OK(mfa_compress_stream(stream, saved, *length, length));
    return saved;
}

static inline void write_file(const char *path, const char *bytes, size_t length) {
    FILE *file = fopen(path, "wb");
    CHECK(file && fwrite(bytes, 1, length, file) == length && fclose(file) == 0);
}

static inline char *read_file(const char *path, size_t *length) {
    FILE *file = fopen(path, "rb");
    CHECK(file && fseek(file, 0, SEEK_END) == 0);
    *length = (size_t)ftell(file);
    rewind(file);
    char *bytes = malloc(*length);
    CHECK(fread(bytes, 1, *length, file) == *length && fclose(file) == 0);
    return bytes;
}

/* Every misuse that can be detected gets its error code, reports no match and breaks nothing. */
#include "check.h"

static mfa_database_t *block, *streamed, *vectored;
static mfa_scratch_t *scratch;
static mfa_stream_t *stream;
static log_t log_;

/* Results that a refused call must not need. */
static mfa_database_t *no_db;
static mfa_scratch_t *no_scratch;
static mfa_stream_t *no_stream;
static char *no_text;
static size_t size;

static const char *const one_a[] = {"a"};
static const length_t one[] = {1};

static void is_no_database(void *handle) {
    GIVES(MFA_INVALID, scan(handle, "a", scratch, &log_));
    GIVES(MFA_INVALID, mfa_scan_vector(handle, one_a, one, 1, 0, scratch, note, &log_));
    GIVES(MFA_INVALID, mfa_open_stream(handle, 0, &no_stream));
    GIVES(MFA_INVALID, mfa_expand_stream(handle, &no_stream, "a", 1));
    GIVES(MFA_INVALID, mfa_alloc_scratch(handle, &no_scratch));
    GIVES(MFA_INVALID, mfa_database_size(handle, &size));
    GIVES(MFA_INVALID, mfa_database_info(handle, &no_text));
    GIVES(MFA_INVALID, mfa_stream_size(handle, &size));
    GIVES(MFA_INVALID, mfa_serialize_database(handle, &no_text, &size));
    GIVES(handle ? MFA_INVALID : MFA_SUCCESS, mfa_free_database(handle));
}

/* Every call that scans with a scratch gives `code` for this one. */
static void scans_give(mfa_error_t code, mfa_scratch_t *handle) {
    mfa_stream_t *target = opened(streamed), *source = opened(streamed);
    char *saved = compressed(source, &size);
    GIVES(code, scan(block, "a", handle, &log_));
    GIVES(code, mfa_scan_vector(vectored, one_a, one, 1, 0, handle, note, &log_));
    GIVES(code, feed(target, "a", handle, &log_));
    GIVES(code, mfa_reset_stream(target, 0, handle, note, &log_));
    GIVES(code, mfa_reset_and_copy_stream(target, source, handle, note, &log_));
    GIVES(code, mfa_reset_and_expand_stream(target, saved, size, handle, note, &log_));
    GIVES(code, mfa_close_stream(target, handle, note, &log_));
    free(saved);
    discard(target);
    discard(source);
}

static void is_no_scratch(void *handle) {
    mfa_scratch_t *copy = handle;
    scans_give(MFA_INVALID, handle);
    GIVES(MFA_INVALID, mfa_clone_scratch(handle, &no_scratch));
    GIVES(MFA_INVALID, mfa_scratch_size(handle, &size));
    GIVES(handle ? MFA_INVALID : MFA_SUCCESS, mfa_free_scratch(handle));
    if (handle) GIVES(MFA_INVALID, mfa_alloc_scratch(block, &copy));
}

static void is_no_stream(void *handle) {
    mfa_scratch_t *own = scratch_for(streamed);
    mfa_stream_t *good = opened(streamed);
    GIVES(MFA_INVALID, feed(handle, "a", own, &log_));
    GIVES(MFA_INVALID, mfa_reset_stream(handle, 0, NULL, NULL, NULL));
    GIVES(MFA_INVALID, mfa_copy_stream(&no_stream, handle));
    GIVES(MFA_INVALID, mfa_reset_and_copy_stream(handle, good, NULL, NULL, NULL));
    GIVES(MFA_INVALID, mfa_reset_and_copy_stream(good, handle, NULL, NULL, NULL));
    GIVES(MFA_INVALID, mfa_compress_stream(handle, NULL, 0, &size));
    GIVES(MFA_INVALID, mfa_reset_and_expand_stream(handle, "a", 1, NULL, NULL, NULL));
    GIVES(MFA_INVALID, mfa_close_stream(handle, NULL, NULL, NULL));
    discard(good);
    OK(mfa_free_scratch(own));
}

static void null_and_wrong_handles(void) {
    static unsigned long long zeroes[8];
    mfa_compile_error_t *error;
    GIVES(MFA_COMPILER_ERROR, mfa_compile("(", 0, MFA_MODE_BLOCK, NULL, &no_db, &error));
    void *handles[] = {NULL, zeroes, (char *)zeroes + 1, block, scratch, stream, error};
    for (size_t i = 0; i < sizeof handles / sizeof *handles; i++) {
        void *handle = handles[i];
        if (handle != block) is_no_database(handle);
        if (handle != scratch) is_no_scratch(handle);
        if (handle != stream) is_no_stream(handle);
        if (handle != error) GIVES(handle ? MFA_INVALID : MFA_SUCCESS, mfa_free_compile_error(handle));
    }
    OK(mfa_free_compile_error(error));
}

static void null_arguments(void) {
    const char *parts[] = {"a", NULL};
    const length_t lengths[] = {1, 0};
    GIVES(MFA_INVALID, mfa_scan(block, NULL, 0, 0, scratch, note, &log_));
    GIVES(MFA_INVALID, mfa_scan_stream(stream, NULL, 0, 0, scratch, note, &log_));
    GIVES(MFA_INVALID, mfa_scan_vector(vectored, NULL, one, 1, 0, scratch, note, &log_));
    GIVES(MFA_INVALID, mfa_scan_vector(vectored, parts, NULL, 1, 0, scratch, note, &log_));
    GIVES(MFA_INVALID, mfa_scan_vector(vectored, parts, lengths, 2, 0, scratch, note, &log_));
    GIVES(MFA_INVALID, mfa_alloc_scratch(block, NULL));
    GIVES(MFA_INVALID, mfa_clone_scratch(scratch, NULL));
    GIVES(MFA_INVALID, mfa_scratch_size(scratch, NULL));
    GIVES(MFA_INVALID, mfa_database_size(block, NULL));
    GIVES(MFA_INVALID, mfa_database_info(block, NULL));
    GIVES(MFA_INVALID, mfa_stream_size(streamed, NULL));
    GIVES(MFA_INVALID, mfa_open_stream(streamed, 0, NULL));
    GIVES(MFA_INVALID, mfa_copy_stream(NULL, stream));
    GIVES(MFA_INVALID, mfa_compress_stream(stream, NULL, 4096, &size));
    GIVES(MFA_INVALID, mfa_compress_stream(stream, NULL, 0, NULL));
    GIVES(MFA_INVALID, mfa_expand_stream(streamed, &no_stream, NULL, 0));
    GIVES(MFA_INVALID, mfa_reset_and_expand_stream(stream, NULL, 0, NULL, NULL, NULL));
    GIVES(MFA_INVALID, mfa_serialize_database(block, NULL, &size));
    GIVES(MFA_INVALID, mfa_serialize_database(block, &no_text, NULL));
    GIVES(MFA_INVALID, mfa_deserialize_database(NULL, 100, &no_db));
    GIVES(MFA_INVALID, mfa_populate_platform(NULL));
    OK(mfa_scan(block, "a", 1, 0, scratch, NULL, NULL));
}

static void bad_compiles(void) {
    const unsigned mode = MFA_MODE_BLOCK;
    const char *second_bad[] = {"a", "b("}, *second_null[] = {"a", NULL};
    const mfa_expr_ext_t unknown_ext = {.flags = 32}, *ext = &unknown_ext;
    const mfa_platform_info_t bad_tune = {.tune = 11}, bad_features = {.cpu_features = 1};
    mfa_expr_info_t *info;
    mfa_database_t *db = block;
    GIVES(MFA_COMPILER_ERROR, mfa_compile("a", 0, mode, NULL, &db, NULL));
    CHECK(db == NULL);
    REFUSED(-1, mfa_compile("a", 0, mode, NULL, NULL, &error));
    REFUSED(-1, mfa_compile(NULL, 0, mode, NULL, &db, &error));
    REFUSED(-1, mfa_compile_lit(NULL, 0, 1, mode, NULL, &db, &error));
    REFUSED(-1, mfa_compile("a", 0, 0, NULL, &db, &error));
    REFUSED(-1, mfa_compile("a", 0, mode | MFA_MODE_STREAM, NULL, &db, &error));
    REFUSED(-1, mfa_compile("a", 0, mode | 16, NULL, &db, &error));
    REFUSED(-1, mfa_compile("a", 0, mode | MFA_MODE_SOM_HORIZON_LARGE, NULL, &db, &error));
    REFUSED(-1, mfa_compile("a", 0, MFA_MODE_STREAM | 3 << 24, NULL, &db, &error));
    REFUSED(-1, mfa_compile("a", 0, mode, &bad_tune, &db, &error));
    REFUSED(-1, mfa_compile("a", 0, mode, &bad_features, &db, &error));
    REFUSED(-1, mfa_compile_multi(NULL, NULL, NULL, 1, mode, NULL, &db, &error));
    REFUSED(-1, mfa_compile_multi(one_a, NULL, NULL, 0, mode, NULL, &db, &error));
    REFUSED(-1, mfa_compile_lit_multi(one_a, NULL, NULL, NULL, 1, mode, NULL, &db, &error));
    REFUSED(0, mfa_compile("a", 2048, mode, NULL, &db, &error));
    REFUSED(0, mfa_compile("a*", 0, mode, NULL, &db, &error));
    REFUSED(0, mfa_compile_ext_multi(one_a, NULL, NULL, &ext, 1, mode, NULL, &db, &error));
    REFUSED(1, mfa_compile_multi(second_bad, NULL, NULL, 2, mode, NULL, &db, &error));
    REFUSED(1, mfa_compile_multi(second_null, NULL, NULL, 2, mode, NULL, &db, &error));
    REFUSED(-1, mfa_expression_info(NULL, 0, &info, &error));
    REFUSED(-1, mfa_expression_info("a", 0, NULL, &error));
    REFUSED(-1, mfa_expression_info("a(", 0, &info, &error));
    GIVES(MFA_COMPILER_ERROR, mfa_expression_info("a", 0, &info, NULL));
}

static void wrong_modes(void) {
    mfa_database_t *all[] = {block, streamed, vectored};
    for (int i = 0; i < 3; i++) {
        mfa_database_t *db = all[i];
        if (db != block) GIVES(MFA_DB_MODE_ERROR, scan(db, "a", scratch, &log_));
        if (db != vectored) GIVES(MFA_DB_MODE_ERROR, mfa_scan_vector(db, one_a, one, 1, 0, scratch, note, &log_));
        if (db == streamed) continue;
        GIVES(MFA_DB_MODE_ERROR, mfa_open_stream(db, 0, &no_stream));
        GIVES(MFA_DB_MODE_ERROR, mfa_expand_stream(db, &no_stream, "a", 1));
        GIVES(MFA_DB_MODE_ERROR, mfa_stream_size(db, &size));
    }
}

static void streams_that_cannot_be_copied(void) {
    mfa_database_t *other_db = compiled("a", 0, MFA_MODE_STREAM);
    mfa_stream_t *other = opened(other_db);
    GIVES(MFA_INVALID, mfa_reset_and_copy_stream(stream, stream, NULL, NULL, NULL));
    GIVES(MFA_INVALID, mfa_reset_and_copy_stream(stream, other, NULL, NULL, NULL));
    discard(other);
    OK(mfa_free_database(other_db));
}

static void scratch_too_small(void) {
    const char *large = "ab.{300}cd(e|fg){40}h";
    mfa_database_t *large_block = compiled(large, 0, MFA_MODE_BLOCK);
    mfa_database_t *large_streamed = compiled(large, 0, MFA_MODE_STREAM);
    mfa_scratch_t *small = scratch_for(block);
    mfa_stream_t *flow = opened(large_streamed);
    GIVES(MFA_INVALID, scan(large_block, "ab", small, &log_));
    GIVES(MFA_INVALID, feed(flow, "ab", small, &log_));
    GIVES(MFA_INVALID, mfa_close_stream(flow, small, note, &log_));
    OK(mfa_alloc_scratch(large_streamed, &small));
    OK(mfa_close_stream(flow, small, note, &log_));
    release(large_block, small);
    OK(mfa_free_database(large_streamed));
}

static int reenter(unsigned id, offset_t from, offset_t to, unsigned flags, void *calls) {
    mfa_scratch_t *same = scratch;
    (void)id, (void)from, (void)to, (void)flags;
    scans_give(MFA_SCRATCH_IN_USE, scratch);
    GIVES(MFA_SCRATCH_IN_USE, mfa_alloc_scratch(block, &same));
    GIVES(MFA_SCRATCH_IN_USE, mfa_free_scratch(scratch));
    is_no_stream(stream);

    mfa_scratch_t *clone;
    log_t inner = {"", 0};
    OK(mfa_clone_scratch(scratch, &clone));
    OK(scan(block, "-a", clone, &inner));
    SAW(inner, "0:0-2 ");
    OK(mfa_free_scratch(clone));
    ++*(int *)calls;
    return 0;
}

static void scratch_and_stream_in_use(void) {
    int calls = 0;
    OK(mfa_scan_stream(stream, "aa", 2, 0, scratch, reenter, &calls));
    GIVES(2, calls);
}

static void stopped_scans(void) {
    log_t log = {"", 1};
    const char *parts[] = {"aa", "a"};
    const length_t lengths[] = {2, 1};
    GIVES(MFA_SCAN_TERMINATED, scan(block, "aaa", scratch, &log));
    GIVES(MFA_SCAN_TERMINATED, mfa_scan_vector(vectored, parts, lengths, 2, 0, scratch, note, &log));
    SAW(log, "0:0-1 0:0-1 ");

    mfa_stream_t *flow = opened(streamed), *copy;
    GIVES(MFA_SCAN_TERMINATED, feed(flow, "-aa", scratch, &log));
    SAW(log, "0:0-2 ");
    log.stop = 0;
    GIVES(MFA_SCAN_TERMINATED, feed(flow, "a", scratch, &log));
    GIVES(MFA_SCAN_TERMINATED, feed(flow, "", scratch, &log));
    OK(mfa_copy_stream(&copy, flow));
    GIVES(MFA_SCAN_TERMINATED, feed(copy, "a", scratch, &log));
    OK(mfa_close_stream(copy, scratch, note, &log));
    OK(mfa_reset_stream(flow, 0, scratch, note, &log));
    SAW(log, "");
    OK(feed(flow, "a", scratch, &log));
    SAW(log, "0:0-1 ");
    discard(flow);
}

int main(void) {
    block = compiled("a", 0, MFA_MODE_BLOCK);
    streamed = compiled("a", 0, MFA_MODE_STREAM);
    vectored = compiled("a", 0, MFA_MODE_VECTORED);
    scratch = scratch_for(block);
    OK(mfa_alloc_scratch(streamed, &scratch));
    OK(mfa_alloc_scratch(vectored, &scratch));
    stream = opened(streamed);

    null_and_wrong_handles();
    null_arguments();
    bad_compiles();
    wrong_modes();
    streams_that_cannot_be_copied();
    scratch_too_small();
    scratch_and_stream_in_use();
    stopped_scans();

    SAW(log_, "");
    CHECK(!no_db && !no_scratch && !no_stream && !no_text);
    OK(feed(stream, "a", scratch, &log_));
    SAW(log_, "0:0-3 ");
    discard(stream);
    release(block, scratch);
    release(streamed, NULL);
    release(vectored, NULL);
}
